\name{install_hetcp}
\alias{install_hetcp}
\alias{hetcp_available}
\title{Install or Find the Python Side}
\description{
The Python package is looked for in the Python that reticulate already runs or that you named, then in a project's
own environment, in the virtual environment \code{"r-hetcp"}, and beside a \code{hetcp} command on the
\code{PATH}. With reticulate 1.41 or later, \code{options(hetcp.source = )} can take the place of
\code{install_hetcp}: reticulate then makes an environment on its own.
}
\usage{
install_hetcp(source, envname = "r-hetcp", python = Sys.which("python3"))

hetcp_available()
}
\arguments{
  \item{source}{the path of a hetcp clone or wheel, or a \code{git+} URL.}
  \item{envname}{the name or path of the virtual environment to install into. It is created if need be;
    \code{"r-hetcp"} is also replaced if its Python is too old.}
  \item{python}{Python 3.11 or later, to create it with. By default one is sought on the \code{PATH}.}
}
\value{
\code{install_hetcp} returns the environment's Python, invisibly. \code{hetcp_available} returns \code{TRUE} or
\code{FALSE}.
}
\examples{
\dontrun{install_hetcp("~/hetcp")}
}
