# The self-normalised statistic of Wang, Zhu, Volgushev and Shao (arXiv:1905.08446).
#
# Rows are half-open ranges [a, b) with 0-based ends, and a table holds the value for [a, b) at
# [a + 1, b + 1]. Notation follows docs/methods.md.

# P[a, b] for a < b; what lies below the diagonal is never given weight.
pair_sums <- function(x) {
  x <- x - rep(colMeans(x), each = nrow(x))
  # Centred columns sum to 0, so one cumsum serves them all.
  sums <- rbind(0, matrix(cumsum(x), nrow(x)))
  norms <- rowSums(sums^2)
  own <- c(0, cumsum(rowSums(x^2)))
  tcrossprod(cbind(norms + own, 1), cbind(1, norms - own)) - 2 * tcrossprod(sums)
}

spare_rows_cache <- new.env()

# b - a - 1 where [a, b) holds a pair of rows, else 0.
spare_rows <- function(size) {
  if (!identical(nrow(spare_rows_cache$table), as.integer(size))) {
    spare_rows_cache$table <- pmax(-outer(seq_len(size), seq_len(size), "-") - 1, 0)
  }
  spare_rows_cache$table
}

# V[0, b] for every b, where `pairs` is 0 wherever `spare` is.
normalizers_from_start <- function(pairs, spare) {
  k <- spare[1, ]
  head <- pairs[1, ]
  contrast <- pairs * tcrossprod(k) + spare * tcrossprod(cbind(head, -k), cbind(k, head))
  colSums(contrast^2)
}

# V[a, n] for every a.
normalizers_to_end <- function(pairs, spare) {
  k <- spare[, ncol(spare)]
  tail <- pairs[, ncol(pairs)]
  contrast <- pairs * tcrossprod(k) + spare * tcrossprod(cbind(k, -tail), cbind(tail, k))
  rowSums(contrast^2)
}

normalizer_table <- function(pairs, spare) {
  size <- nrow(pairs)
  table <- matrix(0, size, size)
  for (a in seq_len(size - 4)) {
    later <- a:size
    table[a, later] <- normalizers_from_start(pairs[later, later], spare[later, later])
  }
  table
}

# The same table with the square multiplied out, which turns the sums into matrix products. That is
# much faster, but cancels badly under large mean changes, so it serves simulated noise only.
noise_normalizer_table <- function(pairs, spare) {
  mixed <- pairs * spare
  pairs2 <- pairs^2
  spare2 <- spare^2
  # The sum of (l - 1)^2 (r - 1)^2 over the splits, with l + r - 2 = spare - 1.
  m <- pmax(spare - 1, 0)
  spare2 * (pairs2 %*% spare2 + 2 * mixed %*% mixed + spare2 %*% pairs2) -
    2 * mixed * (mixed %*% spare2 + spare2 %*% mixed) + pairs2 * (m^5 - m) / 30
}

# SN(t; s, e) for vectors of splits and ends.
sn_values <- function(x, s, t, e, is_noise = FALSE) {
  n <- nrow(x)
  spare <- spare_rows(n + 1)
  pairs <- pair_sums(x) * (spare > 0)
  left <- cbind(s, t) + 1
  right <- cbind(t, e) + 1
  if (all(s == 0) && all(e == n)) {
    scale <- normalizers_from_start(pairs, spare)[t + 1] + normalizers_to_end(pairs, spare)[t + 1]
  } else {
    table <- if (is_noise) noise_normalizer_table(pairs, spare) else normalizer_table(pairs, spare)
    scale <- table[left] + table[right]
  }
  l <- t - s - 1
  r <- e - t - 1
  contrast <- (e - s - 1) * (r * pairs[left] + l * pairs[right]) - l * r * pairs[cbind(s, e) + 1]
  # In a noiseless stretch both parts are rounding error, and their ratio would be arbitrary.
  rounding <- (1e-13 * max(abs(pairs)) * (e - s)^2)^2
  contrast^2 / (scale / (e - s) + rounding + .Machine$double.xmin)
}

sn_observed <- function(x, s, t, e) list(values = sn_values(x, s, t, e))

# Noise whose rows have the products of n independent Gaussian vectors of length p.
gaussian_rows <- function(n, p) {
  if (p < n) return(matrix(stats::rnorm(n * p), n))
  # Bartlett's decomposition: the cost no longer grows with p.
  x <- diag(sqrt(stats::rchisq(n, p - seq_len(n) + 1)))
  x[lower.tri(x)] <- stats::rnorm(n * (n - 1) / 2)
  x
}

# Draws of the sum, over the scans, of each scan's maximum.
sn_null <- function(n, p, s, t, e, scan, count) {
  members <- split(seq_along(t), as.integer(scan))
  one <- function(i) {
    values <- sn_values(gaussian_rows(n, p), s, t, e, is_noise = TRUE)
    sum(vapply(members, function(these) max(values[these]), 0))
  }
  list(values = vapply(seq_len(count), one, 0))
}
