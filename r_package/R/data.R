# Data from files, from simulation and from the paper.

read_series <- function(path, index = NULL, columns = NULL, exclude = NULL, by = NULL, pivot = NULL,
                        transpose = FALSE, sheet = NULL, sep = NULL, decimal = NULL, encoding = NULL,
                        header = NULL, skip_rows = 0, na_values = character(), date_order = NULL,
                        verbose = TRUE) {
  options <- mget(setdiff(names(formals()), "verbose"), environment())
  options$path <- path.expand(path)
  for (name in c("index", "columns", "exclude", "by", "pivot", "sheet")) {
    if (is.numeric(options[[name]])) options[[name]] <- as.integer(options[[name]])
  }
  options$na_values <- as.list(as.character(na_values))
  result <- ask_python("read_table", NULL, options)
  if (verbose) message(paste(result$reading, collapse = "\n"))

  columns <- as_vector(result$columns, "character")
  table <- as.data.frame(unpack(result$values))
  for (keys in rev(c(if (!is.null(result$groups)) list(result$groups), result$further_groups))) {
    table <- cbind(as_vector(keys, "character"), table)
  }
  names(table) <- columns
  label <- ""
  if (!is.null(result$index)) {
    label <- utils::tail(make.unique(c(columns, c(result$index$name, "label")[1])), 1)
    labels <- switch(result$index$kind,
      date = .Date(as_vector(result$labels) / 86400),
      time = .POSIXct(as_vector(result$labels), "UTC"),
      number = as_vector(result$labels),
      text = as_vector(result$labels, "character")
    )
    table <- cbind(stats::setNames(data.frame(labels), label), table)
  }
  structure(table, label_column = label)
}

simulate_changes <- function(n, p, covariance = "identity", trend = "A0", change_points = integer(), shift = 1,
                             mean = 0, autocorrelation = 0, seed = NULL) {
  options <- options_of(environment(), leave_out = character())
  for (name in c("trend", "mean")) {
    if (is.function(options[[name]])) options[[name]] <- options[[name]](seq_len(n) / n)
  }
  options$change_points <- as.list(change_points)
  unpack(ask_python("simulate", NULL, options))
}

load_acgh <- function(path = NULL) {
  if (is.null(path) && !nzchar(Sys.getenv("HETCP_DATA")) && nzchar(system.file(package = "ecp"))) {
    holder <- new.env()
    utils::data("ACGH", package = "ecp", envir = holder)
    return(matrix(holder$ACGH$data, ncol = 43, dimnames = list(NULL, holder$ACGH$individual)))
  }
  result <- ask_python("load_acgh", NULL, list(path = if (!is.null(path)) path.expand(path)))
  structure(unpack(result$values), dimnames = list(NULL, as_vector(result$columns, "character")))
}
