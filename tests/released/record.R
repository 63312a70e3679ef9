# At a release, run this from the repository's root with the R package installed, and commit the new file.
library(hetcp)

path <- sprintf("r_package/tests/testthat/released/%s.rds", packageVersion("hetcp"))
stopifnot("a release's file is never rewritten" = !file.exists(path))

set.seed(1)
x <- matrix(rnorm(180), 60) + rep(c(0, 3, 0), each = 20)
monthly <- ts(x, start = 2020, frequency = 12)
dated <- data.frame(day = as.Date("2024-01-01") + 0:59, x)
spoilt <- x
spoilt[19:22, ] <- NA
spoilt[50, 2] <- 999

seeded <- function(method, x, ...) suppressWarnings(method(x, ..., n_resamples = 99, seed = 1))
with_answers <- function(fit) {
  list(
    fit = fit, table = as.data.frame(fit), confint = confint(fit), contributions = contributions(fit), fitted = fitted(fit)
  )
}
fits <- list(
  monthly = seeded(segment, monthly), dependent = seeded(segment, x, dependence = "auto"),
  detected = seeded(detect_changes, dated), spoilt = seeded(detect_changes, spoilt),
  caused = seeded(detect_changes, dated, covariates = cos(1:60)),
  moving = seeded(detect_changes, ts(x[, 1] * 0.3 + rep(c(0, 6), each = 30) + 1:60 / 5 + 1:12, frequency = 12))
)
later <- data.frame(day = dated$day[60] + 1:60, x * 0.3 + rep(c(20, 0), each = 30))
watch <- update(monitor(dated, patience = 1e6, seed = 1), later[1:15, ])
launch <- suppressWarnings(effect(X1 ~ X2, dated, at = 20, until = 40, seed = 1))
columns <- suppressWarnings(detect_changes(dated, each = TRUE, seed = 1))
exports <- mget(getNamespaceExports("hetcp"), asNamespace("hetcp"))
saveRDS(
  list(
    segmentations = lapply(fits, with_answers), test = seeded(single_change_test, x), variance = seeded(variance_test, x),
    monitor = list(watch = watch, rows = later[16:60, ], alarms = as.data.frame(update(watch, later[16:60, ]))),
    effect = list(fit = launch, table = as.data.frame(launch), confint = confint(launch)),
    each = list(fit = columns, table = as.data.frame(columns), timeline = timeline(columns), segments = segment_table(columns)),
    analysis = seeded(analyze, x), arguments = lapply(exports, function(f) lapply(formals(f), deparse))
  ),
  path
)
