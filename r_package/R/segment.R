segment <- function(x, intervals = "auto", min_size = 2, recenter = FALSE, alpha = 0.05, n_resamples = 999,
                    multipliers = "gaussian", standardize = FALSE, nan_policy = "raise", dependence = NULL,
                    alternative = "dense", seed = NULL, n_jobs = NULL, progress = NULL) {
  options <- options_of(environment())
  input <- in_time_order(as_input(x))
  as_segmentation(ask_python("segment", input, options), input, options, deparse1(substitute(x)), "segment")
}

# The first release's objects have no version, no procedure, and their tsp beside their input.
as_segmentation <- function(result, input, options, name, procedure) {
  change_points <- as_vector(result$change_points, "integer")
  means <- do.call(rbind, lapply(result$means, as_vector))
  colnames(means) <- colnames(input$values)
  structure(
    list(
      change_points = change_points, labels = labels_after(input, change_points),
      statistics = as_vector(result$statistics), pvalues = as_vector(result$pvalues),
      threshold = as_vector(list(result$threshold)), means = means, method = result$method, alpha = result$alpha,
      dependence = result$dependence, seed = options$rng, data.name = name,
      input = input, options = options, tsp = input$tsp, procedure = procedure, version = 2L
    ),
    class = "hetcp_segmentation"
  )
}

as.data.frame.hetcp_segmentation <- function(x, row.names = NULL, optional = FALSE, ...) {
  data.frame(
    change_point = x$change_points, label = shown(x$input, x$labels), statistic = x$statistics, pvalue = x$pvalues,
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
  table$label <- if (!is.null(x$input$labels)) label_text(x$input, x$labels)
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

coef.hetcp_segmentation <- function(object, ...) {
  rows <- segment_lengths(object)
  means <- object$means
  rownames(means) <- paste0(cumsum(rows) - rows + 1L, ":", cumsum(rows))
  means
}

# A detection holds its level only where that is not the segments' means.
level_of <- function(fit) {
  if (!is.null(fit$components$level)) return(fit$components$level)
  fit$means[rep(seq_len(nrow(fit$means)), segment_lengths(fit)), , drop = FALSE]
}

component <- function(fit, name) if (is.null(fit$components[[name]])) 0 else fit$components[[name]]

explained <- function(fit) component(fit, "season") + component(fit, "covariates")

fitted_values <- function(fit) level_of(fit) + explained(fit)

with_time <- function(fit) utils::modifyList(fit$input, list(tsp = fit$tsp))

fitted.hetcp_segmentation <- function(object, ...) as_series(fitted_values(object), with_time(object))

residuals.hetcp_segmentation <- function(object, ...) {
  as_series(measured(object$input) - fitted_values(object), with_time(object))
}

follow_up <- function(action, fit, level = NULL) {
  if (!is.null(fit$tables[[action]])) return(fit$tables[[action]])
  options <- fit$options
  # "auto" once stood for a number of rows, which the object holds.
  if (is.null(fit$version) && identical(options$dependence, "auto")) options$dependence <- fit$dependence
  stored <- list(method = c(fit$procedure, "segment")[1], change_points = as.list(fit$change_points), level = level)
  ask_python(action, fit$input, options, stored, quiet = TRUE)
}

with_labels <- function(table, input) {
  table[c("label", "lower_label", "upper_label")] <- lapply(
    table[c("change_point", "lower", "upper")], shown_after, input = input
  )
  table
}

confint.hetcp_segmentation <- function(object, parm, level = 0.95, ...) {
  # A detection holds its 95% intervals, which so stay as the release that saved it gave them.
  is_stored <- identical(level, 0.95) && !is.null(object$changes$lower)
  result <- if (is_stored) object$changes else follow_up("confint", object, level)
  table <- with_labels(data.frame(lapply(result[c("change_point", "lower", "upper")], as_vector, "integer")), object$input)
  if (missing(parm)) table else table[parm, ]
}

contributions <- function(object) {
  if (inherits(object, "hetcp_analysis")) return(by_part(object, contributions))
  require_segmentation(object)
  result <- follow_up("contributions", object)
  change_points <- as_vector(result$change_point, "integer")
  numbers <- intersect(c("shift", "std_error", "z", "share", "low", "high", "percent"), names(result))
  table <- data.frame(
    change_point = change_points, label = shown_after(object$input, change_points),
    column = as_vector(result$column, "character"), lapply(result[numbers], as_vector)
  )
  if ("moved" %in% names(result)) table$moved <- as_vector(result$moved, "logical")
  table
}

require_segmentation <- function(object) {
  if (!inherits(object, "hetcp_segmentation")) {
    stop("object must be the result of detect_changes(), segment() or analyze()", call. = FALSE)
  }
}
