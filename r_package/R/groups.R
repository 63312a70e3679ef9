# Groups of rows and of columns: what `by` means, and the tables that span the groups.

# `value` is what `by` came to, or its error. Bare names mean columns, unless they are variables that give groups.
by_from <- function(expression, value, table) {
  is_vector <- is.call(expression) && identical(expression[[1]], quote(c))
  words <- if (is_vector) as.list(expression)[-1] else list(expression)
  is_bare <- length(words) && all(vapply(words, is.symbol, NA))
  columns <- if (is.data.frame(table)) names(table)
  is_usable <- is.null(value) || (is.atomic(value) && (length(value) == NROW(table) || all(value %in% columns)))
  if (!is_usable && is_bare) {
    bare <- vapply(words, as.character, "")
    if (all(bare %in% columns)) return(unname(bare))
  }
  if (inherits(value, "error")) stop("by: ", conditionMessage(value), call. = FALSE)
  if (is.null(value) && inherits(table, "grouped_df")) setdiff(names(attr(table, "groups")), ".rows") else value
}

ungrouped <- function(x) {
  if (inherits(x, "grouped_df")) structure(x, class = "data.frame", groups = NULL) else x
}

# `x` without its columns of groups, and the `keys`: those columns as text, or one without a name.
with_groups <- function(x, by) {
  if (is.null(by) || (is.data.frame(by) && nrow(by) == NROW(x))) {
    return(list(x = x, keys = if (!is.null(by)) as_keys(by)))
  }
  if (is.data.frame(x) && is.character(by) && (length(by) == 1 || (length(by) != nrow(x) && any(by %in% names(x))))) {
    absent <- setdiff(by, names(x))
    if (length(absent)) stop("by: there is no column '", absent[1], "'", call. = FALSE)
    return(list(x = without_columns(x, by), keys = as_keys(as.list(x)[unique(by)])))
  }
  if (length(by) != NROW(x)) stop("by must give one group for each of the ", NROW(x), " rows", call. = FALSE)
  list(x = x, keys = as_keys(stats::setNames(list(by), "")))
}

as_keys <- function(columns) {
  as_text <- function(key) {
    # bit64 spells all the digits, where a double would merge long identifiers.
    if (inherits(key, "integer64") && !requireNamespace("bit64", quietly = TRUE)) key <- without_integer64(key)
    as.character(key)
  }
  list2DF(lapply(columns, as_text))
}

# Keys with names travel with the data, as a name may say that they are chromosomes.
ask_by_group <- function(action, input, keys, options, extra = NULL) {
  if (!is.null(keys)) {
    if (anyNA(keys)) stop("by must not be NA", call. = FALSE)
    if (nzchar(names(keys)[1])) {
      names(keys) <- utils::tail(make.unique(c(colnames(input$values), names(input$texts), names(keys))), ncol(keys))
      input$texts <- c(input$texts, keys)
    }
    options$by <- as.list(enc2utf8(if (nzchar(names(keys)[1])) names(keys) else keys[[1]]))
  }
  ask_python(action, input, options, extra)
}

joined <- function(keys, separator) do.call(paste, c(unname(as.list(keys)), sep = separator))

# The rows and the column that each of Python's parts covers.
places_of <- function(parts, input, keys, each) {
  rows <- if (!is.null(keys)) split(seq_len(nrow(keys)), joined(keys, "\r"))
  groups <- vapply(parts, function(part) paste(part$key[seq_len(length(part$key) - each)], collapse = "\r"), "")
  columns <- colnames(input$values)
  turns <- stats::ave(seq_along(columns), columns, FUN = seq_along)
  columns <- ifelse(turns > 1, sprintf("%s (%d)", columns, turns), columns)
  Map(function(part, group) {
    list(rows = if (!is.null(keys)) rows[[group]], column = if (each) match(part$key[[length(part$key)]], columns))
  }, parts, match(groups, names(rows)))
}

# One column, with the `values` that are left without the shared noise.
column_of <- function(input, column, values) {
  for (name in intersect(c("exposure", "weights"), names(input$causes))) {
    table <- input$causes[[name]]
    if (setequal(names(table), colnames(input$values))) table <- table[colnames(input$values)]
    input$causes[[name]] <- table[min(column, ncol(table))]
  }
  if (!is.null(input$causes$exposure)) values <- values * input$causes$exposure[[1]]
  input$values <- matrix(values, dimnames = list(NULL, colnames(input$values)[column]))
  input
}

as_timeline <- function(columns, parts, input) {
  rows <- as_vector(columns$row, "integer") + 1L
  if (!is.null(input$labels)) {
    in_whole <- function(part, row) c(part$place$rows[row], row)[1]
    rows <- as.integer(unlist(Map(in_whole, parts[as_vector(columns$part) + 1], rows)))
  }
  counts <- lapply(columns[c("count", "rises", "falls")], as_vector, "integer")
  table <- data.frame(label = shown_after(input, rows - 1L), counts)
  if (!is.null(columns$chromosome)) table <- cbind(chromosome = as_vector(columns$chromosome, "character"), table)
  table$groups <- lapply(columns$groups, as_vector, "character")
  for (name in c("sizes", "percents")) table[[name]] <- lapply(columns[[name]], as_vector)
  table$adjusted_pvalue <- as_vector(columns$adjusted_pvalue)
  table
}

timeline <- function(object) {
  if (!inherits(object, "hetcp_analysis") || (is.null(names(object$parts)) && is.null(object$changes$group))) {
    stop("object must hold groups: the result of detect_changes() or analyze() with by, or with each = TRUE", call. = FALSE)
  }
  if (is.null(object$timeline)) stop("an earlier hetcp saved this result without a timeline; make it again", call. = FALSE)
  object$timeline
}

segment_table <- function(object) {
  if (inherits(object, "hetcp_analysis")) return(by_part(object, segment_table))
  require_segmentation(object)
  result <- follow_up("segment_table", object)
  table <- data.frame(lapply(result[setdiff(names(result), c("first_label", "last_label"))], as_vector, "any"))
  table[c("start", "end", "rows")] <- lapply(table[c("start", "end", "rows")], as.integer)
  is_seen <- !is.na(measured(object$input))
  columns <- match(table$column, colnames(is_seen))
  ends <- mapply(function(j, start, end) start - 1L + range(which(is_seen[(start + 1):end, j])), columns, table$start, table$end)
  labels <- data.frame(first_label = shown_after(object$input, ends[1, ]), last_label = shown_after(object$input, ends[2, ]))
  cbind(table[setdiff(names(table), c("rows", "level"))], labels, table[c("rows", "level")])
}
