# A monitor is a value like any other: update() returns a new one, and its state is a raw vector.

KEPT_ALARMS <- 100

monitor <- function(x, patience = 10000, min_shift = NULL, direction = "both", periods = "auto", trend = "auto",
                    seed = NULL, n_jobs = NULL, covariates = NULL, holidays = NULL, exposure = NULL) {
  periods <- as_periods(periods)
  if (!is.null(names(min_shift))) min_shift <- as.list(min_shift)
  options <- options_of(environment())
  if (!is.null(holidays)) options$holidays <- as_holidays(holidays)
  for (name in names(Filter(length, list(covariates = covariates, exposure = exposure)))) {
    if (!is.character(options[[name]]) || !all(options[[name]] %in% colnames(x))) {
      stop("a monitor finds its ", name, " in every new row; name columns of x", call. = FALSE)
    }
  }
  x <- without_integer64(x)
  aside <- unique(c(covariates, exposure))
  series <- if (is.data.frame(x) && !length(aside)) series_of(x)
  input <- as_measurements(without_columns(x, c(aside, series)), if (length(series)) as_keys(as.list(x)[series]))
  input$texts <- columns_of(x, c(aside, series))
  input <- in_time_order(input, for_monitor = TRUE)
  columns <- colnames(input$values)
  object <- list(
    columns = columns, is_named = !is.null(colnames(x)), others = setdiff(colnames(x), columns), aside = c(aside, series),
    label_name = input$label_name, no_label = if (!is.null(input$labels)) shown(input, input$labels)[NA_integer_],
    notes = input$notes, seed = options$rng, n_jobs = n_jobs, version = 2L
  )
  after(structure(object, class = "hetcp_monitor"), ask_python("monitor", with_exact_times(input), options), input)
}

# In a long table, the name of the column that tells its series apart.
series_of <- function(x) {
  texts <- Filter(is_words, as.list(x))
  if (!length(texts)) return(NULL)
  is_kept <- vapply(x, is.numeric, NA) | names(x) %in% label_column(x)$label_name
  input <- as_input(ungrouped(x)[is_kept])
  input$texts <- texts[setdiff(names(texts), input$label_name)]
  ask_python("monitor_series", input, list(rng = 0), quiet = TRUE)$name
}

columns_of <- function(x, names) {
  if (length(names)) lapply(stats::setNames(nm = intersect(names, colnames(x))), function(name) if (is.data.frame(x)) x[[name]] else as.vector(x[, name]))
}

update.hetcp_monitor <- function(object, newdata, ...) {
  if (...length()) stop("update() takes only new rows; call monitor() again to change a setting", call. = FALSE)
  input <- in_time_order(new_rows(object, newdata), for_monitor = TRUE)
  after(object, ask_python("monitor_update", with_exact_times(input), object["n_jobs"], object$state), input)
}

# A few rows do not show which columns are labels, so those of the history are taken for them.
new_rows <- function(object, x) {
  if (is.list(x) && !is.data.frame(x)) x <- data.frame(x, check.names = FALSE)
  x <- without_integer64(x)
  if (is.null(dim(x)) && length(x) && length(c(object$columns, object$aside)) > 1) x <- t(x)
  is_named <- object$is_named && !is.null(colnames(x))
  labels <- if (is.data.frame(x) && any(object$label_name %in% names(x))) x[[object$label_name]]
  texts <- columns_of(x, object$aside)
  new_words <- if (is.data.frame(x)) setdiff(names(Filter(function(column) is_words(column) && !is_mostly_numbers(column), as.list(x))), object$columns)
  if (is_named && length(c(object$others, new_words))) x <- x[, !colnames(x) %in% c(object$others, new_words), drop = FALSE]
  input <- as_input(x)
  input$texts <- texts
  if (!is.null(labels)) input[c("labels", "label_name")] <- list(if (is.null(as_dates(labels))) labels else as_dates(labels), object$label_name)
  if (is.null(object$no_label)) input$labels <- NULL
  if (!is_named) colnames(input$values) <- NULL
  input
}

# As text, a time would be spelt to suit the rows that come with it.
with_exact_times <- function(input) {
  labels <- input$labels
  if (!inherits(labels, c("Date", "POSIXct"))) return(input)
  is_date <- inherits(labels, "Date")
  zone <- if (!is_date) Find(function(name) isTRUE(nzchar(name)), c(attr(labels, "tzone")[1], Sys.getenv("TZ")))
  if (!is_date && is.null(zone)) zone <- suppressWarnings(Sys.timezone())
  microseconds <- round(as.numeric(labels) * if (is_date) 864e8 else 1e6)
  input$times <- list(microseconds = pack(microseconds), zone = if (anyNA(zone)) "UTC" else zone)
  input$labels <- NULL
  input
}

after <- function(object, answer, input) {
  field <- function(name, mode = "double") as_vector(lapply(answer$alarms, `[[`, name), mode)
  rows <- field("row") + 1
  labels <- if (is.null(object$no_label)) rows else object$no_label[rep(1L, length(rows))]
  if (length(rows) && identical(class(shown(input, input$labels)), class(object$no_label)) && length(input$labels)) {
    labels <- shown(input, input$labels)[rows - object$n_rows]
    if (is.character(labels)) labels <- field("label", "character")
  }
  object$columns <- as_vector(answer$columns, "character")
  # An alarm has the columns of its own time.
  shifts <- vapply(answer$alarms, function(alarm) as_vector(alarm$shifts)[match(object$columns, names(alarm$shifts))], numeric(length(object$columns)))
  object$shifts <- matrix(shifts, length(rows), length(object$columns), TRUE, list(NULL, object$columns))
  clearest <- vapply(answer$alarms, function(alarm) alarm$columns[[1]], "")
  object$alarms <- data.frame(
    row = rows, label = labels, change_point = field("change_point"), column = clearest,
    shift = object$shifts[cbind(seq_along(rows), match(clearest, object$columns))], text = field("text", "character")
  )
  past <- if (is.null(object$past)) object$alarms else bind_tables(list(object$past, object$alarms))
  object$past <- utils::tail(past, KEPT_ALARMS)
  object[c("state", "text", "n_rows")] <- answer[c("state", "text", "n_rows")]
  object
}

print.hetcp_monitor <- function(x, ...) {
  writeLines(c(x$text, strwrap(x$notes), if (nrow(x$alarms)) c("", x$alarms$text)))
  invisible(x)
}

as.data.frame.hetcp_monitor <- function(x, row.names = NULL, optional = FALSE, ...) {
  as.data.frame(x$past, row.names = row.names)
}

plot.hetcp_monitor <- function(x, main = NULL, ...) {
  stream <- ask_python("monitor_picture", list(values = matrix(0, 0, 1)), list(rng = 0), x$state)
  scores <- as_vector(stream$scores)
  rows <- stream$first + seq_along(scores)
  alarms <- matrix(as_vector(stream$alarms), 2) + 1
  lane <- function(values, ...) {
    draw(graphics::plot, list(x = rows, y = values, type = "l", col = "grey50", xaxt = "n", xlab = ""), ...)
    edges <- graphics::grconvertY(0:1, "npc")
    shade <- function(from, to, colour) graphics::rect(from, edges[1], to, edges[2], col = colour, border = NA)
    shade(graphics::grconvertX(0, "npc"), stream$history_rows + 0.5, "#00000012")
    if (length(alarms)) shade(alarms[1, ] - 0.5, alarms[2, ], grDevices::adjustcolor(ACCENT, 0.2))
    graphics::abline(v = alarms[2, ], col = ACCENT, lwd = 1.5)
  }
  before <- graphics::par(mfrow = c(length(stream$frame) + 1, 1), mar = c(0.3, 4.6, 0.6, 1), oma = c(4, 0, 3, 0))
  on.exit(graphics::par(before))
  for (line in stream$frame) {
    name <- if (x$is_named || stream$columns > 1) line$name else "value"
    draw(lane, list(values = as_vector(line$values), ylim = as_vector(line$span), ylab = name), ...)
  }
  top <- 2 * stream$threshold
  lane(pmin(scores, top), ylim = c(0, top), ylab = "score", col = "black")
  graphics::abline(h = stream$threshold, col = ACCENT, lty = 2)
  ticks <- intersect(pretty(rows), rows)
  graphics::axis(1, ticks, if (length(stream$labels)) unlist(stream$labels)[ticks - stream$first] else TRUE)
  if (is.null(main)) main <- sprintf("%d alarm%s in the last %d rows", ncol(alarms), if (ncol(alarms) == 1) "" else "s", length(rows))
  graphics::title(main, xlab = if (!length(stream$labels)) "row", outer = TRUE)
  invisible(x)
}
