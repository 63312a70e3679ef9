# What happened: the steps, ramps, bends, bursts and changes of noise of a detection.

as_events <- function(columns, input) {
  rows <- lapply(columns[c("row", "start", "end")], as_vector, "integer")
  data.frame(
    kind = as_vector(columns$kind, "character"), rows, label = shown_after(input, rows$row),
    pvalue = as_vector(columns$pvalue), column = as_vector(columns$column, "character"),
    size = as_vector(columns$size), percent = as_vector(columns$percent),
    prominence = as_vector(columns$prominence), major = as_vector(columns$major, "logical")
  )
}

events <- function(object) {
  if (inherits(object, "hetcp_analysis")) return(by_part(object, events))
  if (!inherits(object, "hetcp_segmentation") || !identical(object$procedure, "detect")) {
    stop("object must be the result of detect_changes(); as.data.frame() gives the changes of the others", call. = FALSE)
  }
  if (!is.null(object$events)) {
    # What 0.3.0 saved was not ranked.
    unknown <- rep(NA, nrow(object$events))
    if (is.null(object$events$major)) return(cbind(object$events, prominence = as.numeric(unknown), major = unknown))
    return(object$events)
  }
  # What 0.2.0 saved has steps only.
  clearest <- contributions(object)
  clearest <- clearest[!duplicated(clearest$change_point), ]
  rows <- object$change_points
  unknown <- rep(NA, length(rows))
  as_events(list(
    kind = rep("step", length(rows)), row = rows, start = rows, end = rows, pvalue = object$pvalues,
    column = clearest$column, size = clearest$shift, percent = unknown, prominence = unknown, major = unknown
  ), object$input)
}

# Per event. Bursts and changes of noise are neither major nor minor.
is_minor <- function(events) {
  if (is.null(events$major)) return(logical(NROW(events)))
  events$kind %in% c("step", "ramp", "bend") & !events$major
}
