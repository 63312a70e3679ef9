single_change_test <- function(x, alpha = 0.05, n_resamples = 999, multipliers = "gaussian", standardize = FALSE,
                               nan_policy = "raise", dependence = NULL, alternative = "dense", seed = NULL,
                               n_jobs = NULL) {
  options <- options_of(environment())
  change_test("single_change_test", x, options, deparse1(substitute(x)), "the mean changes once")
}

multiple_change_test <- function(x, alpha = 0.05, n_resamples = 999, multipliers = "gaussian", standardize = FALSE,
                                 nan_policy = "raise", dependence = NULL, seed = NULL, n_jobs = NULL) {
  options <- options_of(environment())
  change_test("multiple_change_test", x, options, deparse1(substitute(x)), "the mean changes at least once")
}

change_test <- function(action, x, options, name, alternative) {
  input <- as_input(x)
  result <- ask_python(action, input, options)
  test <- as_htest(result, "T", name, alternative, options$rng)
  test$parameter <- c(replicates = result$n_resamples)
  test$critical_value <- result$critical_value
  test$null_distribution <- as_vector(result$null_distribution)
  test$dependence <- result$dependence
  if (!is.null(result$location)) {
    test$estimate <- c("change point" = result$location)
    test$label <- labels_after(input, result$location)
  }
  if (!is.null(result$process)) test$process <- data.frame(lapply(result$process, as_vector))
  class(test) <- c("hetcp_test", class(test))
  test
}

variance_test <- function(x, alpha = 0.05, calibration = "simulation", n_resamples = 9999, nan_policy = "raise",
                          seed = NULL, n_jobs = NULL) {
  options <- options_of(environment())
  result <- ask_python("variance_test", as_input(x), options)
  test <- as_htest(result, "HC", deparse1(substitute(x)), "the variance of some column changes", options$rng)
  field <- function(name, mode) as_vector(lapply(result$columns, `[[`, name), mode)
  test$columns <- data.frame(
    column = field("column", "character"), z = field("z", "double"),
    pvalue = field("pvalue", "double"), reject = field("reject", "logical")
  )
  test
}

as_htest <- function(result, symbol, name, alternative, seed) {
  structure(
    list(
      statistic = stats::setNames(result$statistic, symbol), p.value = result$pvalue, method = result$method,
      alternative = alternative, data.name = name, reject = result$reject, seed = seed
    ),
    class = "htest"
  )
}
