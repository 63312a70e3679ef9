\name{analyze}
\alias{analyze}
\alias{timeline}
\alias{as.data.frame.hetcp_analysis}
\alias{print.hetcp_analysis}
\title{The Whole Analysis, in Plain Words}
\description{
Checks the data, runs both tests, locates the changes and checks the variance.
}
\usage{
analyze(x, by = NULL, report = NULL, intervals = "auto", min_size = 2,
  recenter = FALSE, confidence = 0.95, alpha = 0.05, n_resamples = NULL,
  multipliers = "gaussian", standardize = FALSE, nan_policy = "raise",
  dependence = NULL, alternative = "dense", seed = NULL, n_jobs = NULL,
  progress = NULL)

timeline(object)
}
\arguments{
  \item{x, alpha, multipliers, standardize, nan_policy, dependence, alternative, seed, n_jobs, progress}{as in
    \code{\link{single_change_test}}.}
  \item{by}{one or more column names, bare or quoted, or one group per row. By default, any groups of dplyr's. Each group is analysed at the level \code{alpha} divided by the
    number of groups, and its change points count its own rows.}
  \item{object}{a result with groups, of \code{analyze} or \code{\link{detect_changes}}.}
  \item{report}{the path of an HTML report to write.}
  \item{intervals, min_size, recenter}{as in \code{\link{segment}}.}
  \item{confidence}{the level of the intervals for the changes' locations.}
  \item{n_resamples}{999 by default, and more where many groups make each one's level small.}
}
\value{
A list with \code{verdict}, \code{changes} (a data frame), \code{warnings}, \code{notes} and \code{seed}, the
p-values of the \code{tests}, and in \code{parts} one segmentation per group. It prints as a summary, and has the
methods of a \code{\link{segment}} result.

\code{timeline} has one row per \code{label} at which groups change: their \code{count}, \code{rises} and \code{falls},
and the lists \code{groups}, \code{sizes} and \code{percents}, the largest change first.
}
\examples{
if (hetcp_available()) analyze(matrix(rnorm(100 * 20), 100) + (1:100 > 40))
}
