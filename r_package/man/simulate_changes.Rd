\name{simulate_changes}
\alias{simulate_changes}
\title{Simulate Data with Changes in the Mean}
\description{
Gaussian data with a moving noise level, as in the paper's simulations.
}
\usage{
simulate_changes(n, p, covariance = "identity", trend = "A0",
  change_points = integer(), shift = 1, mean = 0, autocorrelation = 0,
  seed = NULL)
}
\arguments{
  \item{n, p}{the numbers of rows and columns.}
  \item{covariance}{between columns: \code{"identity"}, \code{"ar0.5"}, \code{"ar0.8"}, \code{"cs"} or a matrix.}
  \item{trend}{the noise's SD over time: \code{"A0"} (constant) to \code{"A4"}, a vector, a matrix, or a function
    of the times \code{(1:n) / n}.}
  \item{change_points}{the number of rows before each change.}
  \item{shift}{a number or one per column, by which the mean moves up and down in turn; or a matrix with one row
    per change.}
  \item{mean}{any further mean, as a number or in the forms of \code{trend}.}
  \item{autocorrelation}{the AR(1) coefficient of the noise over time.}
  \item{seed}{as in \code{\link{single_change_test}}.}
}
\value{
A matrix.
}
\examples{
if (hetcp_available()) dim(simulate_changes(120, 50, trend = "A2", change_points = 60))
}
