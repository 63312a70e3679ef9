# Pictures, in the coordinates of the series' own time.

ACCENT <- "#c2410c"
MOST_LINES <- 6
MARKS <- data.frame(
  row.names = c("step", "ramp", "bend", "burst", "noise", "minor"),
  col = c("black", "black", "#1d4ed8", "#ca8a04", "#047857", "grey70"),
  lty = c(1, 0, 2, 0, 3, 1), pch = c(NA, 22, NA, 25, NA, NA), fill = c(NA, "#1f29331a", NA, "#ca8a04", NA, NA)
)
FAINT <- 0.3 # the opacity of a minor event

shaded <- function(colour, is_faint) ifelse(is_faint, grDevices::adjustcolor(colour, FAINT), colour)

# The user's arguments win.
draw <- function(how, defaults, ...) do.call(how, utils::modifyList(defaults, list(...)), quote = TRUE)

plot.hetcp_segmentation <- function(x, level = 0.95, main = x$data.name, xlab = NULL, ylab = NULL, ...) {
  limits <- limits_to_draw(x, level)
  draw_fit(as_drawn(x), limits, main, xlab, ylab, ...)
  invisible(x)
}

draw_fit <- function(x, limits, main, xlab, ylab, ...) {
  values <- x$input$values
  if (is.null(xlab)) xlab <- axis_title(x)
  if (ncol(values) > MOST_LINES) {
    draw_heat_map(x, main = main, xlab = xlab, ylab = c(ylab, "")[1], ...)
    draw_changes(x, limits)
    draw_axis(x)
    draw_event_key(x)
    return()
  }
  is_stacked <- ncol(values) > 1
  if (is_stacked) {
    before <- graphics::par(mfrow = c(ncol(values), 1), mar = c(0.3, 4.6, 0.6, 1), oma = c(4, 0, 3, 0))
    on.exit(graphics::par(before))
  }
  for (j in seq_len(ncol(values))) {
    name <- if (is.null(ylab)) sub("^V1$", if (is_stacked) "V1" else "value", colnames(values)[j]) else rep_len(ylab, j)[j]
    draw_line(x, j, main = if (!is_stacked) main, xlab = if (is_stacked) "" else xlab, ylab = name, ...)
    draw_changes(x, if (j == 1) limits)
  }
  draw_axis(x)
  draw_event_key(x)
  if (is_stacked) graphics::title(main, xlab = xlab, outer = TRUE)
}

# Those that lie in no burst.
lone_outliers <- function(fit) {
  if (is.null(fit$outliers)) return(data.frame(row = integer(), column = character()))
  bursts <- fit$events[fit$events$kind == "burst", ]
  fit$outliers[!fit$outliers$row %in% unlist(Map(seq, bursts$start + 1, bursts$end)), ]
}

draw_line <- function(fit, j, ...) {
  time <- as.numeric(time_of(fit$input))
  values <- measured(fit$input)[, j]
  outliers <- lone_outliers(fit)
  outliers <- outliers$row[outliers$column == colnames(fit$means)[j]]
  ordinary <- replace(values, outliers, NA)
  span <- if (all(is.na(ordinary))) 0:1 else range(ordinary, na.rm = TRUE)
  draw(graphics::plot, list(x = time, y = ordinary, type = "l", col = "grey50", xaxt = "n", ylim = span), ...)
  if (length(explained(fit)) > 1) {
    graphics::lines(time, fitted_values(fit)[, j], col = grDevices::adjustcolor(ACCENT, 0.3))
  }
  # What 0.2.0 saved has no level for a column that drifts.
  is_unknown <- is.null(fit$events) && colnames(fit$means)[j] %in% fit$drifting
  graphics::lines(time, level_of(fit)[, j], col = ACCENT, lwd = 2, lty = if (is_unknown) 0 else 1)
  if (is_unknown) graphics::legend("topleft", "drifts", bty = "n", text.col = "#047857")
  graphics::points(time[outliers], pmin(pmax(values[outliers], span[1]), span[2]), pch = 4)
  if (anyNA(values)) graphics::rug(time[is.na(values)], col = "#7c3aed", lwd = 1.5, quiet = TRUE)
}

draw_heat_map <- function(fit, col = grDevices::hcl.colors(63, "RdBu", rev = TRUE), ...) {
  values <- measured(fit$input)
  time <- as.numeric(time_of(fit$input))
  cells <- heat_of(fit)
  top <- hottest(cells)
  if (length(col) == 1) col <- grDevices::colorRampPalette(c("#2166ac", "white", col))(63)
  width <- diff(range(time))
  columns <- seq_len(ncol(values))
  defaults <- list(
    x = time, y = columns, z = pmin(pmax(cells, -top), top), zlim = c(-top, top), col = col, axes = FALSE,
    xlim = range(time) + width * c(0, 0.14), ylim = c(ncol(values) + 0.5, 0.5)
  )
  draw(graphics::image, defaults, ...)
  if (anyNA(values)) graphics::image(time, columns, ifelse(is.na(values), 1, NA), col = "grey60", add = TRUE)
  named <- seq(1, ncol(values), by = ceiling(ncol(values) / 20))
  graphics::axis(2, named, substr(colnames(values)[named], 1, 9), las = 1, cex.axis = 0.7, mgp = c(3, 0.6, 0))
  outliers <- lone_outliers(fit)
  graphics::points(time[outliers$row], match(outliers$column, colnames(values)), pch = 4, cex = 0.6)
  draw_key(col, top, anyNA(values))
}

# Inside the plot region, so that the margins stay as they were for what the user adds.
draw_key <- function(colours, top, has_gaps) {
  across <- function(share) graphics::grconvertX(share, "npc")
  up <- function(share) graphics::grconvertY(0.15 + 0.75 * share, "npc")
  edges <- up(seq(0, 1, length.out = length(colours) + 1))
  graphics::rect(across(0.9), edges[-1], across(0.925), edges[-length(edges)], col = colours, border = NA)
  marks <- heat_marks(top)
  label <- function(x, y, text, side) graphics::text(across(x), up(y), text, adj = side, cex = 0.7, xpd = NA)
  label(0.935, 0.5 + asinh(marks / 1.5) / (2 * top), marks, 0)
  label(0.9, 1.07, "noise SDs", 0)
  if (has_gaps) graphics::rect(across(0.9), up(-0.12), across(0.925), up(-0.06), col = "grey60", border = NA)
  if (has_gaps) label(0.935, -0.09, "missing", 0)
}

between_rows <- function(time, change_points) {
  (as.numeric(time[change_points]) + as.numeric(time[change_points + 1])) / 2
}

draw_events <- function(events, time, mark) {
  edges <- graphics::grconvertY(0:1, "npc")
  is_faint <- is_minor(events)
  if (events$kind[1] == "ramp") {
    graphics::rect(
      between_rows(time, events$start), edges[1], between_rows(time, events$end), edges[2],
      col = shaded(mark$fill, is_faint), border = shaded(mark$col, is_faint)
    )
  } else if (events$kind[1] == "burst") {
    middles <- between_rows(time[c(1, seq_along(time))], (events$start + events$end + 1) %/% 2)
    graphics::points(middles, rep(edges[2], nrow(events)), pch = mark$pch, col = mark$col, bg = mark$fill, xpd = NA)
  } else {
    graphics::abline(v = between_rows(time, events$row), lwd = 1.5 - is_faint / 2, lty = mark$lty, col = shaded(mark$col, is_faint))
  }
}

draw_event_key <- function(fit) {
  kinds <- intersect(rownames(MARKS), ifelse(is_minor(fit$events), "minor", fit$events$kind))
  if (all(kinds == "step")) return()
  marks <- MARKS[kinds, ]
  region <- if (ncol(fit$means) %in% 2:MOST_LINES) "ndc" else "nfc"
  graphics::legend(
    graphics::grconvertX(1, region), graphics::grconvertY(0, region), kinds, col = marks$col, lty = marks$lty, lwd = 1.5,
    pch = marks$pch, pt.bg = marks$fill, xjust = 1, yjust = 0, horiz = TRUE, bty = "n", cex = 0.75, xpd = NA
  )
}

draw_changes <- function(fit, limits) {
  time <- time_of(fit$input)
  if (length(fit$borders) > 1) graphics::abline(v = fit$borders[-1] + 0.5, col = "grey80", lwd = 0.6)
  if (is.null(fit$events)) graphics::abline(v = between_rows(time, fit$change_points), lwd = 1.5)
  for (kind in unique(fit$events$kind)) draw_events(fit$events[fit$events$kind == kind, ], time, MARKS[kind, ])
  if (is.null(limits)) return()
  above <- graphics::grconvertY(1.02, "npc")
  ends <- as.numeric(time)[c(limits$lower, limits$upper + 1)]
  colours <- shaded(ACCENT, !is.null(fit$major_changes) & !fit$change_points %in% fit$major_changes)
  graphics::segments(ends[seq_len(nrow(limits))], above, ends[-seq_len(nrow(limits))], above, col = colours, lwd = 5, lend = 2, xpd = NA)
}

draw_axis <- function(fit) {
  if (length(fit$borders) < 2) return(draw_time_axis(fit$input))
  ticks <- chromosome_ticks(fit)
  graphics::axis(1, ticks, names(ticks), tick = FALSE, cex.axis = 0.8, gap.axis = 0.25)
}

draw_time_axis <- function(input, time = time_of(input)) {
  ticks <- pretty(if (inherits(time, c("Date", "POSIXct"))) time else as.numeric(time))
  texts <- if (is.object(ticks)) attr(ticks, "labels") else format(ticks, trim = TRUE)
  inside <- as.numeric(ticks) >= as.numeric(time[1]) & as.numeric(ticks) <= as.numeric(time[length(time)])
  ticks <- as.numeric(ticks)
  if (!is.null(input$labels) && !identical(time, input$labels)) { # row numbers stand for the labels
    inside <- inside & ticks %% 1 == 0
    texts[inside] <- label_text(input, input$labels[ticks[inside]])
  } else if (inherits(shown(input, time), "hetcp_time") && any(ticks %% 1 != 0)) {
    ticks <- round(ticks * input$tsp[3]) / input$tsp[3]
    texts <- label_text(input, ticks)
  }
  graphics::axis(1, ticks[inside], texts[inside])
}

plot.hetcp_analysis <- function(x, ...) {
  parts <- panels_of(x)
  # A few columns already take a page of panels for each group.
  if (length(parts) > 1 && !ncol(parts[[1]]$means) %in% 2:MOST_LINES) {
    is_long <- length(parts[[1]]$borders) > 1 && length(parts) <= MOST_LINES
    before <- graphics::par(mfrow = if (is_long) c(length(parts), 1) else grDevices::n2mfrow(length(parts)), mar = c(4, 4, 2.5, 1))
    on.exit(graphics::par(before))
  }
  for (part in parts) plot(part, ...)
  invisible(x)
}

plot.hetcp_test <- function(x, main = x$method, ...) {
  if (is.null(x$process)) {
    span <- range(x$null_distribution, x$statistic)
    draw(graphics::hist, list(x = x$null_distribution, breaks = 40, xlim = span, main = main, xlab = "statistic"), ...)
    graphics::abline(v = c(x$statistic, x$critical_value), lty = 1:2, col = c("black", ACCENT))
    return(invisible(x))
  }
  time <- if (is.null(x$time)) seq_len(max(x$process$location) + 1) else x$time
  defaults <- list(
    x = between_rows(time, x$process$location), y = x$process$statistic, type = "l", main = main, xaxt = "n",
    ylim = range(x$process$statistic, x$critical_value), xlab = if (is.integer(time)) "row" else "time", ylab = "statistic"
  )
  draw(graphics::plot, defaults, ...)
  draw_time_axis(NULL, time)
  graphics::abline(h = x$critical_value, lty = 2, col = ACCENT)
  invisible(x)
}

plot.hetcp_criticism <- function(x, main = x$method, ...) {
  table <- x$columns[order(x$columns$pvalue, na.last = NA), ]
  expected <- -log10(seq_len(nrow(table)) / (nrow(table) + 1))
  observed <- -log10(pmax(table$pvalue, 1e-300))
  defaults <- list(
    x = expected, y = observed, col = ifelse(table$reject, ACCENT, "black"), pch = 19, main = main,
    xlim = c(0, max(1, expected)), ylim = c(0, max(1, observed)), xlab = "expected -log10 p", ylab = "observed -log10 p"
  )
  draw(graphics::plot, defaults, ...)
  graphics::abline(0, 1, lty = 2, col = "grey50")
  named <- which(table$reject | nrow(table) <= 3)[1:3]
  if (any(!is.na(named))) graphics::text(expected[named], observed[named], table$column[named], pos = 2, cex = 0.8)
  invisible(x)
}
