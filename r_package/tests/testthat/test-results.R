test_that("the tests return htest objects", {
  need_python()
  x <- two_steps()[1:60, ]
  test <- single_change_test(x, seed = 1)
  expect_s3_class(test, "htest")
  expect_equal(unname(test$estimate), 30)
  expect_equal(test$p.value, 0.001)
  expect_equal(max(test$process$statistic), unname(test$statistic))
  expect_output(print(test), "data:  x")
  expect_true(multiple_change_test(x, seed = 1)$reject)
  expect_equal(variance_test(cbind(a = x[, 1], b = 1), seed = 1)$columns$z[2], NA_real_)
})

test_that("R and Python give identical numbers for one seed", {
  need_python()
  x <- two_steps()
  file <- tempfile()
  writeBin(as.double(x), file)
  python <- reticulate::py_run_string(local = TRUE, "
def numbers(path):
    import hetcp, numpy
    x = numpy.fromfile(path).reshape((90, 12), order='F')
    return [hetcp.single_change_test(x, rng=7).null_distribution.tolist(),
            hetcp.multiple_change_test(x, rng=7).statistic,
            hetcp.segment(x, rng=7).threshold, hetcp.variance_test(x, rng=7).pvalue,
            hetcp.detect(x, rng=7).statistics.tolist() + [hetcp.detect(x, rng=7).threshold]]
")$numbers(file)
  expect_identical(single_change_test(x, seed = 7)$null_distribution, python[[1]])
  expect_identical(unname(multiple_change_test(x, seed = 7)$statistic), python[[2]])
  expect_identical(segment(x, seed = 7)$threshold, python[[3]])
  expect_identical(variance_test(x, seed = 7)$p.value, python[[4]])
  expect_identical(unname(unlist(detect_changes(x, seed = 7)[c("statistics", "threshold")])), python[[5]])
})

test_that("set.seed() makes a call reproducible", {
  need_python()
  x <- two_steps()
  threshold <- function(seed) {
    set.seed(seed)
    segment(x, n_resamples = 99)$threshold
  }
  expect_identical(threshold(3), threshold(3))
  expect_false(threshold(3) == threshold(4))
})

test_that("a segmentation has the usual methods, also after saveRDS", {
  need_python()
  x <- two_steps()
  file <- tempfile()
  saveRDS(segment(x, seed = 1), file)
  fit <- readRDS(file)
  expect_identical(fit$change_points, c(30L, 60L))
  expect_equal(unname(fitted(fit)[31, ]), colMeans(x[31:60, ]))
  expect_equal(unname(fitted(fit) + residuals(fit)), x)
  expect_named(as.data.frame(fit), c("change_point", "label", "statistic", "pvalue"))
  expect_output(print(summary(fit)), "2 change points.*31 +60 +30")
  expect_identical(confint(fit)$lower, c(30L, 60L))
  expect_equal(as.vector(tapply(contributions(fit)$share, contributions(fit)$change_point, sum)), c(1, 1))
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (result in list(fit, segment(x[, 1]), single_change_test(x), multiple_change_test(x))) {
    expect_identical(plot(result), result)
  }
})

test_that("no change gives empty vectors and tables", {
  need_python()
  fit <- segment(matrix(1, 30, 2))
  expect_identical(fit$change_points, integer())
  for (table in list(as.data.frame(fit), confint(fit), contributions(fit), analyze(matrix(1, 30, 2))$changes)) {
    expect_identical(nrow(table), 0L)
  }
})

test_that("the options beyond the paper reach Python", {
  need_python()
  x <- two_steps()
  fit <- segment(x, dependence = 2, alternative = "any", recenter = TRUE, seed = 1)
  expect_identical(fit$dependence, 2L)
  expect_match(fit$method, "any")
  expect_identical(segment(x, intervals = cbind(0, 50), seed = 1)$change_points, 30L)
  ones <- single_change_test(x, multipliers = matrix(1, 19, 90))
  expect_identical(ones$null_distribution, rep(unname(ones$statistic), 19))
})

test_that("analyze speaks plainly, by group too, and writes a report", {
  need_python()
  report <- tempfile(fileext = ".html")
  expect_output(print(analyze(two_steps(), report = report, seed = 1)), "after rows 30 and 60")
  expect_match(paste(readLines(report, warn = FALSE), collapse = ""), "after rows 30 and 60")
  sites <- data.frame(site = rep(c("a", "b"), each = 45), two_steps())
  changes <- as.data.frame(analyze(sites, by = "site", seed = 1))
  expect_identical(changes$group, c("a", "b"))
  expect_identical(changes$change_point, c(30L, 15L))
})

test_that("every result answers the usual verbs", {
  need_python()
  if (!nzchar(Sys.getenv("CI"))) skip_if_not_installed("generics")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  x <- two_steps()
  halves <- rep(c("a", "b"), each = 45)
  fits <- list(
    segment(x), analyze(x), detect_changes(x), analyze(x, by = halves), detect_changes(x, by = halves),
    detect_changes(x[, 1:3]), analyze(Nile), detect_changes(matrix(1, 30, 2))
  )
  tests <- list(single_change_test(Nile), multiple_change_test(x), variance_test(Nile), higher_criticism(1:9 / 10))
  for (result in c(fits, tests)) {
    expect_output(print(summary(result)), "[a-z]")
    expect_identical(plot(result, col = "blue", main = "Title", xlab = "when"), result)
    expect_type(coef(result), if (inherits(result, "hetcp_test") && length(coef(result))) "integer" else "double")
    expect_true("p.value" %in% names(generics::tidy(result)))
    expect_identical(nrow(generics::glance(result)), 1L)
  }
  for (fit in fits) {
    expect_identical(confint(fit)$change_point, as.data.frame(fit)$change_point)
    expect_equal(sum(generics::augment(fit)$.fitted), sum(fitted(fit)))
    expect_equal(as.vector(fitted(fit) + residuals(fit)), as.vector(fit$input$values))
  }
  expect_equal(coef(analyze(Nile, seed = 1))[, 1], c("1:28" = mean(Nile[1:28]), "29:100" = mean(Nile[29:100])))
})

test_that("detect_changes() finds a step on a trend, unless told that there is none", {
  need_python()
  set.seed(1)
  x <- 0.2 * (1:200) - 8 * (1:200 > 100) + rnorm(200)
  fit <- suppressWarnings(detect_changes(x, alpha = 0.002, seed = 1))
  expect_identical(fit$change_points, 100L)
  expect_equal(contributions(fit)$shift, -8, tolerance = 0.1)
  expect_match(fit$warnings, "drift along a line")
  flat <- suppressWarnings(detect_changes(x, trend = NULL, dependence = NULL, seed = 1))
  expect_gt(length(flat$change_points), 4)
  expect_length(flat$drifting, 0)
})

test_that("detect_changes() allows for the seasons of a ts, of dates, and of the user", {
  need_python()
  front <- suppressWarnings(detect_changes(Seatbelts[, c("front", "rear")], seed = 1))
  expect_identical(front$periods, 12)
  expect_true(169L %in% front$change_points) # February 1983
  set.seed(1)
  x <- rep(c(9, -4, 0, 7, -8, 2, -6, 5, 1), 3) + rnorm(27, sd = 0.5)
  expect_identical(detect_changes(ts(x, frequency = 9), seed = 1)$periods, 9)
  expect_length(detect_changes(x, seed = 1)$periods, 0)
  days <- data.frame(day = as.Date("2024-01-01") + 0:139, x = 6 * (0:139 %% 7 > 4) + rnorm(140))[-c(9, 50, 51), ]
  expect_match(detect_changes(days, seed = 1)$notes, "a weekly season", all = FALSE)
  expect_identical(detect_changes(days, periods = list(as.difftime(1, units = "weeks"), 30), seed = 1)$periods, c(7, 30))
  expect_length(suppressWarnings(detect_changes(days, periods = NULL, seed = 1))$periods, 0)
  expect_error(detect_changes(x, periods = "7D"), "no dates")
  fast <- data.frame(time = as.POSIXct("2024-01-01", "UTC") + 0:99 / 10, x = 5 * sin(0:99 * pi / 10) + rnorm(100))
  expect_match(detect_changes(fast, seed = 1)$notes, "every 2 seconds", all = FALSE)
})

test_that("rows without labels are named within their group, and in the data", {
  need_python()
  sites <- data.frame(site = rep(c("a", "b"), each = 45), two_steps())
  for (method in list(analyze, detect_changes)) {
    expect_output(print(method(sites, by = "site", seed = 1)), "15 +16 \\(data row 61\\)")
  }
})
