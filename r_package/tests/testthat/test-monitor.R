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
  expect_error(update(watch, x[201, 1:3]), "lack b")
  expect_error(update(watch, 1:3), "3 columns")
  expect_error(update(watch, x[201, ], patience = 10), "only new rows")
  watch$state <- watch$state[1:99]
  expect_error(update(watch, x[201, ]), "damaged")
})
