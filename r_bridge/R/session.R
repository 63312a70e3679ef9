# The one door that Python uses, and the way R values leave through it.

# Runs `name(...)`. Errors come back as values, and the caller's random state is put back.
invoke <- function(name, seed, ...) {
  had_state <- exists(".Random.seed", globalenv(), inherits = FALSE)
  state <- if (had_state) get(".Random.seed", globalenv()) else RNGkind()
  on.exit(
    if (had_state) {
      assign(".Random.seed", state, globalenv())
      sample.int(1, 0) # draws nothing, but reloads R's internal copy, which reticulate writes back
    } else {
      suppressWarnings(RNGkind(state[1], state[2], state[3]))
      rm(list = ".Random.seed", envir = globalenv())
    }
  )
  set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
  tryCatch(
    list(value = get(name, mode = "function")(...)),
    error = function(condition) list(error = conditionMessage(condition)),
    interrupt = function(condition) list(error = "R was interrupted")
  )
}

has_package <- function(name) list(found = as.double(nzchar(system.file(package = name))))

# A vector, matrix or data frame as doubles, so that NA of every type arrives as NaN.
as_table <- function(x) {
  if (length(dim(x)) > 2) stop("data has more than two dimensions; reshape it to (time, columns)")
  if (is.list(x) && !is.data.frame(x)) stop("data is a list; pass a vector, matrix or data frame")
  parts <- if (is.data.frame(x)) x else list(data = x)
  for (j in seq_along(parts)) {
    part <- parts[[j]]
    if (inherits(part, "integer64")) stop("column '", names(parts)[j], "' holds integer64 values; convert it with as.double()")
    if (!is.numeric(part) && !is.logical(part) && !all(is.na(part))) {
      stop("column '", names(parts)[j], "' holds ", class(part)[1], " values, not numbers; drop it")
    }
  }
  x <- as.matrix(x)
  list(values = as.double(x), rows = as.double(nrow(x)), columns = as.character(colnames(x)))
}
