# The whole jobs, and the verbs of results that hold one segmentation per group.

analyze <- function(x, by = NULL, report = NULL, intervals = "auto", min_size = 2, recenter = FALSE,
                    confidence = 0.95, alpha = 0.05, n_resamples = NULL, multipliers = "gaussian",
                    standardize = FALSE, nan_policy = "raise", dependence = NULL, alternative = "dense",
                    seed = NULL, n_jobs = NULL, progress = NULL) {
  options <- options_of(environment(), leave_out = c("x", "by", "report"))
  given <- with_groups(x, by)
  whole_job("analyze", as_input(given$x), given$groups, options, report, deparse1(substitute(x)))
}

detect_changes <- function(x, by = NULL, report = NULL, n_changes = NULL, min_size = 2, dependence = "auto",
                           alpha = 0.05, n_resamples = 999, nan_policy = "omit", seed = NULL, n_jobs = NULL,
                           progress = NULL, trend = "auto", periods = "auto", min_shift = NULL,
                           scheduler = NULL, covariates = NULL, holidays = NULL, exposure = NULL, weights = NULL,
                           data = NULL) {
  periods <- as_periods(periods)
  if (!is.null(names(min_shift))) min_shift <- as.list(min_shift)
  # As in lm(), the data follow a formula. R matches them to the first of these that was not named.
  for (place in if (inherits(x, "formula") && is.null(data)) c("by", "report")) {
    if (is.null(dim(get(place)))) next
    data <- get(place)
    assign(place, NULL)
  }
  options <- options_of(environment(), c("x", "by", "report", "covariates", "holidays", "exposure", "weights", "data"))
  if (!is.null(holidays)) options$holidays <- as_holidays(holidays)
  given <- with_all_known(x, data, by, covariates, exposure, weights)
  name <- deparse1(if (inherits(x, "formula")) x[[2]] else substitute(x))
  job <- whole_job("detect", given$input, given$groups, options, report, name)
  if (!is.null(by)) return(job)
  fit <- c(job$parts[[1]], job[c("verdict", "changes", "warnings", "notes", "text", "brief")])
  structure(fit, class = c("hetcp_detection", "hetcp_segmentation"))
}

# Python has no difftime.
as_periods <- function(periods) {
  if (is.list(periods)) return(lapply(unname(periods), as_periods))
  if (inherits(periods, "difftime")) return(sprintf("%.3fs", as.numeric(periods, units = "secs")))
  as.vector(periods)
}

with_groups <- function(x, by) {
  if (is.data.frame(x) && is.character(by) && length(by) == 1) {
    if (!by %in% names(x)) stop("by: there is no column '", by, "'", call. = FALSE)
    groups <- x[[by]]
    x[[by]] <- NULL
    by <- groups
  }
  if (!is.null(by) && length(by) != NROW(x)) stop("by must give one group for each of the ", NROW(x), " rows", call. = FALSE)
  list(x = x, groups = if (!is.null(by)) as.character(by))
}

whole_job <- function(action, input, groups, options, report, name) {
  check_order(input, if (is.null(groups)) 1 else groups)
  extra <- list(report = if (!is.null(report)) path.expand(report), notes = as.list(input$notes))
  result <- ask_python(action, input, c(options, list(by = if (!is.null(groups)) as.list(groups))), extra)
  parts <- lapply(result$parts, function(part) {
    own <- utils::modifyList(options, list(alpha = part$alpha, n_resamples = part$n_resamples, confidence = NULL))
    rows <- if (is.null(groups)) input else rows_of(input, which(groups == part$group))
    fit <- as_segmentation(part, rows, own, if (is.null(groups)) name else part$group, sub("analyze", "segment", action))
    if (action == "detect") with_allowances(fit, part) else fit
  })
  if (!is.null(groups)) names(parts) <- vapply(result$parts, `[[`, "", "group")
  changes <- data.frame(lapply(result$changes, as_vector, "any"))
  changes[c("change_point", "lower", "upper")] <- lapply(changes[c("change_point", "lower", "upper")], as.integer)
  labelled <- Map(function(fit, own) with_labels(changes[own, ], fit$input), parts, rows_by_part(parts))
  tests <- lapply(c(single = "single", multiple = "multiple", variance = "variance"), function(test) {
    as_vector(lapply(result$parts, `[[`, test))
  })
  structure(
    list(
      verdict = result$verdict, changes = bind_tables(labelled), warnings = as_vector(result$warnings, "character"),
      notes = as_vector(result$notes, "character"), seed = options$rng, text = result$text, brief = result$brief,
      parts = parts, groups = groups, input = input, tests = if (action == "analyze") data.frame(tests), version = 2L
    ),
    class = "hetcp_analysis"
  )
}

rows_by_part <- function(parts) {
  counts <- lengths(lapply(parts, `[[`, "change_points"))
  split(seq_len(sum(counts)), factor(rep(seq_along(parts), counts), seq_along(parts)))
}

bind_tables <- function(tables) {
  filled <- Filter(nrow, unname(tables))
  table <- if (length(filled)) do.call(rbind, filled) else tables[[1]]
  rownames(table) <- NULL
  table
}

with_allowances <- function(fit, part) {
  rows <- as_vector(part$outliers$row, "integer")
  fit$outliers <- data.frame(
    row = rows + 1L, label = shown_after(fit$input, rows), column = as_vector(part$outliers$column, "character"),
    value = as_vector(part$outliers$value)
  )
  fit$noise_level <- as_vector(part$noise_level)
  fit$autocorrelation <- part$autocorrelation
  fit$drifting <- as_vector(part$drifting, "character")
  fit$periods <- as_vector(part$periods)
  fit$events <- as_events(part$events, fit$input)
  fit$coefficients <- as_coefficients(part$coefficients)
  fit$major_changes <- as_vector(part$major_changes, "integer")
  fit$components <- lapply(part$components, function(packed) array(unpack(packed), dim(fit$input$values), dimnames(fit$input$values)))
  fit
}

# The warnings were raised when the result was made, so only summary() repeats them.
print.hetcp_analysis <- function(x, ...) {
  cat(c(x$brief, x$text)[1], "\n", sep = "")
  if (!is.null(x$brief) && length(x$warnings)) cat("\nThis came with a warning, which summary() repeats.\n")
  invisible(x)
}

print.hetcp_detection <- print.hetcp_analysis

summary.hetcp_analysis <- function(object, ...) structure(object["text"], class = "hetcp_analysis")

summary.hetcp_detection <- summary.hetcp_analysis

as.data.frame.hetcp_analysis <- function(x, row.names = NULL, optional = FALSE, ...) {
  as.data.frame(x$changes, row.names = row.names)
}

as.data.frame.hetcp_detection <- as.data.frame.hetcp_analysis

parts_of <- function(analysis) {
  if (is.null(analysis$parts)) {
    stop("this analysis was saved by hetcp 0.1.0, which kept no data; run analyze() again", call. = FALSE)
  }
  analysis$parts
}

by_part <- function(analysis, table_of, ...) {
  tables <- lapply(parts_of(analysis), table_of, ...)
  if (is.null(analysis$groups)) return(tables[[1]])
  bind_tables(Map(function(group, table) cbind(group = rep(group, nrow(table)), table), names(tables), tables))
}

confint.hetcp_analysis <- function(object, parm, level = 0.95, ...) {
  columns <- c("group", "change_point", "lower", "upper", "label", "lower_label", "upper_label")
  table <- if (is.null(object$parts) && missing(level)) {
    object$changes[intersect(columns, names(object$changes))]
  } else {
    by_part(object, confint, level = level)
  }
  if (missing(parm)) table else table[parm, ]
}

coef.hetcp_analysis <- function(object, ...) {
  means <- lapply(parts_of(object), coef)
  for (group in names(means)) rownames(means[[group]]) <- paste(group, rownames(means[[group]]))
  do.call(rbind, means)
}

# NA in a group that was too short.
fitted_by_group <- function(analysis) {
  parts <- parts_of(analysis)
  if (is.null(analysis$groups)) return(fitted_values(parts[[1]]))
  values <- NA * analysis$input$values
  for (k in seq_along(parts)) values[analysis$groups == names(parts)[k], ] <- fitted_values(parts[[k]])
  values
}

fitted.hetcp_analysis <- function(object, ...) as_series(fitted_by_group(object), object$input)

residuals.hetcp_analysis <- function(object, ...) as_series(-(fitted_by_group(object) - measured(object$input)), object$input)
