eventful <- function() {
  set.seed(1)
  time <- 1:400
  level <- 50 + 6 * (time > 60) + 9 * pmin(pmax((time - 130) / 30, 0), 1) + pmax(time - 250, 0) / 8
  list(mean = level + 3 * sin(2 * pi * time / 12), noise = rnorm(400) * ifelse(time > 330, 4, 1) / 2)
}

test_that("events, fitted values and plots follow the model, also after saveRDS", {
  need_python()
  truth <- eventful()
  x <- ts(truth$mean + truth$noise, start = 1990, frequency = 12)
  path <- tempfile()
  saveRDS(suppressWarnings(detect_changes(x, seed = 1, alpha = 0.01)), path)
  fit <- readRDS(path)
  found <- events(fit)
  expect_identical(found$kind, c("step", "ramp", "bend", "noise"))
  expect_identical(format(found$label[1]), "Jan 1995")
  expect_equal(found$size, c(6, 9, 1 / 8, 1.5), tolerance = 0.15)
  expect_identical(fit$change_points, found$row[1:2])
  expect_identical(tsp(fitted(fit)), tsp(x))
  expect_lt(sd(fitted(fit) - truth$mean), 0.3)
  expect_equal(as.vector(residuals(fit)), as.vector(x - fitted(fit)))
  expect_output(print(summary(fit)), "bend")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_identical(plot(fit), fit)
})

test_that("min_shift takes numbers, shares and names, and holds in what follows", {
  need_python()
  set.seed(1)
  x <- cbind(a = rep(c(100, 101, 91), each = 50) + rnorm(150, sd = 0.1), b = rnorm(150))
  for (least in list(2, "2%", c(a = 2), list(a = "2%", b = 1))) {
    fit <- detect_changes(x, min_shift = least, seed = 1, alpha = 0.01)
    expect_identical(events(fit)$row, 100L)
    expect_equal(contributions(fit)$shift[1], -10, tolerance = 0.01)
    expect_equal(fitted(fit)[c(1, 51), "a"], c(100, 101), tolerance = 0.001)
  }
  expect_error(detect_changes(x, min_shift = c(z = 1)), "names the column")
})

test_that("groups and data without events give the same columns", {
  need_python()
  x <- two_steps()
  none <- events(detect_changes(x[1:30, ], seed = 1, alpha = 0.01))
  grouped <- events(detect_changes(x, by = rep(1:2, each = 45), seed = 1))
  expect_identical(nrow(none), 0L)
  expect_identical(names(grouped), c("group", names(none)))
  expect_identical(grouped$row, c(30L, 15L))
  expect_error(events(segment(x, seed = 1)), "detect_changes")
})

test_that("major changes are told from minor ones", {
  need_python()
  set.seed(1)
  fit <- detect_changes(rep(c(100, 101, 130), each = 60) + rnorm(180, sd = 0.1), seed = 1, alpha = 0.01)
  expect_identical(fit$change_points, c(60L, 120L))
  expect_identical(fit$major_changes, 120L)
  expect_identical(events(fit)$major, c(FALSE, TRUE))
  expect_identical(as.data.frame(fit)$major, c(FALSE, TRUE))
  expect_equal(events(fit)$prominence, c(0, 1), tolerance = 0.05)
  expect_output(print(fit), "major\n.*minor\n")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_identical(plot(fit), fit)
})

test_that("a listed step is a jump of the fitted level", {
  need_python()
  fit <- suppressWarnings(detect_changes(Seatbelts[, "VanKilled"], periods = NULL, n_changes = 1, seed = 1))
  expect_equal(diff(as.vector(fitted(fit)))[fit$change_points], events(fit)$size[1], tolerance = 0.1)
})
