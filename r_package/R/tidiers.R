# Methods for broom's verbs, which are registered when the package generics is loaded.

with_broom_names <- function(table) {
  names(table)[names(table) == "pvalue"] <- "p.value"
  names(table)[names(table) == "adjusted_pvalue"] <- "adj.p.value"
  table
}

tidy_result <- function(x, ...) with_broom_names(as.data.frame(x))

tidy_effect <- function(x, ...) {
  stats::setNames(x$effects, c("column", "estimate", "conf.low", "conf.high", "percent", "cumulative", "p.value"))
}

glance_test <- function(x, ...) {
  data.frame(statistic = unname(x$statistic), p.value = x$p.value, reject = x$reject, method = x$method)
}

glance_segmentation <- function(x, ...) {
  data.frame(
    n_changes = length(x$change_points), threshold = x$threshold, alpha = x$alpha, dependence = x$dependence,
    nobs = nrow(x$input$values), n_columns = ncol(x$input$values), method = x$method
  )
}

glance_analysis <- function(x, ...) {
  table <- data.frame(n_changes = nrow(x$changes), n_groups = max(1L, length(x$parts)), verdict = x$verdict)
  if (NROW(x$tests) == 1) table[paste0("p.value.", names(x$tests))] <- x$tests
  table
}

# One row per cell.
augment_segmentation <- function(x, ...) {
  values <- measured(x$input)
  rows <- as.vector(row(values))
  data.frame(
    row = rows, label = shown_after(x$input, rows - 1L), column = colnames(values)[col(values)],
    value = as.vector(values), .segment = findInterval(rows - 1L, x$change_points) + 1L,
    .fitted = as.vector(fitted_values(x)), .resid = as.vector(values - fitted_values(x))
  )
}

augment_analysis <- function(x, ...) by_part(x, augment_segmentation)
