test_that("time series and dated data frames keep their labels", {
  need_python()
  x <- two_steps()
  fit <- segment(ts(x, start = 2000, frequency = 12), seed = 1)
  expect_equal(fit$labels, c(2002.5, 2005))
  expect_equal(tsp(fitted(fit))[c(1, 3)], c(2000, 12))
  dated <- data.frame(day = as.Date("2024-01-01") + 0:89, x)
  expect_identical(segment(dated, seed = 1)$labels, as.Date(c("2024-01-31", "2024-03-01")))
  expect_warning(segment(dated[90:1, ], seed = 1), "not sorted")
})

test_that("NA of every type is missing, and rows are counted from 1", {
  need_python()
  for (column in list(c(1:4, NA, 6:10), c(1:4, NA, 6:10) / 2, c(rep(TRUE, 4), NA, rep(FALSE, 5)))) {
    expect_error(segment(data.frame(a = sin(1:10), b = column)), "row 5, column 'b' is missing")
  }
  x <- two_steps()
  x[3, ] <- NA
  expect_identical(segment(x, nan_policy = "omit", seed = 1)$change_points, c(30L, 60L))
})

test_that("errors and warnings are R conditions that name the cause", {
  need_python()
  x <- two_steps()
  expect_error(segment(data.frame(x, site = "a")), "column 'site' holds character")
  expect_error(segment(data.frame(x, site = factor(1))), "column 'site' holds factor")
  expect_error(segment(array(0, c(5, 5, 5))), "two dimensions")
  expect_error(segment(x[1:3, ]), "at least 4 rows")
  expect_error(segment(x, n_resamples = 9.5), "n_resamples must be a whole number")
  expect_error(segment(x, standardize = NA), "standardize must not be NA")
  expect_error(install_hetcp(), "source")
  expect_warning(single_change_test(cbind(x, 1000 * rnorm(90))), "standardize=TRUE")
})
