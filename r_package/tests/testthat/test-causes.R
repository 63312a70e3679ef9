shop <- function() {
  set.seed(1)
  frame <- data.frame(
    day = as.Date("2023-01-01") + 0:199, temperature = 10 + 8 * sin(1:200 / 30) + rnorm(200, sd = 3),
    sky = factor(sample(c("sun", "rain"), 200, TRUE), c("sun", "rain"))
  )
  frame$sales <- 100 + 2 * frame$temperature - 5 * (frame$sky == "rain") + 4 * (1:200 > 120) + rnorm(200)
  frame
}

test_that("a formula, names and values give lm's coefficients", {
  need_python()
  frame <- shop()
  wanted <- unname(coef(lm(sales ~ temperature + sky + I(1:200 > 120), frame))[2:3])
  fits <- list(
    detect_changes(sales ~ temperature + sky, frame, seed = 1), detect_changes(sales ~ ., data = frame, seed = 1),
    detect_changes(frame, covariates = c("temperature", "sky"), seed = 1),
    detect_changes(frame[c("day", "sales")], covariates = frame[c("temperature", "sky")], seed = 1)
  )
  for (fit in fits) {
    expect_equal(fit$labels, as.Date("2023-05-01"))
    expect_equal(fit$coefficients$estimate, wanted, tolerance = 0.02)
    expect_lt(sd(residuals(fit)), 1.2)
    expect_equal(contributions(fit)$shift, events(fit)$size)
    expect_true(events(fit)$size_low < 4 && 4 < events(fit)$size_high)
  }
})

test_that("groups, exposures, holidays and missing covariates reach Python", {
  need_python()
  frame <- shop()
  both <- rbind(cbind(frame, site = "a"), cbind(transform(frame, sales = sales - 3 * temperature), site = "b"))
  both$temperature[5] <- both$sky[9] <- NA
  parts <- detect_changes(sales ~ temperature + sky, both, by = "site", seed = 1)$parts
  expect_equal(vapply(parts, function(fit) fit$coefficients$estimate[1], 0), c(a = 2, b = -1), tolerance = 0.03)
  expect_equal(nrow(contributions(parts$b)), 1)

  frame$tests <- 100 + 10 * (1:200)
  frame$positive <- rbinom(200, frame$tests, 0.1 + 0.05 * (1:200 > 120))
  rates <- detect_changes(positive ~ 1, frame, exposure = "tests", seed = 1)
  expect_equal(unname(coef(rates)[, 1]), c(0.1, 0.15), tolerance = 0.05)
  expect_lt(max(abs(residuals(rates))), 0.1)

  days <- frame$day[c(30, 170)]
  closed <- data.frame(day = frame$day, y = rnorm(200) - 20 * frame$day %in% days)
  for (holidays in list(days, format(days), list(fair = days), data.frame(name = "fair", date = days))) {
    expect_equal(detect_changes(closed, holidays = holidays, seed = 1)$coefficients$estimate, -20, tolerance = 0.15)
  }
})

test_that("an effect has R's verbs, and survives saving", {
  need_python()
  fit <- effect(sales ~ temperature + sky, shop(), at = as.Date("2023-05-01"), seed = 1)
  saveRDS(fit, file <- tempfile())
  fit <- readRDS(file)
  limits <- confint(fit)
  expect_equal(dimnames(limits), list("sales", c("2.5 %", "97.5 %")))
  expect_true(limits[1] < 4 && 4 < limits[2] && diff(confint(fit, level = 0.5)[1, ]) < diff(limits[1, ]) / 2)
  expect_equal(mean((shop()$sales - fit$counterfactual$expected)[121:200]), unname(coef(fit)), tolerance = 0.02)
  expect_output(print(fit), "From 2023-05-01 on")
  pdf(NULL)
  on.exit(dev.off())
  expect_identical(plot(fit), fit)
  expect_error(plot(fit, column = "x"), "must be one of sales")
  skip_if_not_installed("generics")
  expect_equal(unlist(generics::tidy(fit)[c("conf.low", "conf.high")], use.names = FALSE), as.vector(limits))
})

test_that("a time series takes its date in any spelling", {
  need_python()
  for (at in list(c(1983, 2), 1983.083, as.Date("1983-02-01"), "1983-02", 169)) {
    fit <- suppressWarnings(effect(log(drivers) ~ log(PetrolPrice), Seatbelts, at = at, seed = 1))
    expect_equal(fit$at, 169)
  }
  reference <- confint(lm(log(drivers) ~ log(PetrolPrice) + law + I(1:192) + factor(1:192 %% 12), Seatbelts))["law", ]
  expect_true(confint(fit)[1] < reference[2] && reference[1] < confint(fit)[2] && confint(fit)[2] < 0)
  expect_equal(effect(Nile, 1899, until = 1950, seed = 1)[c("at", "until")], list(at = 28, until = 79))
})

test_that("bad causes are refused", {
  need_python()
  frame <- shop()
  expect_error(detect_changes(frame, covariates = "wind"), "no column 'wind'")
  expect_error(detect_changes(frame$sales, covariates = 1:5), "covariates has 5 rows, and x has 200")
  expect_error(detect_changes(frame, weights = "sky"), "holds factor values")
  expect_error(detect_changes(sales ~ offset(temperature), frame), "give it as exposure")
  expect_error(detect_changes(Nile, covariates = stats::lag(Nile, 3)), "other times than x")
  expect_error(effect(Nile, at = 1700), "no row's label")
})
