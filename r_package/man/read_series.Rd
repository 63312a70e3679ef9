\name{read_series}
\alias{read_series}
\title{Read Measurements from a File}
\description{
Reads delimited text, JSON, xlsx, parquet, \code{.npy}, \code{.RData} or \code{.rds}. Row numbers, dates, names and
genomic annotation are recognised, and kept out of the data.
}
\usage{
read_series(path, index = NULL, columns = NULL, exclude = NULL, by = NULL,
  pivot = NULL, transpose = FALSE, sheet = NULL, sep = NULL, decimal = NULL,
  encoding = NULL, header = NULL, skip_rows = 0, na_values = character(),
  date_order = NULL, verbose = TRUE)
}
\arguments{
  \item{path}{the file.}
  \item{index, columns, exclude, by, pivot}{columns by name or number: the row labels (\code{FALSE} for none), the
    data, those to leave out, one to keep as groups, and one that names the series in a long table.}
  \item{transpose}{whether time runs across the file's columns.}
  \item{sheet}{the sheet of a workbook, or the object in an R file.}
  \item{sep, decimal, encoding, header, skip_rows}{override the guess of the separator, the decimal mark, the code
    page, the header and the lines above the table.}
  \item{na_values}{further spellings of missing.}
  \item{date_order}{\code{"day-first"} or \code{"month-first"}.}
  \item{verbose}{whether to say what became data, what became the labels, and what was left out.}
}
\value{
A data frame. If there are row labels they come first, and the attribute \code{label_column} names them for the
other functions. Times of day are in UTC.
}
\examples{
if (hetcp_available()) {
  file <- tempfile(fileext = ".csv")
  write.csv(data.frame(year = 1871:1970, flow = c(Nile)), file)
  head(read_series(file))
}
}
