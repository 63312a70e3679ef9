\name{detect_changes}
\alias{detect_changes}
\alias{events}
\title{Find the Changes in the Mean, with No Options}
\description{
hetcp's own multiscale method. It allows for a moving noise level, mixed units, outliers, missing cells, seasons
and serial dependence, and finds steps on a level that trends, curves or wanders. It rests on simulation.
}
\usage{
detect_changes(x, by = NULL, report = NULL, n_changes = NULL, min_size = 2,
  dependence = "auto", alpha = 0.05, n_resamples = 999, nan_policy = "omit",
  seed = NULL, n_jobs = NULL, progress = NULL, trend = "auto",
  periods = "auto", min_shift = NULL, scheduler = NULL, covariates = NULL,
  holidays = NULL, exposure = NULL, weights = NULL, data = NULL,
  each = FALSE)

events(object)
}
\arguments{
  \item{x}{a vector, matrix, data frame or time series, with time down the rows. Columns of a data frame that are
    labels, such as names, years and positions, are left out with a note. Neighbouring rows with one label are
    repeated measurements. Rows that are not in order of time are sorted, with a warning; change points count the
    sorted rows, while \code{fitted} and \code{residuals} keep the order of \code{x}. Or a formula such as
    \code{y ~ temperature}, whose right side gives the covariates.}
  \item{by, report}{as in \code{\link{analyze}}.}
  \item{n_changes}{report exactly this many changes, the best ones, significant or not.}
  \item{min_size}{the fewest rows in a segment.}
  \item{dependence}{\code{"auto"}, or \code{NULL} to declare the rows independent.}
  \item{trend}{\code{"auto"}, or \code{NULL} to declare the level constant between changes.}
  \item{periods}{the lengths of the seasons: in rows, such as \code{52.18}, or in time, such as \code{"7D"},
    \code{"year"} or a \code{difftime}. \code{NULL} declares that there is none. With \code{"auto"}, the frequency of a
    \code{ts}, the calendar and the spectrum propose them.}
  \item{min_shift}{leave out events that are smaller: than a number in the data's units, than a share of the level such
    as \code{"2\%"}, or than one of those for each named column. They stay in the fitted level.}
  \item{scheduler}{with \code{by} or \code{each}, the address of a Dask scheduler that the groups run on. It changes no result.}
  \item{covariates}{known causes: names of columns of \code{x}, or a vector, matrix or data frame with a row for each of
    its rows. They may be numbers, flags or factors, and each gets a coefficient in every column.}
  \item{holidays}{dates; a list of dates by the holidays' names; or a country's code such as \code{"US"} or
    \code{"DE-BY"}, which needs the Python package \code{holidays}. One that recurs has an effect of its own, and one that
    is seen once is left out.}
  \item{exposure}{what the data are counts out of, by name or by value. Levels and sizes are then rates.}
  \item{weights}{the rows' known precision, in proportion to 1 / variance; by name or by value.}
  \item{data}{the data frame or time series that holds a formula's variables. It may stand second, as in \code{lm}.}
  \item{each}{find every column's own changes, without the noise that the columns share. Each column is then a group.
    The shared noise stays in the \code{residuals}.}
  \item{object}{a result of \code{detect_changes}.}
  \item{alpha, n_resamples, nan_policy, seed, n_jobs, progress}{as in \code{\link{single_change_test}}.}
}
\value{
All that \code{\link{segment}} returns, with the same methods, and also \code{verdict}, \code{major_changes}
(those of \code{change_points} that matter beside the most prominent one), \code{changes} (a data frame with 95\%
intervals, \code{prominence} and \code{major}), \code{noise_level}, \code{outliers}, \code{autocorrelation}, \code{drifting},
\code{periods} (in rows), the covariates' \code{coefficients}, \code{warnings} and \code{notes}. With \code{by} or \code{each}, the result is that of \code{\link{analyze}}.
\code{fitted} gives the level plus the season and the covariates' part, and \code{residuals} what they leave.

\code{events} gives a data frame with one row per \code{step}, \code{ramp}, \code{bend}, \code{burst} and change of
\code{noise}. \code{row} counts the rows before it, or before a ramp's middle; a ramp or a burst covers the rows
\code{(start + 1):end}. \code{size} and \code{percent} belong to the clearest \code{column}, and
\code{size_low} and \code{size_high} bound the size with 95\% confidence. A bend's size is the
change of the slope per row, and that of a change of noise the change of its SD. \code{prominence} is the share of
the data's variance that the event explains. Steps, ramps and bends are \code{major} or minor; \code{print} lists the
major ones first, and \code{plot} draws the others faintly.
}
\examples{
if (hetcp_available()) {
  fit <- detect_changes(Nile)
  print(fit)
  plot(fit)
  events(fit)
}
}
