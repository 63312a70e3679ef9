# Covariates, holidays, exposures and weights: by name, by value, or in a formula.

# `x` without the columns that the causes name; and each cause as a data frame, with a row for each of x's.
with_causes <- function(x, given, data = NULL) {
  source <- if (is.null(data)) x else data
  named <- character()
  causes <- list()
  for (name in names(Filter(length, given))) {
    value <- given[[name]]
    if (is.character(value) && is.null(dim(value)) && length(value) != NROW(x)) {
      absent <- setdiff(value, colnames(source))
      if (length(absent)) stop(name, ": there is no column '", absent[1], "'", call. = FALSE)
      named <- c(named, value)
      value <- source[, value, drop = FALSE]
    }
    causes[[name]] <- as_cause(value, name, x)
  }
  if (is.null(data) && length(named)) x <- without_columns(x, named)
  list(x = x, causes = causes)
}

without_columns <- function(x, names) {
  if (!length(names)) return(x)
  if (!is.data.frame(x)) return(x[, !colnames(x) %in% names, drop = FALSE])
  x[unique(names)] <- NULL
  x
}

as_cause <- function(value, name, x) {
  are_series <- (stats::is.ts(value) && stats::is.ts(x)) || (inherits(value, "zoo") && inherits(x, "zoo"))
  if (are_series && !isTRUE(all.equal(as.numeric(stats::time(value)), as.numeric(stats::time(x)), tolerance = 1e-12))) {
    stop(name, " covers other times than x; cut both to the same ones with window()", call. = FALSE)
  }
  value <- without_integer64(if (inherits(value, "zoo")) zoo::coredata(value) else value)
  table <- if (is.null(dim(value)) && !is.list(value)) {
    stats::setNames(data.frame(value), sub("s$", "", name))
  } else {
    as.data.frame(value, check.names = FALSE)
  }
  if (nrow(table) != NROW(x)) {
    stop(name, " has ", nrow(table), " rows, and x has ", NROW(x), "; give one for each of x's", call. = FALSE)
  }
  for (column in names(table)) {
    is_category <- name == "covariates" && (is.factor(table[[column]]) || is.character(table[[column]]))
    if (!is_category) require_numbers(table[[column]], paste0(name, ": column '", column, "'"))
  }
  table
}

# Numbers go as bytes, and categories as their codes from 0 with their levels.
table_for_python <- function(table) {
  unname(Map(function(name, column) {
    if (is.character(column)) column <- factor(column)
    levels <- if (is.factor(column)) as.list(enc2utf8(levels(column)))
    list(name = enc2utf8(name), values = pack(as.vector(unclass(column)) - is.factor(column)), levels = levels)
  }, names(table), table))
}

# A country's code stays as it is, and dates become text.
as_holidays <- function(holidays) {
  as_text <- function(dates) as.list(if (inherits(dates, c("Date", "POSIXt"))) format(dates, "%Y-%m-%d") else as.vector(dates))
  if (is.data.frame(holidays)) {
    dates <- Filter(Negate(is.null), lapply(holidays, as_dates))
    if (!length(dates)) stop("holidays has no column of dates", call. = FALSE)
    names <- Filter(function(column) is.character(column) || is.factor(column), holidays[!names(holidays) %in% names(dates)])
    holidays <- if (length(names)) split(dates[[1]], as.character(names[[1]])) else dates[[1]]
  }
  if (is.character(holidays) && length(holidays) == 1 && is.null(names(holidays))) return(holidays)
  if (inherits(holidays, "POSIXlt")) holidays <- as.POSIXct(holidays)
  if (!is.null(names(holidays)) && !is.list(holidays)) holidays <- split(unname(holidays), names(holidays))
  if (!is.list(holidays)) return(as_text(holidays))
  if (is.null(names(holidays))) do.call(c, lapply(holidays, as_text)) else lapply(holidays, as_text)
}

# The response with the data's own time, and the columns of the model matrix.
from_formula <- function(formula, data, covariates, leave_out) {
  if (length(formula) != 3) stop("the formula needs a left side, as in y ~ temperature", call. = FALSE)
  if (!is.null(covariates)) stop("give the covariates in the formula, or as covariates, but not both", call. = FALSE)
  data <- without_integer64(data)
  table <- if (!is.null(data)) as.data.frame(if (inherits(data, "zoo")) zoo::coredata(data) else data)
  labels <- if (is.data.frame(data)) label_column(data)
  unmeant <- setdiff(c(labels$label_name, unlist(Filter(is.character, leave_out))), all.vars(formula))
  frame <- stats::model.frame(formula, if (!is.null(table)) table[!names(table) %in% unmeant], na.action = stats::na.pass)
  terms <- attr(frame, "terms")
  if (!is.null(attr(terms, "offset"))) stop("the formula has an offset; for counts, give it as exposure", call. = FALSE)
  attr(terms, "intercept") <- 1L # the level is always fitted
  design <- stats::model.matrix(terms, frame)[, -1, drop = FALSE]
  response <- without_integer64(frame[[1]])
  require_numbers(response, "the left side")
  names <- if (is.null(colnames(response))) names(frame)[1] else colnames(response)
  values <- matrix(as.double(response), nrow(frame), dimnames = list(NULL, make.unique(ifelse(nzchar(names), names, "y"))))
  timed <- if (is.null(data)) response else data
  x <- if (stats::is.ts(timed)) {
    stats::ts(values, start = stats::tsp(timed)[1], frequency = stats::tsp(timed)[3])
  } else if (inherits(timed, "zoo")) {
    zoo::zoo(values, stats::time(timed))
  } else if (!is.null(labels$labels)) {
    structure(cbind(stats::setNames(data.frame(labels$labels), labels$label_name), values), label_column = labels$label_name)
  } else {
    values
  }
  list(x = x, covariates = if (ncol(design)) design)
}

# The measurements with their causes, and the keys of the rows' groups.
with_all_known <- function(x, data, by, covariates, exposure, weights) {
  if (inherits(x, "formula")) {
    model <- from_formula(x, data, covariates, list(by, exposure, weights))
    x <- model$x
    covariates <- model$covariates
    if (is.data.frame(data)) by <- with_groups(data, by)$keys
  } else if (!is.null(data)) {
    stop("data goes with a formula, as in y ~ temperature; or give the data as x", call. = FALSE)
  }
  given <- with_causes(x, list(covariates = covariates, exposure = exposure, weights = weights), data)
  grouped <- with_groups(given$x, by)
  input <- as_measurements(grouped$x, grouped$keys)
  if (length(given$causes)) input$causes <- given$causes
  list(input = input, keys = grouped$keys)
}

as_coefficients <- function(columns) {
  data.frame(lapply(columns[c("covariate", "column")], as_vector, "character"), lapply(columns[c("estimate", "std_error", "low", "high")], as_vector))
}
