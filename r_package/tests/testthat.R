library(testthat)
library(hetcp)

test_check("hetcp")
