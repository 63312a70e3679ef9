# What both kinds of picture show: which groups, their chromosomes end to end, and the cells of a heat map.

MOST_GROUPS <- 12

panels_of <- function(analysis) {
  parts <- parts_of(analysis)
  if (!is.null(parts[[1]]$genome)) {
    samples <- vapply(parts, function(part) part$genome$sample, "")
    parts <- lapply(split(parts, factor(samples, unique(samples))), end_to_end)
  }
  if (length(parts) <= MOST_GROUPS) return(parts)
  message("Showing ", MOST_GROUPS, " of ", length(parts), " groups, first those with changes; plot(x$parts[[k]]) shows any.")
  parts[order(!lengths(lapply(parts, `[[`, "change_points")))[seq_len(MOST_GROUPS)]]
}

# One sample's chromosomes as one fit, which serves only to be drawn.
end_to_end <- function(parts) {
  starts <- cumsum(c(0L, vapply(parts, function(part) nrow(part$input$values), 0L)))[seq_along(parts)]
  stacked <- function(of) {
    do.call(rbind, lapply(parts, function(part) array(of(part), dim(part$input$values), dimnames(part$input$values))))
  }
  shifted <- function(name, columns) {
    bind_tables(Map(function(table, start) {
      for (column in columns) table[[column]] <- table[[column]] + start
      table
    }, lapply(parts, `[[`, name), starts))
  }
  points <- function(name) unlist(Map(`+`, lapply(parts, `[[`, name), starts), use.names = FALSE)
  fit <- list(
    input = list(values = stacked(function(part) measured(part$input))), means = parts[[1]]$means,
    components = list(level = stacked(level_of)), change_points = points("change_points"),
    data.name = parts[[1]]$genome$sample, is_joined = TRUE,
    borders = stats::setNames(starts, vapply(parts, function(part) part$genome$chromosome, ""))
  )
  if (!is.null(parts[[1]]$events)) {
    fit$changes <- shifted("changes", c("lower", "upper"))
    fit$events <- shifted("events", c("row", "start", "end"))
    fit$outliers <- shifted("outliers", "row")
    fit$major_changes <- points("major_changes")
    if (any(lengths(lapply(parts, explained)) > 1)) fit$components$season <- stacked(explained)
  }
  structure(fit, class = "hetcp_segmentation")
}

# Positions start again on each chromosome, so a genome is drawn by its rows.
as_drawn <- function(fit) {
  if (length(fit$borders) > 1) fit$input[c("labels", "label_name")] <- list(NULL, "chromosome")
  fit
}

limits_to_draw <- function(fit, level) {
  if (is.null(level) || !length(fit$change_points)) return(NULL)
  if (isTRUE(fit$is_joined)) fit$changes else confint(fit, level = level)
}

axis_title <- function(fit) c(fit$input$label_name, if (is.integer(time_of(fit$input))) "row" else "time")[1]

chromosome_ticks <- function(fit) {
  middles <- (fit$borders + c(fit$borders[-1], nrow(fit$input$values)) + 1) / 2
  stats::setNames(middles, sub("^chr", "", names(fit$borders)))
}

# Less any trend, season and covariates. In noise SDs from each column's median, on a scale that is logarithmic for large shifts.
heat_of <- function(fit) {
  values <- measured(fit$input) - explained(fit)
  noise <- apply(values, 2, function(column) {
    Find(function(size) isTRUE(size > 0), c(stats::mad(diff(column), 0, na.rm = TRUE) / sqrt(2), stats::sd(column, TRUE), 1))
  })
  values <- values - component(fit, "drift")
  asinh(scale(values, apply(values, 2, stats::median, na.rm = TRUE), noise) / 1.5)
}

hottest <- function(cells) max(asinh(2), stats::quantile(abs(cells), 0.998, na.rm = TRUE))

# The noise SDs that a key names.
heat_marks <- function(top) {
  marks <- outer(c(1, 3), 10^(0:12))
  marks <- marks[asinh(marks / 1.5) <= top & asinh(marks / 1.5) > 0.15 * top]
  c(-marks, 0, marks)
}
