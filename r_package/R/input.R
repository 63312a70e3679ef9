# A vector, matrix, data frame or time series as a double matrix and its row labels.

as_input <- function(x) {
  labels <- NULL
  if (stats::is.ts(x)) {
    labels <- as.numeric(stats::time(x))
  } else if (inherits(x, "zoo")) {
    labels <- stats::time(x)
  } else if (is.data.frame(x)) {
    x <- as.data.frame(x)
    is_time <- vapply(x, inherits, NA, what = c("Date", "POSIXt"))
    if (sum(is_time) == 1) {
      labels <- x[[which(is_time)]]
      x <- x[!is_time]
    }
    for (j in seq_along(x)) require_numbers(x[[j]], paste0("column '", names(x)[j], "'"))
  }
  if (!is.data.frame(x)) require_numbers(x, "x")
  if (length(dim(x)) > 2) stop("x has more than two dimensions; reshape it to (time, columns)", call. = FALSE)
  if (!is.null(labels) && is.unsorted(labels, na.rm = TRUE)) {
    warning("The time index is not sorted. Rows are analysed in the order given.", call. = FALSE)
  }
  x <- as.matrix(x)
  columns <- if (is.null(colnames(x))) sprintf("V%d", seq_len(ncol(x))) else colnames(x)
  list(
    values = matrix(as.double(x), nrow(x), ncol(x), dimnames = list(NULL, columns)),
    labels = if (is.null(labels)) rownames(x) else labels
  )
}

require_numbers <- function(x, what) {
  if (!is.numeric(x) && !is.logical(x)) {
    kind <- if (is.object(x)) class(x)[1] else typeof(x)
    stop(what, " holds ", kind, " values, not numbers; convert it or drop it", call. = FALSE)
  }
}

# The label of the first row after each change.
labels_after <- function(input, change_points) {
  if (is.null(input$labels)) change_points + 1L else input$labels[change_points + 1L]
}
