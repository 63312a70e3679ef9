\name{segment}
\alias{segment}
\alias{contributions}
\alias{segment_table}
\alias{as.data.frame.hetcp_segmentation}
\alias{coef.hetcp_segmentation}
\alias{confint.hetcp_segmentation}
\alias{fitted.hetcp_segmentation}
\alias{plot.hetcp_segmentation}
\alias{print.hetcp_segmentation}
\alias{residuals.hetcp_segmentation}
\alias{summary.hetcp_segmentation}
\title{Locate Changes in the Mean}
\description{
Wild binary segmentation with a bootstrap threshold. With no change, the chance of reporting any is at most about
\code{alpha}, however the variance moves.
}
\usage{
segment(x, intervals = "auto", min_size = 2, recenter = FALSE,
  alpha = 0.05, n_resamples = 999, multipliers = "gaussian",
  standardize = FALSE, nan_policy = "raise", dependence = NULL,
  alternative = "dense", seed = NULL, n_jobs = NULL, progress = NULL)

\method{confint}{hetcp_segmentation}(object, parm, level = 0.95, ...)

contributions(object)

segment_table(object)

\method{plot}{hetcp_segmentation}(x, level = 0.95, main = x$data.name,
  xlab = NULL, ylab = NULL, ...)
}
\arguments{
  \item{x}{the data, as in \code{\link{single_change_test}}. For \code{plot}, a segmentation.}
  \item{intervals}{\code{"auto"}, \code{"seeded"}, a number of random intervals, or a two-column matrix in which
    \code{(s, e)} stands for the rows \code{(s + 1):e}.}
  \item{min_size}{the fewest rows in a segment.}
  \item{recenter}{whether to recompute the threshold from the residuals until nothing is added, so that a huge
    change cannot hide smaller ones.}
  \item{alpha, n_resamples, multipliers, standardize, nan_policy, dependence, alternative, seed, n_jobs, progress}{as in
    \code{\link{single_change_test}}.}
  \item{object}{a segmentation, a detection or an analysis.}
  \item{parm}{which changes, by number; all by default.}
  \item{level}{the confidence level. For \code{plot}, \code{NULL} leaves the intervals out.}
  \item{main, xlab, ylab, \dots}{graphics arguments. \code{col} colours the data: a line, or with more than
    six columns the heat map.}
}
\value{
\code{segment} returns a list with \code{change_points} (the number of rows before each change; empty if none),
\code{labels} (of the first new rows), \code{statistics}, \code{pvalues}, \code{threshold}, \code{means} (one row
per segment) and \code{seed}. It has the methods \code{print}, \code{summary}, \code{plot}, \code{fitted},
\code{residuals}, \code{coef} and \code{as.data.frame}, and broom's \code{tidy}, \code{glance} and
\code{augment}. Fitted values keep the class of a \code{ts}, zoo or xts input. It can be saved with \code{saveRDS}.

\code{confint} returns the \code{lower} and \code{upper} change point of each interval, with their labels.

\code{contributions} returns each column's \code{shift}, \code{std_error}, \code{z} and \code{share} at each
change. These follow selection: they describe a change, and are not tests. For a detection it also has each shift's
95\% interval (\code{low}, \code{high}) and \code{percent}, and \code{moved} marks the columns that take part, such
that about \code{alpha} of the marks are false.

\code{segment_table} has one row per \code{column} and segment, which covers the rows \code{(start + 1):end}. It gives the
\code{first_label} and \code{last_label} of those with a value, their number (\code{rows}) and their \code{level}. For a
detection on a genome it also has \code{chromosome}, \code{first_position} and \code{last_position}.

With ggplot2, \code{autoplot} draws the same as \code{plot}.
}
\examples{
if (hetcp_available()) {
  x <- matrix(rnorm(120 * 20), 120) + rep(c(0, 1, 0), each = 40)
  fit <- segment(x)
  print(confint(fit))
  plot(fit)
}
}
