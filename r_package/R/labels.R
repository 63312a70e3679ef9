# Row labels: of a change, as text, and as the time of a series.

# The label of the first row after each change.
labels_after <- function(input, change_points) {
  if (is.null(input$labels)) change_points + 1L else input$labels[change_points + 1L]
}

# For a table. The times of a monthly or quarterly series stay numbers, but read "Dec 2020".
shown <- function(input, labels) {
  if (!any(input$tsp[3] %in% c(4, 12))) return(labels)
  structure(as.numeric(labels), frequency = input$tsp[3], class = "hetcp_time")
}

shown_after <- function(input, change_points) shown(input, labels_after(input, change_points))

label_text <- function(input, labels) {
  is_monthly <- inherits(labels, "Date") && all(format(input$labels, "%d") == "01", na.rm = TRUE)
  if (is_monthly) return(paste(month.abb[as.integer(format(labels, "%m"))], format(labels, "%Y")))
  if (inherits(labels, "POSIXct") && any(diff(as.numeric(input$labels)) %% 1 > 0, na.rm = TRUE)) {
    return(format(labels + 5e-7, "%Y-%m-%d %H:%M:%OS6")) # R cuts off the digits, and does not round them
  }
  labels <- shown(input, labels)
  if (is.object(labels)) trimws(format(labels)) else as.character(labels)
}

format.hetcp_time <- function(x, ...) {
  frequency <- attr(x, "frequency")
  count <- round(as.numeric(x) * frequency)
  part <- count %% frequency + 1
  if (frequency == 12) sprintf("%s %d", month.abb[part], count %/% 12) else sprintf("%d Q%d", count %/% 4, part)
}

as.character.hetcp_time <- function(x, ...) format(x)

print.hetcp_time <- function(x, ...) {
  print(format(x), ...)
  invisible(x)
}

`[.hetcp_time` <- function(x, ...) structure(as.numeric(x)[...], frequency = attr(x, "frequency"), class = class(x))

as.data.frame.hetcp_time <- function(x, row.names = NULL, optional = FALSE, ...) {
  as.data.frame.vector(x, row.names, optional, nm = "x")
}

# The coordinates of a plot: the labels if they are times or numbers that rise, and else row numbers.
time_of <- function(input) {
  labels <- input$labels
  is_time <- !is.null(labels) && !is.character(labels) && !is.factor(labels)
  rises <- is_time && !anyNA(labels) && !is.unsorted(as.numeric(labels), strictly = TRUE)
  if (rises) labels else seq_len(nrow(input$values))
}

# `values` in the form that the data had.
as_series <- function(values, input) {
  if (!is.null(input$tsp)) return(stats::ts(values, start = input$tsp[1], frequency = input$tsp[3]))
  if (identical(input$series, "xts")) return(xts::xts(values, input$labels))
  if (identical(input$series, "zoo")) return(zoo::zoo(values, input$labels))
  if (!is.null(input$labels)) rownames(values) <- as.character(input$labels)
  as_given <- if (is.null(input$order)) seq_len(nrow(values)) else order(input$order)
  values <- values[as_given, , drop = FALSE]
  if (is.null(input$label_name)) return(values)
  structure(values, time = time_of(input)[as_given], class = c("hetcp_series", class(values)))
}

lines.hetcp_series <- function(x, ...) graphics::matlines(as.numeric(attr(x, "time")), x[, ], ...)

print.hetcp_series <- function(x, ...) {
  print(x[, , drop = FALSE], ...)
  invisible(x)
}
