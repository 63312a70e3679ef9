# Finding, installing and calling the Python side.

state <- new.env()

python_side <- function() {
  if (is.null(state$module)) {
    suggest_python()
    state$module <- tryCatch(reticulate::import("hetcp._r_front"), error = function(condition) {
      stop(
        "the Python package hetcp was not found (", trimws(conditionMessage(condition)), "). ",
        "Run install_hetcp(\"path/to/hetcp\"), or set RETICULATE_PYTHON to a Python that has it; ",
        "then restart R.",
        call. = FALSE
      )
    })
  }
  state$module
}

# Only a hint: a Python that the user chose, or that already runs, comes first.
suggest_python <- function() {
  if (reticulate::py_available() || nzchar(Sys.getenv("RETICULATE_PYTHON"))) return()
  command <- Sys.which("hetcp")
  beside_command <- file.path(dirname(normalizePath(command, mustWork = FALSE)), "python")
  if (reticulate::virtualenv_exists("r-hetcp")) {
    reticulate::use_virtualenv("r-hetcp", required = FALSE)
  } else if (nzchar(command) && file.exists(beside_command)) {
    reticulate::use_python(beside_command, required = FALSE)
  }
}

hetcp_available <- function() !inherits(try(python_side(), silent = TRUE), "try-error")

install_hetcp <- function(source, envname = "r-hetcp", python = Sys.which("python3")) {
  if (missing(source)) stop("give the path of a hetcp clone or wheel, or a git+ URL, as source", call. = FALSE)
  if (file.exists(source)) source <- normalizePath(source)
  folder <- path.expand(if (grepl("/", envname)) envname else file.path(reticulate::virtualenv_root(), envname))
  run <- function(program, ...) {
    # R's library path can make a pyenv Python load the system's libpython.
    if (system2(program, shQuote(c(...)), env = "LD_LIBRARY_PATH=") != 0) {
      stop("the installation failed; see the messages above. It needs Python 3.11 or later and a C compiler",
           call. = FALSE)
    }
  }
  installed <- file.path(folder, "bin", "python")
  if (!file.exists(installed)) run(python, "-m", "venv", folder)
  run(installed, "-m", "pip", "install", "--upgrade", source)
  invisible(installed)
}

pack <- function(x) list(bytes = writeBin(as.double(x), raw()), shape = as.list(dim(x)))

ask_python <- function(action, input, options, extra = NULL, quiet = FALSE) {
  data <- pack(input$values)
  if (!is.null(input$labels)) data$labels <- as.list(enc2utf8(as.character(input$labels)))
  data$columns <- as.list(enc2utf8(colnames(input$values)))
  for (name in names(options)) {
    # reticulate would hand over NA as TRUE or as a huge negative number.
    if (anyNA(options[[name]])) stop(sub("^rng$", "seed", name), " must not be NA", call. = FALSE)
  }
  options <- lapply(options, function(value) if (is.matrix(value)) pack(value) else value)
  answer <- python_side()$call(action, data, options, extra)
  if (!is.null(answer$error)) stop(answer$error, call. = FALSE)
  if (!quiet) for (text in answer$warnings) warning(text, call. = FALSE)
  answer$value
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
