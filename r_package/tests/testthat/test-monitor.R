daily <- function() {
  set.seed(1)
  data.frame(day = as.Date("2024-01-01") + 0:299, site = "north", a = rnorm(300, 50), b = rnorm(300) + 8 * (1:300 > 250))
}

test_that("a monitor rings once, however the rows come, also after saveRDS", {
  need_python()
  x <- daily()
  start <- monitor(x[1:200, ], seed = 1)
  expect_identical(nrow(start$alarms), 0L)
  whole <- update(start, x[201:300, ])
  expect_identical(whole$alarms[c("change_point", "column")], data.frame(change_point = 250, column = "b"))
  expect_identical(whole$alarms$label, x$day[whole$alarms$row])
  expect_equal(whole$shifts[1, ], c(a = 0, b = 8), tolerance = 0.2)
  expect_output(print(whole), "since 2024-09-07, column .b. is up")

  path <- tempfile()
  saveRDS(update(start, x[201:244, ]), path)
  watch <- readRDS(path)
  for (row in 245:258) watch <- update(watch, x[row, 4:1]) # the first of a month is among these
  watch <- update(update(watch, x[0, ]), x[259:300, ])
  expect_identical(nrow(watch$alarms), 0L)
  expect_identical(as.data.frame(watch), whole$alarms)
  expect_identical(watch$state, whole$state)
  expect_identical(start$n_rows, 200)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (each in list(start, whole)) expect_identical(plot(each, col = "blue"), each)
})

test_that("vectors, lists, matrices and time series are rows", {
  need_python()
  x <- as.matrix(daily()[3:4])
  watch <- update(monitor(x[1:250, ], seed = 1), x[251, 2:1])
  watch <- update(update(update(watch, unname(x[252, ])), as.list(x[253, ])), unname(x[254:260, ]))
  expect_identical(as.data.frame(watch)$change_point, 250)

  monthly <- ts(x[, "b"], start = 2000, frequency = 12)
  watch <- monitor(window(monthly, end = c(2020, 9)), seed = 1)
  watch <- update(update(watch, window(monthly, c(2020, 10), c(2020, 10))), window(monthly, c(2020, 11)))
  expect_identical(format(watch$alarms$label), paste(month.abb[watch$alarms$row - 252], 2021))
  expect_match(watch$alarms$text, "since Nov 2020")
  expect_identical(update(watch, NA)$n_rows, 301)

  hourly <- data.frame(at = as.POSIXct("2024-10-18", "Europe/Berlin") + 3600 * 0:299, x)
  watch <- update(update(monitor(hourly[1:192, ], seed = 1), hourly[193, ]), hourly[194:300, ])
  expect_identical(watch$alarms$label, hourly$at[watch$alarms$row])
  expect_identical(watch$alarms$change_point, 250)
})

test_that("settings are passed on, and bad input is named", {
  need_python()
  x <- daily()
  rings <- function(...) nrow(update(monitor(x[1:200, ], seed = 1, ...), x[201:300, ])$alarms)
  expect_identical(c(rings(direction = "up"), rings(direction = "down"), rings(min_shift = c(b = 20))), c(1L, 0L, 0L))
  watch <- monitor(x[1:200, ], seed = 1)
  expect_error(monitor(x[1:20, ]), "at least 30")
  expect_error(update(watch, x[150, ]), "goes back from 2024-07-18")
  expect_warning(update(watch, x[201, 1:3]), "No values come any more for column 'b'")
  expect_error(update(watch, 1:3), "3 columns")
  expect_error(update(watch, x[201, ], patience = 10), "only new rows")
  watch$state <- watch$state[1:99]
  expect_error(update(watch, x[201, ]), "damaged")
})

test_that("columns come and go with a warning", {
  need_python()
  set.seed(1)
  x <- data.frame(a = rnorm(300), b = rnorm(300), c = rnorm(300) + 9 * (1:300 > 250))
  watch <- monitor(x[1:100, 1:2], seed = 1, patience = 1e6)
  warnings <- capture_warnings(watch <- update(watch, x[101:300, 2:3]))
  expect_match(warnings, "New: column 'c'|No values come any more for column 'a'")
  expect_length(warnings, 2)
  expect_identical(watch$alarms[c("change_point", "column")], data.frame(change_point = 250, column = "c"))
  expect_identical(colnames(watch$shifts), c("a", "b", "c"))
})

test_that("known causes are named, and come with the new rows", {
  need_python()
  set.seed(1)
  x <- data.frame(day = as.Date("2024-01-01") + 0:299, heat = rnorm(300), offer = sample(c("no", "tv"), 300, TRUE))
  x$y <- 20 * x$heat + 9 * (x$offer == "tv") + rnorm(300) + 5 * (1:300 > 250) - 30 * (1:300 %in% 201:207)
  watch <- monitor(x[1:150, ], covariates = c("heat", "offer"), holidays = x$day[201:207], seed = 1, patience = 1e6)
  expect_identical(update(update(watch, x[151, ]), x[152:300, ])$alarms$change_point, 250)
  expect_error(update(watch, x[151:160, c("day", "y")]), "lack heat")
  expect_error(monitor(x, covariates = x$heat), "name columns")
  counts <- data.frame(tests = sample(c(100, 5000), 300, TRUE))
  counts$positive <- rpois(300, counts$tests * ifelse(1:300 > 250, 0.15, 0.1))
  rates <- update(monitor(counts[1:200, ], exposure = "tests", seed = 1, patience = 1e6), counts[201:300, ])
  expect_equal(rates$alarms$shift, 0.05, tolerance = 0.3)
})

test_that("a long table with repeated timings names the commit and the benchmark", {
  need_python()
  set.seed(1)
  x <- expand.grid(run = 1:2, name = c("parse", "sort"), commit = sprintf("c%03dx", 1:120), stringsAsFactors = FALSE)[-1]
  x$seconds <- rnorm(480) + 9 * (x$name == "sort" & x$commit > "c100x")
  watch <- update(monitor(x[1:320, ], seed = 1, patience = 1e6), x[321:480, ])
  expect_match(watch$alarms$text, "since c101x, column 'sort' is up")
  expect_identical(watch$alarms$label, x$commit[watch$alarms$row])
})
