test_that("the Python side installs from a place, never by its name", {
  clone <- tempfile()
  dir.create(clone)
  expect_error(pip_source(clone), "top folder of a clone")
  file.create(file.path(clone, "pyproject.toml"))
  expect_identical(pip_source(clone), normalizePath(clone))
  expect_identical(pip_source("file:///srv/project.git"), "git+file:///srv/project.git")
  expect_identical(pip_source("git+ssh://host.example/p.git"), "git+ssh://host.example/p.git")
  expect_identical(pip_source("git@host.example:me/p.git"), "git+ssh://git@host.example/me/p.git")
  expect_error(pip_source("eigengraph"), "top folder of a clone")
})

test_that("the readers of other programs' files are installed too", {
  expect_identical(with_formats("/srv/clone"), "/srv/clone[formats]")
  expect_identical(with_formats("git+file:///p.git"), "eigengraph[formats] @ git+file:///p.git")
})

test_that("a failure to load names the Python that was used, and how to choose another", {
  skip_on_os("windows")
  before <- Sys.getenv("WORKON_HOME", NA)
  on.exit(if (is.na(before)) Sys.unsetenv("WORKON_HOME") else Sys.setenv(WORKON_HOME = before))
  Sys.setenv(WORKON_HOME = tempfile())
  other <- "/project/.venv/bin/python"
  expect_match(load_advice(other), paste0(other, ". Install it.*RETICULATE_PYTHON"))
  expect_match(load_advice(NULL), "no Python started")

  home <- file.path(Sys.getenv("WORKON_HOME"), "r-eigengraph")
  dir.create(file.path(home, "bin"), recursive = TRUE)
  file.create(file.path(home, c("pyvenv.cfg", "bin/python", "bin/activate", "bin/pip")))
  expect_match(load_advice(other), "set RETICULATE_PYTHON to .*r-eigengraph/bin/python")
  expect_match(load_advice(file.path(home, "bin/python")), "Install it")
})
