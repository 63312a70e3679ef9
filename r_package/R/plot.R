plot.hetcp_segmentation <- function(x, level = 0.95, main = x$data.name, xlab = "row", ylab = NULL, ...) {
  values <- x$input$values
  rows <- seq_len(nrow(values))
  if (is.null(ylab)) ylab <- if (ncol(values) == 1) colnames(values) else "column"
  if (ncol(values) == 1) {
    graphics::plot(rows, values, type = "l", col = "grey50", main = main, xlab = xlab, ylab = ylab, xaxt = "n", ...)
    graphics::lines(rows, fitted(x), col = "#c2410c", lwd = 2)
  } else {
    graphics::image(
      rows, seq_len(ncol(values)), pmin(pmax(scale(values), -2.5), 2.5), zlim = c(-2.5, 2.5),
      col = grDevices::hcl.colors(63, "RdBu", rev = TRUE), main = main, xlab = xlab, ylab = ylab, xaxt = "n", ...
    )
  }
  ticks <- intersect(pretty(rows), rows)
  graphics::axis(1, ticks, if (is.null(x$input$labels)) ticks else format(x$input$labels[ticks]))
  graphics::abline(v = x$change_points + 0.5, lwd = 2)
  if (!is.null(level) && length(x$change_points)) {
    limits <- confint(x, level = level)
    above <- graphics::grconvertY(1.02, "npc")
    graphics::segments(limits$lower, above, limits$upper + 1, above, col = "#c2410c", lwd = 5, lend = 2, xpd = TRUE)
  }
  invisible(x)
}

plot.hetcp_test <- function(x, main = x$method, ...) {
  if (is.null(x$process)) {
    span <- range(x$null_distribution, x$statistic)
    graphics::hist(x$null_distribution, breaks = 40, xlim = span, main = main, xlab = "statistic", ...)
    graphics::abline(v = c(x$statistic, x$critical_value), lty = 1:2, col = c("black", "#c2410c"))
  } else {
    graphics::plot(x$process, type = "l", ylim = range(x$process$statistic, x$critical_value), main = main, ...)
    graphics::abline(h = x$critical_value, lty = 2, col = "#c2410c")
  }
  invisible(x)
}
