# What a known date did.

EXPECTED <- "#1d4ed8"

effect <- function(x, ...) UseMethod("effect")

effect.formula <- function(x, data = NULL, at, ...) effect_of(x, data, at, ..., name = deparse1(x[[2]]))

effect.default <- function(x, at, until = NULL, covariates = NULL, holidays = NULL, exposure = NULL, weights = NULL,
                           periods = "auto", trend = "auto", confidence = 0.95, report = NULL, seed = NULL,
                           n_jobs = NULL, ...) {
  effect_of(
    x, NULL, at, until, covariates, holidays, exposure, weights, periods, trend, confidence, report, seed, n_jobs, ...,
    name = deparse1(substitute(x))
  )
}

effect_of <- function(x, data, at, until = NULL, covariates = NULL, holidays = NULL, exposure = NULL, weights = NULL,
                      periods = "auto", trend = "auto", confidence = 0.95, report = NULL, seed = NULL, n_jobs = NULL, name) {
  input <- in_time_order(with_all_known(x, data, NULL, covariates, exposure, weights)$input)
  at <- as_place(at, input)
  until <- as_place(until, input)
  holidays <- if (!is.null(holidays)) as_holidays(holidays)
  periods <- as_periods(periods)
  options <- options_of(environment(), c("x", "data", "covariates", "exposure", "weights", "report", "name"))
  result <- ask_python("effect", input, options, list(report = if (!is.null(report)) path.expand(report), notes = as.list(input$notes)))
  kept <- seq_len(result$until)
  shaped <- function(packed) array(unpack(packed), c(length(kept), ncol(input$values)), dimnames(input$values))
  structure(
    list(
      verdict = result$verdict, p.value = result$pvalue, at = result$at, until = result$until,
      label = shown_after(input, result$at), effects = as_effects(result$effects),
      coefficients = as_coefficients(result$coefficients), counterfactual = lapply(result$counterfactual, shaped),
      warnings = as_vector(result$warnings, "character"), notes = as_vector(result$notes, "character"),
      text = result$text, brief = result$brief, data.name = name, input = input, options = options, version = 1L
    ),
    class = "hetcp_effect"
  )
}

as_effects <- function(columns) {
  data.frame(column = as_vector(columns$column, "character"), lapply(columns[names(columns) != "column"], as_vector))
}

# Python sees dates, and the times of a monthly series, as text.
as_place <- function(place, input) {
  if (!is.null(input$tsp) && is.numeric(place)) {
    if (length(place) == 2) place <- place[1] + (place[2] - 1) / input$tsp[3]
    is_time <- length(place) == 1 && isTRUE(place >= input$tsp[1] && place <= input$tsp[2])
    if (is_time) return(label_text(input, input$labels[input$labels >= place - 0.02 / input$tsp[3]][1]))
  }
  if (length(place) > 1) stop("at and until each take one label, date or number of rows", call. = FALSE)
  if (!inherits(place, "POSIXt")) return(if (is.object(place)) format(place) else place)
  zone <- if (inherits(input$labels, "POSIXt")) c(attr(input$labels, "tzone"), "")[1] else c(attr(place, "tzone"), "")[1]
  format(as.POSIXct(place), "%Y-%m-%d %H:%M:%OS6", tz = zone)
}

print.hetcp_effect <- function(x, ...) print.hetcp_analysis(x, ...)

summary.hetcp_effect <- function(object, ...) summary.hetcp_analysis(object, ...)

as.data.frame.hetcp_effect <- function(x, row.names = NULL, optional = FALSE, ...) as.data.frame(x$effects, row.names = row.names)

coef.hetcp_effect <- function(object, ...) stats::setNames(object$effects$size, object$effects$column)

confint.hetcp_effect <- function(object, parm, level = object$options$confidence, ...) {
  table <- object$effects
  if (!identical(level, object$options$confidence)) {
    options <- replace(object$options, "confidence", list(level))
    table <- as_effects(ask_python("effect", object$input, options, list(report = NULL), quiet = TRUE)$effects)
  }
  shares <- paste(format(50 + c(-50, 50) * level, trim = TRUE, digits = 3), "%")
  limits <- matrix(c(table$low, table$high), ncol = 2, dimnames = list(table$column, shares))
  if (missing(parm)) limits else limits[parm, , drop = FALSE]
}

plot.hetcp_effect <- function(x, column = which.min(x$effects$pvalue), main = x$data.name, xlab = NULL, ylab = NULL, ...) {
  j <- if (is.character(column)) match(column, x$effects$column) else c(column, 1)[1]
  if (!isTRUE(j %in% seq_len(nrow(x$effects)))) stop("column must be one of ", toString(x$effects$column, 80), call. = FALSE)
  kept <- seq_len(x$until)
  later <- kept[kept > x$at]
  time <- time_of(x$input)[kept]
  across <- as.numeric(time)
  values <- measured(x$input)[kept, j]
  paths <- lapply(x$counterfactual, function(path) path[, j])
  defaults <- list(
    x = across, y = values, type = "l", col = "grey50", xaxt = "n", main = main,
    ylim = range(values, unlist(paths), finite = TRUE), ylab = c(ylab, sub("^V1$", "value", x$effects$column[j]))[1],
    xlab = c(xlab, x$input$label_name, if (is.integer(time)) "row" else "time")[1]
  )
  draw(graphics::plot, defaults, ...)
  graphics::polygon(
    across[c(later, rev(later))], c(paths$low[later], rev(paths$high[later])),
    col = grDevices::adjustcolor(EXPECTED, 0.2), border = NA
  )
  graphics::lines(across, paths$expected, col = EXPECTED)
  graphics::abline(v = between_rows(time, x$at), lwd = 1.5)
  draw_time_axis(x$input)
  graphics::legend(
    graphics::grconvertX(1, "nfc"), graphics::grconvertY(0, "nfc"), c("data", "expected without the effect"),
    col = c("grey50", EXPECTED), lty = 1, xjust = 1, yjust = 0, horiz = TRUE, bty = "n", cex = 0.75, xpd = NA
  )
  invisible(x)
}
