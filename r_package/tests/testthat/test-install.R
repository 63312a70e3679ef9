# A stand-in for Python: a shell script that is too old, or recent but unable to make an environment.
stand_in <- function(body) {
  path <- tempfile()
  writeLines(c("#!/bin/sh", body), path)
  Sys.chmod(path)
  path
}

test_that("a failed try leaves nothing that blocks the next", {
  skip_on_os("windows")
  folder <- tempfile()
  expect_error(install_hetcp(".", folder, stand_in("exit 1")), "needs Python 3.11 or later")
  half_made <- stand_in('[ "$1" = -c ] || { mkdir -p "$4/bin"; exit 1; }')
  expect_error(install_hetcp(".", folder, half_made), "could not be made")
  expect_false(dir.exists(folder))
})

test_that("a folder of the user's own is never replaced, and no name goes to PyPI", {
  skip_on_os("windows")
  folder <- tempfile()
  dir.create(folder)
  file.create(file.path(folder, "pyvenv.cfg"))
  expect_error(install_hetcp(".", folder, stand_in("exit 0")), "delete it, or give another envname")
  expect_true(file.exists(file.path(folder, "pyvenv.cfg")))
  expect_error(install_hetcp("no-such-package"), "does not exist")
})
