analyze <- function(x, by = NULL, report = NULL, intervals = "auto", min_size = 2, recenter = FALSE,
                    confidence = 0.95, alpha = 0.05, n_resamples = NULL, multipliers = "gaussian",
                    standardize = FALSE, nan_policy = "raise", dependence = NULL, alternative = "dense",
                    seed = NULL, n_jobs = NULL) {
  if (is.data.frame(x) && is.character(by) && length(by) == 1) {
    if (!by %in% names(x)) stop("by: there is no column '", by, "'", call. = FALSE)
    column <- by
    by <- x[[column]]
    x <- x[names(x) != column]
  }
  if (!is.null(by)) by <- as.list(as.character(by))
  options <- options_of(environment(), leave_out = c("x", "report"))
  result <- ask_python("analyze", as_input(x), options, if (!is.null(report)) path.expand(report))
  changes <- data.frame(lapply(result$changes, as_vector, "any"))
  structure(
    list(
      verdict = result$verdict, changes = changes, warnings = as_vector(result$warnings, "character"),
      notes = as_vector(result$notes, "character"), seed = options$rng, text = result$text
    ),
    class = "hetcp_analysis"
  )
}

print.hetcp_analysis <- function(x, ...) {
  cat(x$text, "\n", sep = "")
  invisible(x)
}

as.data.frame.hetcp_analysis <- function(x, row.names = NULL, optional = FALSE, ...) {
  as.data.frame(x$changes, row.names = row.names)
}
