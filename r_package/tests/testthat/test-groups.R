sites <- function() {
  set.seed(1)
  frame <- expand.grid(day = as.Date("2024-01-01") + 0:59, site = c("n", "s"), kind = c("a", "b"))
  frame$y <- rnorm(240) + 6 * (frame$day >= "2024-02-10") * (frame$site == "n")
  frame
}

timings <- function() {
  set.seed(1)
  values <- exp(0.1 * rnorm(120) + matrix(rnorm(120 * 10, sd = 0.02), 120))
  values[71:120, 1:2] <- 1.2 * values[71:120, 1:2]
  data.frame(commit = sprintf("c%03dx", 1:120), values)
}

probes <- function() {
  set.seed(1)
  frame <- data.frame(chromosome = rep(c("1", "2", "X"), each = 60), position = 1000 * 1:60, a = rnorm(180), b = rnorm(180))
  frame$b[81:100] <- frame$b[81:100] - 9
  frame
}

test_that("by takes several columns, bare or quoted, and the timeline merges their changes", {
  need_python()
  fit <- detect_changes(sites(), by = c(site, kind), seed = 1, alpha = 0.01)
  expect_named(fit$parts, c("n / a", "s / a", "n / b", "s / b"))
  expect_identical(timeline(fit)[c("label", "count")], data.frame(label = as.Date("2024-02-10"), count = 2L))
  expect_setequal(timeline(fit)$groups[[1]], c("n / a", "n / b"))
  expect_identical(detect_changes(sites(), by = c("site", "kind"), seed = 1, alpha = 0.01)$changes, fit$changes)
  expect_identical(detect_changes(y ~ 1, sites(), by = c(site, kind), seed = 1, alpha = 0.01)$changes, fit$changes)
  expect_lt(sd(residuals(fit)), 1.1)
  expect_error(detect_changes(sites(), by = place), "by: .*place")
  expect_error(timeline(detect_changes(Nile)), "must hold groups")
})

test_that("a variable that gives groups wins over a column of its name, and any other loses", {
  need_python()
  frame <- sites()[1:120, ]
  kind <- "site"
  expect_named(detect_changes(frame, by = kind)$parts, c("n", "s"))
  site <- "n"
  expect_named(detect_changes(frame, by = site)$parts, c("n", "s"))
})

test_that("dplyr's groups are followed, or else named in a warning", {
  need_python()
  skip_if_not_installed("dplyr")
  grouped <- dplyr::group_by(sites(), site, kind)
  expect_identical(detect_changes(grouped, seed = 1)$changes, detect_changes(sites(), by = c(site, kind), seed = 1)$changes)
  expect_length(analyze(grouped, seed = 1)$parts, 4)
  numbered <- dplyr::group_by(data.frame(g = rep(1:2, 30), y = rnorm(60)), g)
  expect_match(capture_warnings(segment(numbered)), "dplyr's groups", all = FALSE)
})

test_that("each column has its own changes, named by commit, also after saveRDS", {
  need_python()
  saveRDS(detect_changes(timings(), each = TRUE, seed = 1, alpha = 0.01), file <- tempfile())
  fit <- readRDS(file)
  expect_match(fit$verdict, "^At c071x the mean rises in 2 of 10 columns")
  expect_equal(timeline(fit)$percents[[1]], c(20, 20), tolerance = 0.1)
  own <- subset(segment_table(fit), group == "X1")
  expect_identical(own$last_label, c("c070x", "c120x"))
  expect_equal(own$level[2] / own$level[1], 1.2, tolerance = 0.02)
  expect_equal(unname(fitted(fit)[c(1, 120), "X1"]), own$level, tolerance = 1e-3)
  expect_identical(contributions(fit)$group, confint(fit)$group)
})

test_that("contributions mark the columns that moved", {
  need_python()
  table <- contributions(detect_changes(timings(), seed = 1, alpha = 0.01))
  expect_setequal(table$column[table$moved], c("X1", "X2"))
  expect_true(all(table$low < table$shift & table$shift < table$high))
})

test_that("rows with one commit are one time, also in a subset", {
  need_python()
  set.seed(1)
  frame <- data.frame(commit = rep(sprintf("c%02dx", 1:40), each = 5), t = rep(rnorm(40) + 9 * (1:40 > 25), each = 5))
  frame$t <- frame$t + rnorm(200, sd = 0.1)
  fit <- detect_changes(frame[-3, ], seed = 1, alpha = 0.01)
  expect_identical(fit$labels, "c26x")
  expect_match(fit$text, "repeated measurements")
})

test_that("segments on a genome have their places, whether or not chromosomes are groups", {
  need_python()
  for (by in list(NULL, "chromosome")) {
    table <- subset(segment_table(detect_changes(probes(), by = by, each = TRUE, seed = 1, alpha = 0.01)), level < -5)
    expect_equal(unname(as.list(table[c("column", "chromosome", "first_position", "last_position")])), list("b", "2", 21000, 40000))
  }
  expect_identical(nrow(segment_table(detect_changes(probes(), seed = 1, alpha = 0.01))), 10L)
})

test_that("read_series keeps several columns of groups", {
  need_python()
  utils::write.csv(sites(), file <- tempfile(fileext = ".csv"), row.names = FALSE)
  frame <- suppressWarnings(read_series(file, by = c("site", "kind"), verbose = FALSE))
  expect_named(frame, c("day", "site", "kind", "y"))
  expect_identical(frame$kind, as.character(sites()$kind))
})

test_that("autoplot marks the changes in the data's own time, and both kinds of plot join chromosomes", {
  need_python()
  skip_if_not_installed("ggplot2", "3.4.0")
  marks <- function(fit) unlist(lapply(ggplot2::ggplot_build(ggplot2::autoplot(fit))$data, `[[`, "xintercept"))
  expect_equal(marks(detect_changes(Nile, seed = 1)), 1898.5)
  expect_equal(marks(segment(two_steps(), seed = 1)), c(30.5, 60.5))
  expect_length(marks(detect_changes(rep(1, 30))), 0)
  expect_equal(as.numeric(marks(detect_changes(sites(), by = c(site, kind), seed = 1, alpha = 0.01))), rep(19762.5, 2))
  genome <- detect_changes(probes(), by = chromosome, each = TRUE, seed = 1, alpha = 0.01)
  expect_equal(marks(genome), c(80.5, 100.5))
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_silent(plot(genome))
  expect_silent(print(ggplot2::autoplot(detect_changes(timings(), seed = 1))))
})
