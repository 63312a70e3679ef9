# Finding and calling the Python side.

state <- new.env()

# reticulate puts the working directory first on Python's path, where a clone's source folder, or any
# other that is named hetcp, would hide the installed package.
IMPORT <- "
import importlib, os, sys
path, here = sys.path[:], os.path.realpath(os.getcwd())
sys.path[:] = [entry for entry in path if os.path.realpath(entry or here) != here]
try:
    if getattr(sys.modules.get('hetcp'), '__file__', '') is None:
        del sys.modules['hetcp']
    importlib.invalidate_caches()
    front = importlib.import_module('hetcp._r_front')
finally:
    sys.path[:] = path
"

python_side <- function() {
  if (is.null(state$module)) {
    choose_python()
    state$module <- tryCatch(
      {
        reticulate::py_run_string(sprintf("exec(%s, {})", encodeString(IMPORT, quote = '"')), local = TRUE)
        reticulate::import("hetcp._r_front")
      },
      error = function(condition) stop(not_found(condition), call. = FALSE)
    )
  }
  state$module
}

not_found <- function(condition) {
  cause <- trimws(strsplit(conditionMessage(condition), "\n")[[1]][1])
  config <- if (reticulate::py_available()) reticulate::py_config()
  chosen <- if (!is.null(config$forced)) paste0(", chosen by ", config$forced)
  paste0(
    "the Python package hetcp was not found", if (!is.null(config)) paste0(" in ", config$python, chosen),
    " (", cause, "). ",
    if (file.exists(python_in(environment_folder("r-hetcp")))) {
      sprintf("Set RETICULATE_PYTHON to %s, which install_hetcp() made", python_in(environment_folder("r-hetcp")))
    } else {
      "Run install_hetcp(\"path/to/hetcp\"), or set RETICULATE_PYTHON to a Python that has it"
    },
    "; then restart R."
  )
}

# A Python that already runs, or that the user named, comes first.
choose_python <- function() {
  if (reticulate::py_available() || any(nzchar(Sys.getenv(c("RETICULATE_PYTHON", "RETICULATE_PYTHON_ENV"))))) return()
  command <- Sys.which("hetcp")
  beside_command <- if (nzchar(command)) file.path(dirname(normalizePath(command)), executable("python"))
  ours <- Filter(file.exists, c(python_in(environment_folder("r-hetcp")), beside_command))
  if (!length(ours)) return(require_source(getOption("hetcp.source")))
  reticulate::use_python(ours[1], required = FALSE)
  # That is only a hint, and loses to a project's own environment, which may lack hetcp.
  found <- reticulate::py_discover_config()
  has_it <- "import importlib.util, sys; sys.exit(importlib.util.find_spec('hetcp') is None)"
  if (!any(grepl("^use_python.* function", found$forced)) && !succeeds(found$python, "-P", "-c", has_it)) {
    reticulate::use_python(ours[1], required = TRUE)
  }
}

# From 1.41, reticulate can make an environment on its own.
require_source <- function(source) {
  if (is.null(source) || !"py_require" %in% getNamespaceExports("reticulate")) return()
  if (file.exists(source)) source <- paste0("file:///", sub("^/", "", utils::URLencode(normalizePath(source, "/"))))
  getExportedValue("reticulate", "py_require")(paste("hetcp @", source), python_version = ">=3.11")
}

hetcp_available <- function() !inherits(try(python_side(), silent = TRUE), "try-error")

pack <- function(x) list(bytes = writeBin(as.double(x), raw()), shape = as.list(dim(as.array(x))))

unpack <- function(packed) {
  shape <- as_vector(packed$shape, "integer")
  array(readBin(packed$bytes, "double", prod(shape)), shape)
}

ask_python <- function(action, input, options, extra = NULL, quiet = FALSE) {
  for (name in names(options)) {
    # reticulate would hand over NA as TRUE or as a huge negative number.
    if (anyNA(options[[name]])) stop(sub("^rng$", "seed", name), " must not be NA", call. = FALSE)
  }
  options <- lapply(options, function(value) if (is.array(value)) pack(value) else value)
  answer <- python_side()$call(action, if (!is.null(input)) for_python(input), options, extra)
  if (!is.null(answer$error)) stop(answer$error, call. = FALSE)
  if (!quiet) for (text in answer$warnings) warning(text, call. = FALSE)
  answer$value
}

for_python <- function(input) {
  labels <- input$labels
  is_number <- is.numeric(labels) && !inherits(shown(input, labels), "hetcp_time") && !anyNA(labels)
  counts_rows <- if (is_number) all(labels == seq_along(labels)) else identical(labels, as.character(seq_along(labels)))
  if (counts_rows) labels <- NULL
  c(pack(input$values), list(
    labels = if (length(labels)) as.list(if (is_number) as.double(labels) else enc2utf8(label_text(input, labels))),
    columns = if (!is.null(colnames(input$values))) as.list(enc2utf8(colnames(input$values))), times = input$times,
    label_name = input$label_name, are_measurements = input$are_measurements,
    causes = if (length(input$causes)) lapply(input$causes, table_for_python),
    texts = table_for_python(input$texts), places = table_for_python(input$places), holds_series = input$holds_series,
    rows = if (!is.null(input$order)) pack(input$order - 1), frequencies = as.list(as.double(c(input$tsp[3], input$frequencies)))
  ))
}

# The options of the calling function, under their Python names. set.seed() decides a missing seed.
options_of <- function(frame, leave_out = "x") {
  options <- mget(setdiff(names(formals(sys.function(sys.parent()))), leave_out), envir = frame)
  if (is.null(options$seed)) options$seed <- sample.int(.Machine$integer.max, 1)
  names(options)[names(options) == "seed"] <- "rng"
  options
}

# Python's [] arrives as list(), and None inside a list as NULL.
as_vector <- function(values, mode = "double") {
  if (is.list(values)) values[vapply(values, is.null, NA)] <- NA
  as.vector(c(unlist(values), logical()), mode)
}
