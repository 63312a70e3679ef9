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
  expect_warning(single_change_test(cbind(x, 1000 * rnorm(90))), "standardize = TRUE")
})

test_that("monthly labels read as months, and ISO text labels the rows", {
  need_python()
  x <- two_steps()
  monthly <- ts(x, start = c(2018, 6), frequency = 12)
  for (fit in list(segment(monthly, seed = 1), analyze(monthly, seed = 1), detect_changes(monthly, seed = 1))) {
    expect_output(print(fit), "Dec 2020")
    expect_identical(format(confint(fit)$label), c("Dec 2020", "Jun 2023"))
  }
  dated <- data.frame(day = format(as.Date("2024-01-01") + 0:89), x)
  expect_identical(segment(dated, seed = 1)$labels, as.Date(c("2024-01-31", "2024-03-01")))
  for (data in list(x, dated, monthly)) {
    labels <- lapply(list(segment, analyze, detect_changes), function(f) as.data.frame(f(data, seed = 1))$label)
    expect_identical(labels[-1], labels[c(1, 1)])
  }
})

test_that("fitted values keep the class of the series, and land on the plot", {
  need_python()
  days <- as.Date("2024-01-01") + 0:89
  x <- 5 * rep(0:1, each = 45) + sin(1:90 * 7.7)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  plot(detect_changes(Nile, seed = 1))
  expect_equal(mean(par("usr")[1:2]), 1920.5)
  fit <- detect_changes(data.frame(days, x), seed = 1)
  plot(fit)
  expect_equal(mean(par("usr")[1:2]), mean(as.numeric(days)))
  expect_identical(attr(fitted(fit), "time"), days)
  if (!nzchar(Sys.getenv("CI"))) skip_if_not_installed("xts")
  for (series in list(zoo::zoo(x, days), xts::xts(x, days))) {
    fit <- detect_changes(series, seed = 1)
    expect_identical(class(residuals(fit)), class(series))
    expect_identical(time(fitted(fit)), time(series))
  }
})

test_that("label columns are left out by detect_changes, and warned about elsewhere", {
  need_python()
  set.seed(1)
  frame <- data.frame(year = 1901:2000, site = "a", matrix(rnorm(300), 100))
  fit <- detect_changes(frame, seed = 1, alpha = 0.002)
  expect_identical(colnames(coef(fit)), c("X1", "X2", "X3"))
  expect_output(print(fit), "Index: year. Left out as labels: site .text")
  expect_match(capture_warnings(single_change_test(frame[-2])), "looks like a label: column 'year'", all = FALSE)
})

test_that("each warning shows once", {
  need_python()
  x <- two_steps()
  x[5, 2] <- 9999
  raised <- capture_warnings(fit <- analyze(x, seed = 1))
  expect_length(grep("9999 in row 5", raised), 1)
  expect_false(any(grepl("9999", capture.output(print(fit)))))
  expect_output(print(summary(fit)), "9999")
})

test_that("files, simulated data and p-values", {
  need_python()
  file <- tempfile(fileext = ".csv")
  write.csv2(data.frame(year = 1871:1970, flow = c(Nile) + 0.5), file)
  expect_message(series <- read_series(file), "Index: year")
  expect_equal(series$flow, c(Nile) + 0.5)
  expect_identical(segment(series, seed = 1)$labels, 1899)
  expect_error(read_series(file, columns = "depth"), "there is no column 'depth'")
  x <- simulate_changes(40, 2, trend = function(u) 0 * u, change_points = 10, shift = c(1, 2))
  expect_identical(x[10:11, ], rbind(0, c(1, 2)))
  test <- higher_criticism(c(a = 1e-6, b = 0.4, c = 0.7, d = 0.9), seed = 1)
  expect_identical(as.data.frame(test)$reject, c(TRUE, FALSE, FALSE, FALSE))
  skip_if_not(nzchar(Sys.getenv("HETCP_DATA")))
  expect_identical(dim(load_acgh()), c(2215L, 43L))
})

test_that("rows in any order give the result of the sorted ones", {
  set.seed(1)
  heat <- rnorm(60)
  table <- data.frame(day = as.Date("2024-01-01") + 0:59, clicks = rnorm(60, 900, 20) - 450 * (1:60 > 40) + 50 * heat)
  expected <- detect_changes(table, covariates = heat, seed = 0)
  for (rows in list(60:1, sample(60))) {
    expect_warning(fit <- detect_changes(table[rows, ], covariates = heat[rows], seed = 0), "in order of time")
    expect_identical(fit[c("verdict", "change_points", "labels")], expected[c("verdict", "change_points", "labels")])
    expect_equal(as.vector(fitted(fit)), as.vector(fitted(expected))[rows])
    expect_equal(as.vector(fitted(fit) + residuals(fit)), table$clicks[rows])
    expect_warning(parts <- segment(table[rows, ], seed = 0), "in order of time")
    expect_identical(contributions(parts), contributions(segment(table, seed = 0)))
    expect_warning(size <- effect(table[rows, ], as.Date("2024-02-10"), seed = 0), "in order of time")
    expect_identical(coef(size), coef(effect(table, as.Date("2024-02-10"), seed = 0)))
    both <- rbind(cbind(table, site = "a"), cbind(table[rows, ], site = "b"))
    expect_warning(groups <- detect_changes(both, by = "site", seed = 0), "in order of time")
    expect_identical(groups$changes$label, rep(as.Date("2024-02-10"), 2))
    expect_equal(as.vector(fitted(groups))[61:120], as.vector(fitted(groups))[rows])
    given <- table[rows, ]
    watched <- update(monitor(given[rows <= 30, ], seed = 0), given[rows > 30, ])
    expect_identical(watched$alarms, update(monitor(table[1:30, ], seed = 0), table[31:60, ])$alarms)
  }
  years <- data.frame(year = 2019:1960, clicks = rev(table$clicks))
  expect_warning(expect_equal(detect_changes(years, seed = 0)$labels, 2000), "newest first")
})

test_that("a result that was saved with unsorted rows keeps their order", {
  set.seed(1)
  fit <- segment(data.frame(day = as.Date("2024-01-01") + 0:59, y = rnorm(60) + 9 * (1:60 > 40)), seed = 0)
  expected <- contributions(fit)$shift
  fit$input$labels <- rev(fit$input$labels)
  expect_identical(contributions(fit)$shift, expected)
})

test_that("integer64 is read as its numbers", {
  skip_if_not_installed("bit64")
  set.seed(1)
  bytes <- round(rnorm(60, 5e9, 1e7)) + 1e9 * (1:60 > 40)
  large <- bit64::as.integer64(bytes)
  expected <- detect_changes(data.frame(bytes), seed = 0)
  expect_identical(detect_changes(data.frame(bytes = large), seed = 0)$means, expected$means)
  expect_identical(detect_changes(bytes ~ 1, data.frame(bytes = large), seed = 0)$means, expected$means)
  expect_identical(segment(large, seed = 0)$means, segment(bytes, seed = 0)$means)
  expect_identical(
    coef(detect_changes(rep(100, 60), exposure = large, seed = 0)), coef(detect_changes(rep(100, 60), exposure = bytes, seed = 0))
  )
  expect_identical(update(monitor(large[1:30], seed = 0), large[31:60])$alarms$change_point, 40)
  odd <- c(-5e9, -1, 0, 2^31, 2^53, NA)
  expect_identical(hetcp:::without_integer64(bit64::as.integer64(odd)), odd)
})
