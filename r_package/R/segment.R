segment <- function(x, intervals = "auto", min_size = 2, recenter = FALSE, alpha = 0.05, n_resamples = 999,
                    multipliers = "gaussian", standardize = FALSE, nan_policy = "raise", dependence = NULL,
                    alternative = "dense", seed = NULL, n_jobs = NULL) {
  options <- options_of(environment())
  input <- as_input(x)
  result <- ask_python("segment", input, options)
  change_points <- as_vector(result$change_points, "integer")
  means <- do.call(rbind, lapply(result$means, as_vector))
  colnames(means) <- colnames(input$values)
  structure(
    list(
      change_points = change_points, labels = labels_after(input, change_points),
      statistics = as_vector(result$statistics), pvalues = as_vector(result$pvalues),
      threshold = result$threshold, means = means, method = result$method, alpha = alpha,
      dependence = result$dependence, seed = options$rng, data.name = deparse1(substitute(x)),
      input = input, options = options, tsp = stats::tsp(x)
    ),
    class = "hetcp_segmentation"
  )
}

as.data.frame.hetcp_segmentation <- function(x, row.names = NULL, optional = FALSE, ...) {
  data.frame(
    change_point = x$change_points, label = x$labels, statistic = x$statistics, pvalue = x$pvalues,
    row.names = row.names
  )
}

print.hetcp_segmentation <- function(x, ...) {
  count <- length(x$change_points)
  cat(sprintf(
    "%s of %s: %s change point%s in %d rows (level %g)\n",
    x$method, x$data.name, if (count) count else "no", if (count > 1) "s" else "", nrow(x$input$values), x$alpha
  ))
  table <- as.data.frame(x)
  if (is.null(x$input$labels)) table$label <- NULL
  if (count) print(table, row.names = FALSE, ...)
  invisible(x)
}

segment_lengths <- function(fit) diff(c(0L, fit$change_points, nrow(fit$input$values)))

summary.hetcp_segmentation <- function(object, ...) {
  rows <- segment_lengths(object)
  segments <- data.frame(first = cumsum(rows) - rows + 1L, last = cumsum(rows), rows = rows)
  structure(list(fit = object, segments = segments), class = "summary.hetcp_segmentation")
}

print.summary.hetcp_segmentation <- function(x, ...) {
  print(x$fit, ...)
  cat(sprintf("\nThreshold %g, seed %.0f. Segments:\n", x$fit$threshold, x$fit$seed))
  print(x$segments, row.names = FALSE)
  invisible(x)
}

fitted.hetcp_segmentation <- function(object, ...) {
  rows <- segment_lengths(object)
  values <- object$means[rep(seq_along(rows), rows), , drop = FALSE]
  if (!is.null(object$tsp)) return(stats::ts(values, start = object$tsp[1], frequency = object$tsp[3]))
  if (!is.null(object$input$labels)) rownames(values) <- as.character(object$input$labels)
  values
}

residuals.hetcp_segmentation <- function(object, ...) {
  values <- fitted(object)
  values[] <- object$input$values - as.vector(values)
  values
}

confint.hetcp_segmentation <- function(object, parm, level = 0.95, ...) {
  result <- ask_python("confint", object$input, object$options, level, quiet = TRUE)
  table <- data.frame(lapply(result[c("change_point", "lower", "upper")], as_vector, "integer"))
  for (name in c("change_point", "lower", "upper")) {
    table[[if (name == "change_point") "label" else paste0(name, "_label")]] <-
      labels_after(object$input, table[[name]])
  }
  if (missing(parm)) table else table[parm, ]
}

contributions <- function(object) {
  if (!inherits(object, "hetcp_segmentation")) stop("object must be the result of segment()", call. = FALSE)
  result <- ask_python("contributions", object$input, object$options, quiet = TRUE)
  change_points <- as_vector(result$change_point, "integer")
  data.frame(
    change_point = change_points, label = labels_after(object$input, change_points),
    column = as_vector(result$column, "character"), lapply(result[c("shift", "std_error", "z", "share")], as_vector)
  )
}
