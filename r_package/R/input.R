# A vector, matrix, data frame or time series as a double matrix and its row labels.

as_input <- function(x) {
  input <- list()
  x <- without_integer64(x)
  if (stats::is.ts(x)) {
    input <- list(labels = as.numeric(stats::time(x)), tsp = stats::tsp(x))
    input$frequencies <- attr(x, "msts") # of the forecast package
  } else if (inherits(x, "zoo")) {
    input <- list(labels = stats::time(x), series = intersect(c("xts", "zoo"), class(x))[1])
    x <- zoo::coredata(x)
  } else if (is.data.frame(x)) {
    if (inherits(x, "grouped_df")) {
      warning("Only detect_changes() and analyze() follow dplyr's groups. All rows are taken as one series.", call. = FALSE)
    }
    input <- label_column(x)
    x <- as.data.frame(x)[!names(x) %in% input$label_name]
    for (j in seq_along(x)) require_numbers(x[[j]], paste0("column '", names(x)[j], "'"))
  }
  if (!is.data.frame(x)) require_numbers(x, "x")
  if (length(dim(x)) > 2) stop("x has more than two dimensions; reshape it to (time, columns)", call. = FALSE)
  x <- as.matrix(x)
  columns <- if (is.null(colnames(x))) sprintf("V%d", seq_len(ncol(x))) else colnames(x)
  input$values <- matrix(as.double(x), nrow(x), ncol(x), dimnames = list(NULL, columns))
  if (is.null(input$labels)) input$labels <- rownames(x)
  input
}

# Oldest first, with the rows' `order` in the user's table. Those of a group trade places among themselves.
in_time_order <- function(input, groups = NULL, for_monitor = FALSE) {
  labels <- input$labels
  if (is.null(labels) || (!is_words(labels) && !is.unsorted(xtfrm(labels), na.rm = TRUE))) return(input)
  asked <- with_exact_times(list(values = matrix(0, length(labels), 0), labels = labels, label_name = input$label_name))
  options <- list(groups = if (!is.null(groups)) array(match(groups, unique(groups))), keeps_strays = for_monitor, rng = 0)
  found <- ask_python("time_order", asked, options)
  if (is.null(found)) return(if (for_monitor) input else check_order(input, groups))
  if (!for_monitor) warning(found$remark, call. = FALSE)
  rows <- as.vector(unpack(found$rows)) + 1
  picked <- rows_of(input, rows)
  input[names(picked)] <- picked
  if (length(input$texts)) input$texts <- lapply(input$texts, `[`, rows)
  if (for_monitor) input else check_order(c(input, list(order = rows)), groups)
}

# Dates that start again, as in a long table. Python sees them as text, and checks the order of numbers itself.
check_order <- function(input, groups) {
  if (!is.object(input$labels) || is.factor(input$labels)) return(input)
  if (any(vapply(split(xtfrm(input$labels), if (is.null(groups)) 1 else groups), is.unsorted, NA, na.rm = TRUE))) {
    warning("The time index is not sorted. Rows are analysed in the order given.", call. = FALSE)
  }
  input
}

# The column that read_series() marked, or else the only one of dates.
label_column <- function(x) {
  marked <- attr(x, "label_column")
  if (any(marked %in% names(x))) return(list(labels = x[[marked]], label_name = marked, are_measurements = TRUE))
  dates <- Filter(Negate(is.null), lapply(x, as_dates))
  c(if (length(dates) == 1) list(labels = dates[[1]], label_name = names(dates)), list(are_measurements = !is.null(marked)))
}

as_dates <- function(column) {
  if (inherits(column, "POSIXlt")) return(as.POSIXct(column))
  if (inherits(column, c("Date", "POSIXct", "yearmon", "yearqtr"))) return(column)
  if (!is.character(column) && !is.factor(column)) return(NULL)
  text <- sub("T", " ", as.character(column))
  known <- text[!is.na(text) & nzchar(text)]
  day <- "^[0-9]{4}-[0-9]{2}-[0-9]{2}"
  dates <- if (all(grepl(paste0(day, "$"), known))) {
    as.Date(text, "%Y-%m-%d")
  } else if (all(grepl(paste0(day, " [0-9]{2}:[0-9]{2}(:[0-9.]+)?Z?$"), known))) {
    as.POSIXct(sub("( [0-9]{2}:[0-9]{2})Z?$", "\\1:00", text), "UTC", format = "%Y-%m-%d %H:%M:%OS")
  }
  if (length(known) && sum(!is.na(dates)) == length(known)) dates
}

# For detect_changes(): what the file reader would take for labels is left out, and the notes say so.
as_measurements <- function(x, keys = NULL) {
  x <- without_integer64(x)
  if (!is.data.frame(x)) return(c(as_input(x), are_measurements = TRUE))
  index <- label_column(x)$label_name
  is_text <- function(column) !is.numeric(column) && !is.logical(column) && !is_mostly_numbers(column)
  # Chromosomes are mostly numbers, and X.
  is_chromosome <- grepl("^(chr|chrom|chromosome|seqnames?|contig)$", tolower(names(x))) & vapply(x, is.character, NA)
  words <- setdiff(names(x)[vapply(x, is_text, NA) | is_chromosome], index)
  columns <- as.list(x)
  texts <- Filter(is_words, columns[words])
  input <- as_input(without_columns(x, words))
  asked <- c(input, list(texts = texts))
  # Subsetting leaves the old row numbers as names, which say less than a column of labels.
  if (is.null(index) && is.integer(attr(x, "row.names"))) asked$labels <- NULL
  found <- ask_by_group("labels", asked, keys, list(rng = 0))
  if (is.null(index) && any(found$index %in% names(x))) input[c("labels", "label_name")] <- list(x[[found$index]], found$index)
  input$values <- input$values[, colnames(input$values) %in% found$kept, drop = FALSE]
  others <- setdiff(words, names(texts))
  input$notes <- c(if (length(others)) sprintf("Left out as labels: %s (not numbers).", toString(others)), unlist(found$notes))
  input$are_measurements <- TRUE
  if (isTRUE(found$holds_series)) input$holds_series <- TRUE
  if (length(found$places)) input$places <- list2DF(c(columns, keys)[unlist(found$places)])
  input
}

is_words <- function(column) is.character(column) || is.factor(column)

# A stray word among numbers is an error, not a label.
is_mostly_numbers <- function(column) {
  is.character(column) && mean(!is.na(suppressWarnings(as.numeric(column[!is.na(column)])))) >= 0.5
}

rows_of <- function(input, rows) {
  own <- list(
    values = input$values[rows, , drop = FALSE], labels = shown(input, input$labels)[rows],
    label_name = input$label_name, are_measurements = input$are_measurements
  )
  own$holds_series <- input$holds_series
  own$order <- input$order[rows]
  own$places <- input$places[rows, , drop = FALSE]
  if (length(input$causes)) own$causes <- lapply(input$causes, function(table) table[rows, , drop = FALSE])
  own
}

# What the levels are of: with an exposure, the rates.
measured <- function(input) {
  exposure <- input$causes$exposure
  if (is.null(exposure)) return(input$values)
  if (setequal(names(exposure), colnames(input$values))) exposure <- exposure[colnames(input$values)]
  input$values / as.vector(as.matrix(exposure))
}

require_numbers <- function(x, what) {
  if (!is.numeric(x) && !is.logical(x)) {
    kind <- if (is.object(x)) class(x)[1] else typeof(x)
    stop(what, " holds ", kind, " values, not numbers; convert it or drop it", call. = FALSE)
  }
}

# bit64 keeps whole numbers in the bits of doubles, which R misreads where that package is not loaded.
without_integer64 <- function(x) {
  if (is.data.frame(x)) {
    columns <- unclass(x)
    for (j in which(vapply(columns, inherits, NA, "integer64"))) columns[[j]] <- without_integer64(columns[[j]])
    return(if (any(vapply(x, inherits, NA, "integer64"))) structure(columns, class = class(x)) else x)
  }
  if (!inherits(x, "integer64")) return(x)
  values <- unclass(x)
  words <- matrix(readBin(writeBin(as.vector(values), raw(), endian = "little"), "integer", 4 * length(values), 2, FALSE, "little"), 4)
  high <- words[3, ] + 2^16 * (words[4, ] - 2^16 * (words[4, ] >= 2^15))
  values[] <- 2^32 * high + (words[1, ] + 2^16 * words[2, ])
  replace(values, values == -2^63, NA)
}
