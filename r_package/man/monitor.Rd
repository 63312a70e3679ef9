\name{monitor}
\alias{monitor}
\alias{update.hetcp_monitor}
\title{Watch New Rows for a Change in the Mean}
\description{
Learns the scales, dependence, trend and seasons of a history, and raises an alarm when the mean of later rows moves, whatever
their noise level does. After an alarm it learns the new level, and goes on.
}
\usage{
monitor(x, patience = 10000, min_shift = NULL, direction = "both",
  periods = "auto", trend = "auto", seed = NULL, n_jobs = NULL,
  covariates = NULL, holidays = NULL, exposure = NULL)

\method{update}{hetcp_monitor}(object, newdata, ...)
}
\arguments{
  \item{x}{the history: at least 30 rows, in any form that \code{\link{detect_changes}} takes. Neighbouring rows
    with one label are one time, and the series of a long table become columns.}
  \item{patience}{the mean number of rows between false alarms.}
  \item{min_shift}{raise an alarm only for a change of at least this size: a number in the data's units, a share of the level such as
    \code{"2\%"}, or one of those for each named column. Smaller changes add up until they reach it.}
  \item{direction}{\code{"both"}; or \code{"up"} or \code{"down"}, to raise an alarm only for a rise or a fall.}
  \item{covariates, exposure}{names of columns of \code{x}, which new rows must have too.}
  \item{periods, trend, holidays, seed, n_jobs}{as in \code{\link{detect_changes}}.}
  \item{object}{a monitor.}
  \item{newdata}{one row or many. Named columns may come and go, with a warning. A vector is one row, unless there is one column.
    \code{NA} and absent dates are gaps.}
  \item{...}{not used.}
}
\value{
A monitor, which \code{saveRDS} can store. \code{update} leaves its argument as it was, so assign the result.

Its \code{alarms} are those of the last \code{update}: a data frame with the \code{row} at which each was raised, its \code{label},
the \code{change_point} (the number of rows before the change), the clearest \code{column} with its \code{shift}, and
a \code{text}. Rows count from the first of the history. \code{shifts} has a row for each of these alarms, with all
columns. \code{as.data.frame} gives the last 100 alarms, and \code{plot} the last rows with their score.
}
\examples{
if (hetcp_available()) {
  x <- simulate_changes(400, 3, change_points = 300, shift = 2, seed = 1)
  watch <- monitor(x[1:200, ], seed = 1)
  watch <- update(watch, x[201:400, ])
  watch$alarms
  plot(watch)
}
}
