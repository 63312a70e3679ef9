# The whole jobs, and the verbs of results that hold one segmentation per group.

analyze <- function(x, by = NULL, report = NULL, intervals = "auto", min_size = 2, recenter = FALSE,
                    confidence = 0.95, alpha = 0.05, n_resamples = NULL, multipliers = "gaussian",
                    standardize = FALSE, nan_policy = "raise", dependence = NULL, alternative = "dense",
                    seed = NULL, n_jobs = NULL, progress = NULL) {
  options <- options_of(environment(), leave_out = c("x", "by", "report"))
  given <- with_groups(ungrouped(x), by_from(substitute(by), tryCatch(by, error = identity), x))
  whole_job("analyze", as_input(given$x), given$keys, options, report, deparse1(substitute(x)))
}

detect_changes <- function(x, by = NULL, report = NULL, n_changes = NULL, min_size = 2, dependence = "auto",
                           alpha = 0.05, n_resamples = 999, nan_policy = "omit", seed = NULL, n_jobs = NULL,
                           progress = NULL, trend = "auto", periods = "auto", min_shift = NULL,
                           scheduler = NULL, covariates = NULL, holidays = NULL, exposure = NULL, weights = NULL,
                           data = NULL, each = FALSE) {
  periods <- as_periods(periods)
  if (!is.null(names(min_shift))) min_shift <- as.list(min_shift)
  is_formula <- inherits(x, "formula")
  bare_by <- substitute(by)
  by <- tryCatch(by, error = identity)
  # As in lm(), the data follow a formula. R matches them to the first of these that was not named.
  for (place in if (is_formula && is.null(data)) c("by", "report")) {
    if (is.null(dim(get(place)))) next
    data <- get(place)
    assign(place, NULL)
  }
  by <- by_from(bare_by, by, if (is_formula) data else x)
  options <- options_of(environment(), c("x", "by", "report", "covariates", "holidays", "exposure", "weights", "data"))
  if (!is.null(holidays)) options$holidays <- as_holidays(holidays)
  given <- with_all_known(ungrouped(x), ungrouped(data), by, covariates, exposure, weights)
  name <- deparse1(if (is_formula) x[[2]] else substitute(x))
  job <- whole_job("detect", given$input, given$keys, options, report, name)
  if (!is.null(names(job$parts))) return(job)
  fit <- c(job$parts[[1]], job[c("verdict", "warnings", "notes", "text", "brief")])
  structure(fit, class = c("hetcp_detection", "hetcp_segmentation"))
}

# Python has no difftime.
as_periods <- function(periods) {
  if (is.list(periods)) return(lapply(unname(periods), as_periods))
  if (inherits(periods, "difftime")) return(sprintf("%.3fs", as.numeric(periods, units = "secs")))
  as.vector(periods)
}

whole_job <- function(action, input, keys, options, report, name) {
  groups <- if (!is.null(keys)) joined(keys, " / ")
  input <- in_time_order(input, groups)
  extra <- list(report = if (!is.null(report)) path.expand(report), notes = as.list(input$notes))
  result <- ask_by_group(action, input, keys, options, extra)
  each <- isTRUE(options$each)
  has_groups <- each || !is.null(keys)
  places <- if (has_groups) places_of(result$parts, input, keys, each) else list(NULL)
  parts <- Map(function(part, place) {
    as_part(part, place, input, options, if (has_groups) part$group else name, sub("analyze", "segment", action))
  }, result$parts, places)
  if (has_groups) names(parts) <- vapply(result$parts, `[[`, "", "group")
  if (has_groups) result$changes$group <- rep(names(parts), lengths(rows_by_part(parts)))
  changes <- data.frame(lapply(result$changes, as_vector, "any"))
  changes[c("change_point", "lower", "upper")] <- lapply(changes[c("change_point", "lower", "upper")], as.integer)
  labelled <- Map(function(fit, own) with_labels(changes[own, ], fit$input), parts, rows_by_part(parts))
  for (k in if (action == "detect") seq_along(parts)) parts[[k]]$changes <- bind_tables(labelled[k])
  tests <- lapply(c(single = "single", multiple = "multiple", variance = "variance"), function(test) {
    as_vector(lapply(result$parts, `[[`, test))
  })
  structure(
    list(
      verdict = result$verdict, changes = bind_tables(labelled), warnings = as_vector(result$warnings, "character"),
      notes = as_vector(result$notes, "character"), seed = options$rng, text = result$text, brief = result$brief,
      parts = parts, groups = groups, input = input, tests = if (action == "analyze") data.frame(tests),
      timeline = if (has_groups) as_timeline(result$timeline, parts, input), version = 2L
    ),
    class = "hetcp_analysis"
  )
}

as_part <- function(part, place, input, options, name, procedure) {
  own <- list(alpha = part$alpha, n_resamples = part$n_resamples, confidence = NULL, each = NULL, scheduler = NULL)
  if (!is.null(place$rows)) input <- rows_of(input, place$rows)
  if (!is.null(place$column)) {
    input <- column_of(input, place$column, unpack(part$values))
    if (is.list(options$min_shift)) options$min_shift <- options$min_shift[[colnames(input$values)]]
  }
  fit <- as_segmentation(part, input, utils::modifyList(options, own), name, procedure)
  fit$place <- place
  fit$tables <- part$tables
  fit$genome <- if (!is.null(part$chromosome)) part[c("sample", "chromosome")]
  if (procedure == "detect") with_allowances(fit, part) else fit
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
  if (!is.null(part$borders)) {
    fit$borders <- stats::setNames(as_vector(part$borders$starts, "integer"), as_vector(part$borders$names, "character"))
  }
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
  if (is.null(names(tables))) return(tables[[1]])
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
  means <- do.call(rbind, means)
  if (!is.null(object$parts[[1]]$place$column)) colnames(means) <- "level"
  means
}

# NA in a group that was too short.
fitted_by_group <- function(analysis) {
  parts <- parts_of(analysis)
  if (is.null(names(parts))) return(fitted_values(parts[[1]]))
  values <- NA * analysis$input$values
  all_or <- function(chosen) if (is.null(chosen)) TRUE else chosen
  for (k in seq_along(parts)) {
    place <- if (is.null(parts[[k]]$place)) list(rows = analysis$groups == names(parts)[k]) else parts[[k]]$place
    values[all_or(place$rows), all_or(place$column)] <- fitted_values(parts[[k]])
  }
  values
}

fitted.hetcp_analysis <- function(object, ...) as_series(fitted_by_group(object), object$input)

residuals.hetcp_analysis <- function(object, ...) as_series(-(fitted_by_group(object) - measured(object$input)), object$input)
