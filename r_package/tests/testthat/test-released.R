# Results that each release saved, with what its own methods answered for them.
files <- list.files(test_path("released"), full.names = TRUE)
releases <- stats::setNames(lapply(files, readRDS), basename(files))

test_that("released functions keep their arguments, in order", {
  for (saved in releases) {
    for (name in names(saved$arguments)) {
      old <- saved$arguments[[name]]
      new <- lapply(formals(getExportedValue("hetcp", name)), deparse)
      expect_identical(new[seq_along(old)], old, label = name)
    }
  }
})

# 0.1.0 began an interval after a run of empty rows, among which the change may lie too.
with_corrected_intervals <- function(old) {
  is_empty <- !rowSums(!is.na(old$fit$input$values))
  lower <- c("lower", "lower_label")
  for (k in seq_len(nrow(old$confint))) {
    while (is_empty[old$confint$lower[k]]) old$confint[k, lower] <- old$confint[k, lower] - 1L
  }
  old
}
releases$`0.1.0.rds`$segmentations <- lapply(releases$`0.1.0.rds`$segmentations, with_corrected_intervals)

# A saved result does not hold them. With a season, those of 0.3.0 had noise from a fixed seed in them.
# With five cycles that was a fifth of the variance, and the bounds are twice the SD of its effect.
expect_same_contributions <- function(new, old, is_seasonal) {
  new <- new[seq_along(old)] # later releases add columns
  if (!is_seasonal) return(expect_equal(new, old))
  estimates <- c("shift", "std_error", "z")
  expect_equal(new[setdiff(names(new), estimates)], old[setdiff(names(old), estimates)])
  expect_lt(max(abs(new$shift - old$shift) / old$std_error), 2 * sqrt(1 / 5))
  expect_lt(max(abs(new$std_error / old$std_error - 1)), 2 * sqrt(2 / 5 / 60))
}

test_that("saved segmentations give the same answers", {
  need_python()
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (saved in releases) {
    for (old in saved$segmentations) {
      expect_equal(as.data.frame(old$fit), old$table)
      expect_equal(confint(old$fit), old$confint)
      expect_same_contributions(contributions(old$fit), old$contributions, length(old$fit$periods) > 0)
      expect_equal(fitted(old$fit), old$fitted)
      printed <- paste(utils::capture.output(summary(old$fit)), collapse = " ")
      expect_match(printed, c(old$fit$verdict, "change point")[1], fixed = TRUE)
      expect_identical(plot(old$fit), old$fit)
      if (inherits(old$fit, "hetcp_detection")) {
        expect_identical(events(old$fit)$row, old$fit$change_points)
        expect_type(events(old$fit)$major, "logical")
      }
    }
  }
})

test_that("saved tests and analyses open", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (saved in releases) {
    expect_output(print(saved$test), paste("p-value =", saved$test$p.value))
    expect_identical(plot(saved$test), saved$test)
    expect_output(print(saved$variance), "HC = ")
    expect_output(print(saved$analysis), "after rows 20 and 40")
    expect_identical(as.data.frame(saved$analysis)$change_point, c(20L, 40L))
  }
})

test_that("saved monitors go on", {
  need_python()
  for (old in Filter(length, lapply(releases, `[[`, "monitor"))) {
    expect_output(print(old$watch), "Alarm at 2024-03")
    expect_equal(as.data.frame(update(old$watch, old$rows))[1:5], old$alarms[1:5], tolerance = 1e-5)
  }
})

test_that("saved effects and columns' own changes give the same answers", {
  need_python()
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (saved in Filter(function(each) length(each$effect), releases)) {
    expect_equal(as.data.frame(saved$effect$fit), saved$effect$table)
    expect_equal(confint(saved$effect$fit), saved$effect$confint)
    expect_identical(plot(saved$effect$fit), saved$effect$fit)
    expect_equal(as.data.frame(saved$each$fit), saved$each$table)
    expect_equal(timeline(saved$each$fit), saved$each$timeline)
    expect_equal(segment_table(saved$each$fit), saved$each$segments)
  }
})
