\name{higher_criticism}
\alias{higher_criticism}
\title{Combine Independent P-Values}
\description{
Tests that independent p-values are all uniform, against a few being too small.
}
\usage{
higher_criticism(pvalues, alpha = 0.05, n_resamples = 9999, seed = NULL)
}
\arguments{
  \item{pvalues}{a vector, which may have names.}
  \item{alpha, n_resamples, seed}{as in \code{\link{variance_test}}.}
}
\value{
As for \code{\link{variance_test}}.
}
\examples{
if (hetcp_available()) higher_criticism(c(0.0001, runif(30)))
}
