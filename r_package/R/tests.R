single_change_test <- function(x, alpha = 0.05, n_resamples = 999, multipliers = "gaussian", standardize = FALSE,
                               nan_policy = "raise", dependence = NULL, alternative = "dense", seed = NULL,
                               n_jobs = NULL, progress = NULL) {
  options <- options_of(environment())
  change_test("single_change_test", x, options, deparse1(substitute(x)), "the mean changes once")
}

multiple_change_test <- function(x, alpha = 0.05, n_resamples = 999, multipliers = "gaussian", standardize = FALSE,
                                 nan_policy = "raise", dependence = NULL, seed = NULL, n_jobs = NULL,
                                 progress = NULL) {
  options <- options_of(environment())
  change_test("multiple_change_test", x, options, deparse1(substitute(x)), "the mean changes at least once")
}

change_test <- function(action, x, options, name, alternative) {
  input <- in_time_order(as_input(x))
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
  test$time <- time_of(input)
  test$shown_label <- if (!is.null(test$label)) shown(input, test$label)
  class(test) <- c("hetcp_test", class(test))
  test
}

variance_test <- function(x, alpha = 0.05, calibration = "simulation", n_resamples = 9999, nan_policy = "raise",
                          seed = NULL, n_jobs = NULL) {
  options <- options_of(environment())
  result <- ask_python("variance_test", in_time_order(as_input(x)), options)
  criticism(result, deparse1(substitute(x)), "the variance of some column changes", options$rng)
}

higher_criticism <- function(pvalues, alpha = 0.05, n_resamples = 9999, seed = NULL) {
  options <- options_of(environment(), leave_out = "pvalues")
  require_numbers(pvalues, "pvalues")
  options$pvalues <- array(pvalues, length(pvalues))
  options$names <- as.list(if (is.null(names(pvalues))) seq_along(pvalues) else names(pvalues))
  result <- ask_python("higher_criticism", NULL, options)
  criticism(result, deparse1(substitute(pvalues)), "some p-values are too small", options$rng)
}

criticism <- function(result, name, alternative, seed) {
  test <- as_htest(result, "HC", name, alternative, seed)
  class(test) <- c("hetcp_criticism", class(test))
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

as.data.frame.hetcp_test <- function(x, row.names = NULL, optional = FALSE, ...) {
  table <- data.frame(statistic = unname(x$statistic), pvalue = x$p.value, reject = x$reject, row.names = row.names)
  table$change_point <- unname(x$estimate)
  table$label <- if (is.null(x$shown_label)) x$label else x$shown_label
  table
}

as.data.frame.hetcp_criticism <- function(x, row.names = NULL, optional = FALSE, ...) {
  as.data.frame(x$columns, row.names = row.names)
}

coef.hetcp_test <- function(object, ...) if (is.null(object$estimate)) numeric() else object$estimate

coef.hetcp_criticism <- function(object, ...) stats::setNames(object$columns$z, object$columns$column)

summary.hetcp_test <- function(object, ...) structure(list(test = object), class = "summary.hetcp_test")

summary.hetcp_criticism <- summary.hetcp_test

print.summary.hetcp_test <- function(x, ...) {
  print(x$test, ...)
  table <- as.data.frame(x$test)
  print(utils::head(table[order(table$pvalue), ], 10), row.names = FALSE)
  invisible(x)
}
