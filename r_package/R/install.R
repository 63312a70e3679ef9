# A virtual environment for the Python side.

is_windows <- function() .Platform$OS.type == "windows"

executable <- function(name) if (is_windows()) paste0(name, ".exe") else name

python_in <- function(folder) file.path(folder, if (is_windows()) "Scripts" else "bin", executable("python"))

environment_folder <- function(envname) {
  path.expand(if (grepl("[/\\\\]", envname)) envname else file.path(reticulate::virtualenv_root(), envname))
}

succeeds <- function(program, ..., output = FALSE) {
  # R's library path can make a pyenv Python load the system's libpython.
  before <- Sys.getenv("LD_LIBRARY_PATH", NA)
  Sys.unsetenv("LD_LIBRARY_PATH")
  on.exit(if (!is.na(before)) Sys.setenv(LD_LIBRARY_PATH = before))
  length(program) == 1 && nzchar(program) &&
    suppressWarnings(system2(program, shQuote(c(...)), stdout = output, stderr = output)) == 0
}

is_recent <- function(python) succeeds(python, "-c", "import sys; sys.exit(sys.version_info < (3, 11))")

install_hetcp <- function(source, envname = "r-hetcp", python = Sys.which("python3")) {
  if (missing(source)) stop("give the path of a hetcp clone or wheel, or a git+ URL, as source", call. = FALSE)
  # pip would take any other name for a package on PyPI, which is not this one.
  if (!file.exists(source) && !grepl("://", source, fixed = TRUE)) {
    stop("'", source, "' does not exist; give the path of a hetcp clone or wheel, or a git+ URL", call. = FALSE)
  }
  if (file.exists(source)) source <- normalizePath(source)
  folder <- environment_folder(envname)
  if (!is_recent(python_in(folder))) {
    others <- if (missing(python)) Sys.which(c("python", "py", sprintf("python3.%d", 20:11)))
    create_environment(folder, Find(is_recent, c(python, others)), python, may_replace = envname == "r-hetcp")
  }
  if (!succeeds(python_in(folder), "-m", "pip", "install", "--upgrade", source, output = "")) {
    stop("the installation failed; see the messages above. All but a wheel need a C compiler", call. = FALSE)
  }
  invisible(python_in(folder))
}

create_environment <- function(folder, python, tried, may_replace) {
  if (is.null(python)) {
    stop("hetcp needs Python 3.11 or later, and '", tried, "' is not; name one with python =", call. = FALSE)
  }
  if (length(list.files(folder)) && !(may_replace && file.exists(file.path(folder, "pyvenv.cfg")))) {
    stop(folder, " exists and has no Python 3.11 or later; delete it, or give another envname", call. = FALSE)
  }
  if (!succeeds(python, "-m", "venv", "--clear", folder, output = "")) {
    unlink(folder, recursive = TRUE) # half of one would block the next try
    stop("the virtual environment could not be made; see the messages above", call. = FALSE)
  }
}
