\name{variance_test}
\alias{variance_test}
\title{Test for Constant Variance}
\description{
The test of Schmidt et al. for each column, combined by Higher Criticism.
}
\usage{
variance_test(x, alpha = 0.05, calibration = "simulation",
  n_resamples = 9999, nan_policy = "raise", seed = NULL, n_jobs = NULL)
}
\arguments{
  \item{x, alpha, nan_policy, seed, n_jobs}{as in \code{\link{single_change_test}}.}
  \item{calibration}{\code{"simulation"}, or \code{"asymptotic"}, which rejects far too often unless the series
    is very long.}
  \item{n_resamples}{the number of simulated values of Higher Criticism.}
}
\value{
An \code{"htest"} that also has \code{reject}, \code{seed}, and \code{columns}: each column's \code{z},
\code{pvalue}, and \code{reject} at a false discovery rate of \code{alpha}.
}
\examples{
if (hetcp_available()) variance_test(matrix(rnorm(500 * 10), 500) * (1:500))
}
