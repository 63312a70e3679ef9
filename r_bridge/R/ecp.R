# Data and a method from the ecp package.

acgh <- function() {
  holder <- new.env()
  suppressWarnings(utils::data("ACGH", package = "ecp", envir = holder))
  if (is.null(holder$ACGH)) stop("the installed ecp has no ACGH data; reinstall it")
  table <- as_table(holder$ACGH$data)
  table$columns <- as.character(holder$ACGH$individual)
  table
}

e_divisive <- function(x, alpha, n_resamples, min_size) {
  fit <- ecp::e.divisive(x, sig.lvl = alpha, R = n_resamples, min.size = min_size)
  # ecp lists both ends first, and then the first row of each new segment.
  splits <- fit$order.found[-(1:2)] - 1
  list(splits = as.double(splits), pvalues = as.double(fit$p.values[seq_along(splits)]))
}
