need_python <- function() {
  if (nzchar(Sys.getenv("CI"))) expect_true(hetcp_available()) else skip_if_not(hetcp_available())
}

two_steps <- function() {
  set.seed(1)
  matrix(rnorm(90 * 12, sd = 0.5), 90) + rep(c(0, 2, 0), each = 30)
}
