\name{effect}
\alias{effect}
\alias{effect.default}
\alias{effect.formula}
\alias{confint.hetcp_effect}
\alias{plot.hetcp_effect}
\title{Measure the Effect of Something That Happened at a Known Date}
\description{
The mean effect from a known row on, in each column, with its interval and the counterfactual. It allows for all that
\code{\link{detect_changes}} does, and warns if the data show another change. Control series, which the event did not
touch, go in as covariates.
}
\usage{
effect(x, ...)

\method{effect}{default}(x, at, until = NULL, covariates = NULL, holidays = NULL,
  exposure = NULL, weights = NULL, periods = "auto", trend = "auto",
  confidence = 0.95, report = NULL, seed = NULL, n_jobs = NULL, ...)

\method{effect}{formula}(x, data = NULL, at, ...)

\method{confint}{hetcp_effect}(object, parm, level = object$options$confidence, ...)

\method{plot}{hetcp_effect}(x, column = which.min(x$effects$pvalue),
  main = x$data.name, xlab = NULL, ylab = NULL, ...)
}
\arguments{
  \item{x, data, covariates, holidays, exposure, weights, periods, trend}{as in \code{\link{detect_changes}}.}
  \item{at}{the first row that the event may have changed: its label or date, or for a \code{ts} also a pair such as
    \code{c(1983, 2)}. A number that does not lie among the labels counts the rows before. It must not be chosen by
    looking at the data.}
  \item{until}{likewise the first row after the period. The rows from there on are left out.}
  \item{confidence, level}{of the intervals.}
  \item{report}{the path of an HTML report to write.}
  \item{seed, n_jobs}{as in \code{\link{single_change_test}}.}
  \item{object}{a result of \code{effect}.}
  \item{parm, column}{columns of the data, by name or by number.}
  \item{main, xlab, ylab}{as in \code{\link[graphics]{title}}.}
  \item{...}{with a formula, the default method's other arguments; for \code{plot}, graphical parameters.}
}
\value{
A list with the \code{verdict}; one \code{p.value} for all columns; \code{effects}, a data frame with each column's
\code{size}, \code{low}, \code{high}, \code{percent}, \code{cumulative} and \code{pvalue}; the covariates'
\code{coefficients}; the matrices \code{counterfactual$expected}, \code{$low} and \code{$high}; and \code{warnings} and
\code{notes}. It has methods for \code{coef}, \code{confint}, \code{plot}, \code{as.data.frame} and \code{tidy}.
}
\examples{
if (hetcp_available()) {
  fit <- effect(log(drivers) ~ log(PetrolPrice), Seatbelts, at = c(1983, 2))
  print(fit)
  confint(fit)
  plot(fit)
}
}
