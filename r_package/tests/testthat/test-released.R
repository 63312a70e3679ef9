# Results that a release saved, with what its own methods answered for them.
saved <- readRDS(test_path("released", "0.1.0.rds"))

test_that("released functions keep their arguments, in order", {
  for (name in names(saved$arguments)) {
    old <- saved$arguments[[name]]
    new <- lapply(formals(getExportedValue("hetcp", name)), deparse)
    expect_identical(new[seq_along(old)], old, label = name)
  }
})

test_that("saved segmentations give the same answers", {
  need_python()
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (old in saved$segmentations) {
    expect_equal(as.data.frame(old$fit), old$table)
    # That release began an interval after a run of empty rows, among which the change may lie too.
    is_empty <- !rowSums(!is.na(old$fit$input$values))
    for (k in seq_len(nrow(old$confint))) {
      while (is_empty[old$confint$lower[k]]) old$confint[k, c("lower", "lower_label")] <- old$confint[k, c("lower", "lower_label")] - 1L
    }
    expect_equal(confint(old$fit), old$confint)
    expect_equal(contributions(old$fit), old$contributions)
    expect_equal(fitted(old$fit), old$fitted)
    expect_output(print(summary(old$fit)), "change point")
    expect_identical(plot(old$fit), old$fit)
  }
})

test_that("saved tests and analyses open", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_output(print(saved$test), "p-value = 0.01")
  expect_identical(plot(saved$test), saved$test)
  expect_output(print(saved$variance), "HC = ")
  expect_output(print(saved$analysis), "after rows 20 and 40")
  expect_identical(as.data.frame(saved$analysis)$change_point, c(20L, 40L))
})
