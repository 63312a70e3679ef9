# Methods for ggplot2's autoplot, which are registered when that package is loaded.

utils::globalVariables(".data")

autoplot_segmentation <- function(object, ...) as_ggplot(list(object))

autoplot_analysis <- function(object, ...) as_ggplot(panels_of(object))

as_ggplot <- function(fits) {
  fits <- lapply(fits, as_drawn)
  are_lines <- ncol(fits[[1]]$means) <= MOST_LINES
  # One scale serves all panels, so either all of them have times or none has.
  if (!all(vapply(fits, function(fit) identical(time_of(fit$input), fit$input$labels), NA))) fits <- lapply(fits, by_rows)
  groups <- if (is.null(names(fits))) "" else make.unique(names(fits))
  cells <- do.call(rbind, unname(Map(cells_to_draw, fits, groups, are_lines)))
  marks <- do.call(rbind, unname(Map(marks_to_draw, fits, groups, are_lines)))
  panels <- unique(cells$panel)
  cells$panel <- factor(cells$panel, panels)
  marks$panel <- factor(marks$panel, panels)
  picture <- ggplot2::ggplot(cells, ggplot2::aes(x = .data$x)) +
    (if (are_lines) line_layers(cells) else heat_layers(cells)) + mark_layers(marks) + x_scale(fits) +
    ggplot2::labs(x = axis_title(fits[[1]]), y = if (length(panels) == 1 && are_lines) sub("^V1$", "value", cells$column[1]))
  if (length(panels) == 1) return(picture)
  share_rows <- length(unique(lapply(fits, function(fit) time_of(fit$input)))) == 1
  picture + ggplot2::facet_wrap("panel", ncol = ceiling(length(panels) / MOST_LINES), scales = if (share_rows) "free_y" else "free")
}

# The labels stay beside the rows, to name the ticks.
by_rows <- function(fit) {
  fit$tick_labels <- if (!is.null(fit$input$labels)) label_text(fit$input, fit$input$labels)
  fit$input["labels"] <- list(NULL)
  fit
}

# ggplot2 has scales for numbers, dates and times.
x_of <- function(fit) {
  time <- time_of(fit$input)
  if (inherits(time, c("Date", "POSIXct"))) time else as.numeric(time)
}

panel_names <- function(fit, group, are_lines) {
  columns <- make.unique(colnames(fit$means))
  if (!are_lines || length(columns) == 1) group else if (nzchar(group)) paste(group, "/", columns) else columns
}

cells_to_draw <- function(fit, group, are_lines) {
  values <- measured(fit$input)
  x <- x_of(fit)
  columns <- make.unique(colnames(fit$means))
  cells <- data.frame(
    panel = rep_len(panel_names(fit, group, are_lines), ncol(values))[col(values)], x = x[row(values)],
    column = factor(columns, rev(columns))[col(values)], value = as.vector(values), level = as.vector(level_of(fit)),
    fitted = as.vector(fitted_values(fit))
  )
  if (are_lines) return(cells)
  edges <- halfway(x, 0:length(x))
  cbind(cells, heat = as.vector(heat_of(fit)), from = edges[row(values)], to = edges[row(values) + 1])
}

halfway <- function(x, change_points) {
  before <- x[pmax(change_points, 1)]
  before + (as.numeric(x[pmin(change_points + 1, length(x))]) - as.numeric(before)) / 2
}

marks_to_draw <- function(fit, group, are_lines) {
  events <- fit$events
  if (is.null(events)) {
    points <- fit$change_points
    events <- data.frame(kind = rep("step", length(points)), row = points, start = points, end = points)
  }
  x <- x_of(fit)
  marks <- data.frame(
    kind = events$kind, opacity = ifelse(is_minor(events), FAINT, 1),
    x = halfway(x, events$row), from = halfway(x, events$start), to = halfway(x, events$end)
  )
  panels <- panel_names(fit, group, are_lines)
  cbind(panel = rep(panels, each = nrow(marks)), marks[rep(seq_len(nrow(marks)), length(panels)), ])
}

line_layers <- function(cells) {
  line <- function(y, ...) ggplot2::geom_line(ggplot2::aes(y = .data[[y]]), na.rm = TRUE, ...)
  list(
    line("value", data = cells[!is.na(cells$value), ], colour = "grey50", linewidth = 0.3),
    if (!identical(cells$fitted, cells$level)) line("fitted", colour = ACCENT, alpha = FAINT),
    line("level", colour = ACCENT, linewidth = 0.8)
  )
}

heat_layers <- function(cells) {
  top <- hottest(cells$heat)
  columns <- levels(cells$column)
  named <- seq(length(columns), 1, by = -ceiling(length(columns) / 20))
  list(
    ggplot2::geom_rect(ggplot2::aes(
      xmin = .data$from, xmax = .data$to, ymin = as.integer(.data$column) - 0.5, ymax = as.integer(.data$column) + 0.5,
      fill = pmin(pmax(.data$heat, -top), top)
    )),
    ggplot2::scale_fill_gradientn(
      name = "noise SDs", colours = grDevices::hcl.colors(63, "RdBu", rev = TRUE), limits = c(-top, top),
      na.value = "grey60", breaks = asinh(heat_marks(top) / 1.5), labels = heat_marks(top)
    ),
    ggplot2::scale_y_continuous(breaks = named, labels = columns[named], expand = c(0, 0))
  )
}

mark_layers <- function(marks) {
  if (!nrow(marks)) return(NULL)
  lasts <- marks$kind %in% c("ramp", "burst")
  list(
    ggplot2::geom_rect(
      ggplot2::aes(xmin = .data$from, xmax = .data$to, colour = .data$kind, alpha = 0.15 * .data$opacity), marks[lasts, ],
      ymin = -Inf, ymax = Inf, linewidth = 0.2, inherit.aes = FALSE, show.legend = FALSE
    ),
    ggplot2::geom_vline(
      ggplot2::aes(xintercept = .data$x, colour = .data$kind, alpha = .data$opacity), marks[!lasts, ]
    ),
    ggplot2::scale_alpha_identity(),
    ggplot2::scale_colour_manual(name = NULL, values = stats::setNames(MARKS$col, rownames(MARKS)), limits = unique(marks$kind)),
    if (all(marks$kind == "step")) ggplot2::guides(colour = "none")
  )
}

x_scale <- function(fits) {
  fit <- fits[[1]]
  is_shared <- function(name) length(unique(lapply(fits, `[[`, name))) == 1
  axis <- function(ticks, labels, ...) {
    ggplot2::scale_x_continuous(breaks = unname(ticks), labels = labels, guide = ggplot2::guide_axis(check.overlap = TRUE), ...)
  }
  if (length(fit$borders) > 1 && is_shared("borders")) {
    ticks <- chromosome_ticks(fit)
    return(list(axis(ticks, names(ticks), minor_breaks = fit$borders + 0.5), ggplot2::theme(panel.grid.major.x = ggplot2::element_blank())))
  }
  if (is.null(fit$tick_labels) || !is_shared("tick_labels")) return(NULL)
  ticks <- intersect(pretty(seq_along(fit$tick_labels)), seq_along(fit$tick_labels))
  axis(ticks, fit$tick_labels[ticks])
}
