\name{single_change_test}
\alias{single_change_test}
\alias{multiple_change_test}
\alias{plot.hetcp_test}
\title{Test for Changes in the Mean}
\description{
Test a constant mean against one change, or against any number of changes. The variance may move over time.
}
\usage{
single_change_test(x, alpha = 0.05, n_resamples = 999,
  multipliers = "gaussian", standardize = FALSE, nan_policy = "raise",
  dependence = NULL, alternative = "dense", seed = NULL, n_jobs = NULL,
  progress = NULL)

multiple_change_test(x, alpha = 0.05, n_resamples = 999,
  multipliers = "gaussian", standardize = FALSE, nan_policy = "raise",
  dependence = NULL, seed = NULL, n_jobs = NULL,
  progress = NULL)

\method{plot}{hetcp_test}(x, main = x$method, ...)
}
\arguments{
  \item{x}{a numeric vector, matrix, data frame or time series, with time down the rows. One date column of a
    data frame labels the rows. Rows that are not in order of time are sorted, with a warning, and change points
    count the sorted rows. For \code{plot}, a test result.}
  \item{alpha}{the level of the test.}
  \item{n_resamples}{the number of bootstrap replicates.}
  \item{multipliers}{\code{"gaussian"}, \code{"rademacher"}, or a matrix with one replicate per row.}
  \item{standardize}{whether to divide each column by its noise level first.}
  \item{nan_policy}{\code{"raise"} to stop at \code{NA}, or \code{"omit"} to leave missing cells out.}
  \item{dependence}{\code{NULL}, \code{"auto"}, or the number of rows over which the noise is correlated.}
  \item{alternative}{a shift in many columns (\code{"dense"}), in a few (\code{"sparse"}), or \code{"any"}.}
  \item{seed}{gives the numbers that \code{rng=seed} gives in Python. By default it is drawn from R's
    generator, so \code{\link{set.seed}} makes a call reproducible.}
  \item{n_jobs}{the number of threads; all cores by default. It does not change the result.}
  \item{progress}{whether to show a bar; by default, a long run on a terminal does.}
  \item{main, \dots}{passed to the plotting function.}
}
\value{
An \code{"htest"} that also has \code{reject}, \code{critical_value}, \code{null_distribution}, \code{dependence}
and \code{seed}. For one change, \code{estimate} is the number of rows \code{k} before it, so the parts are
\code{x[1:k, ]} and \code{x[(k + 1):n, ]}; \code{label} belongs to the first new row, and \code{process} is the
statistic at each candidate.
}
\references{
Wu, T., Volgushev, S. and Shao, X. Change-point inference for high-dimensional heteroscedastic data.
}
\seealso{\code{\link{segment}}, \code{\link{analyze}}}
\examples{
if (hetcp_available()) {
  x <- matrix(rnorm(100 * 20), 100) * (1:100) / 100 + (1:100 > 40)
  single_change_test(x)
}
}
