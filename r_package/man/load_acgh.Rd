\name{load_acgh}
\alias{load_acgh}
\title{The Bladder Tumour Data of the Paper}
\description{
2215 loci by 43 individuals, from Stransky et al. (2006), as distributed in the package ecp (GPL >= 2). They are
taken from \code{path}, the environment variable \code{HETCP_DATA}, an installed ecp, or its source package on CRAN.
}
\usage{
load_acgh(path = NULL)
}
\arguments{
  \item{path}{the file \code{ACGH.RData}, or its folder.}
}
\value{
A matrix.
}
\examples{
\dontrun{detect_changes(load_acgh())}
}
