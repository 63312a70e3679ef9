# What happened: the steps, ramps, bends, bursts and changes of noise of a detection.

as_events <- function(columns, input) {
  rows <- lapply(columns[c("row", "start", "end")], as_vector, "integer")
  data.frame(
    kind = as_vector(columns$kind, "character"), rows, label = shown_after(input, rows$row),
    pvalue = as_vector(columns$pvalue), column = as_vector(columns$column, "character"),
    size = as_vector(columns$size), percent = as_vector(columns$percent),
    prominence = as_vector(columns$prominence), major = as_vector(columns$major, "logical"),
    size_low = as_vector(columns$size_low), size_high = as_vector(columns$size_high)
  )
}

events <- function(object) {
  if (inherits(object, "hetcp_analysis")) return(by_part(object, events))
  if (!inherits(object, "hetcp_segmentation") || !identical(object$procedure, "detect")) {
    stop("object must be the result of detect_changes(); as.data.frame() gives the changes of the others", call. = FALSE)
  }
  if (!is.null(object$events)) {
    # What 0.3.0 saved was not ranked, and its sizes had no intervals.
    table <- object$events
    lacking <- list(prominence = NA_real_, major = NA, size_low = NA_real_, size_high = NA_real_)
    for (name in setdiff(names(lacking), names(table))) table[[name]] <- rep(lacking[[name]], nrow(table))
    return(table)
  }
  # What 0.2.0 saved has steps only.
  clearest <- contributions(object)
  clearest <- clearest[!duplicated(clearest$change_point), ]
  rows <- object$change_points
  unknown <- rep(NA, length(rows))
  as_events(list(
    kind = rep("step", length(rows)), row = rows, start = rows, end = rows, pvalue = object$pvalues,
    column = clearest$column, size = clearest$shift, percent = unknown, prominence = unknown, major = unknown,
    size_low = unknown, size_high = unknown
  ), object$input)
}

# Per event. Bursts and changes of noise are neither major nor minor.
is_minor <- function(events) {
  if (is.null(events$major)) return(logical(NROW(events)))
  events$kind %in% c("step", "ramp", "bend") & !events$major
}
