# The variance-constancy test of Schmidt et al., and Higher Criticism.

block_sums <- function(x, size) {
  count <- nrow(x) %/% size
  colSums(array(x[seq_len(count * size), ], c(size, count, ncol(x))))
}

# One z per column; NA for a column that is constant within every block.
schmidt_z <- function(x) {
  long <- floor(nrow(x)^0.7 + 1e-9)
  short <- floor(sqrt(nrow(x)))
  blocks <- nrow(x) %/% long
  block <- rep(seq_len(blocks), each = long)
  # Going by each block's first row leaves exact zeros in a constant block.
  x <- x[seq_along(block), , drop = FALSE] - x[(block - 1) * long + 1, , drop = FALSE]
  squares <- (x - (block_sums(x, long) / long)[block, , drop = FALSE])^2
  overall <- colMeans(squares)
  squares <- squares / rep(ifelse(overall > 0, overall, NA), each = nrow(squares))

  logs <- log(pmax(block_sums(squares, long) / long, 1e-12))
  pairs <- utils::combn(blocks, 2)
  distance <- colMeans(abs(logs[pairs[1, ], , drop = FALSE] - logs[pairs[2, ], , drop = FALSE]))
  long_run_sd <- pmax(sqrt(pi / 2) * colMeans(abs(block_sums(squares - 1, short))) / sqrt(short), 1e-6)
  sqrt(blocks) * (sqrt(long) * distance / long_run_sd - 2 / sqrt(pi)) / sqrt(4 / 3 + 8 / pi * (sqrt(3) - 2))
}

higher_criticism <- function(pvalues) {
  p <- length(pvalues)
  ranks <- seq_len(max(1, p %/% 2))
  smallest <- pmin(pmax(sort.int(pvalues, method = "quick")[ranks], 1e-300), 1 - 1e-16)
  sqrt(p) * max((ranks / p - smallest) / sqrt(smallest * (1 - smallest)))
}

upper_tail <- function(z) stats::pnorm(z, lower.tail = FALSE)

variance_observed <- function(x) {
  z <- schmidt_z(x)
  list(z = as.double(z), statistic = if (all(is.na(z))) 0 else higher_criticism(upper_tail(z[!is.na(z)])))
}

variance_null_z <- function(n, count) list(values = schmidt_z(matrix(stats::rnorm(n * count), n)))

criticism_null <- function(pool, p, count) {
  pvalues <- upper_tail(pool)
  one <- function(i) higher_criticism(pvalues[sample.int(length(pvalues), p, replace = TRUE)])
  list(values = vapply(seq_len(count), one, 0))
}
