# Strong edges along a chain, and weaker ones at all other pairs, which no sparse model fits.
dense_rows <- function(n, size = 16) {
  first <- row(diag(size)) - 1
  second <- col(diag(size)) - 1
  upper <- 0.5 * (second == first + 1) + 0.12 * cos(first * second + 2 * second) * (first < second)
  parts <- eigen(upper + t(upper))
  set.seed(1)
  matrix(rnorm(size * n), n) %*% (exp(parts$values / 2) * t(parts$vectors))
}

test_that("programs written against each release run, whichever estimator is chosen", {
  need_python()
  tables <- list(likelihood = kite_rows(1200), logarithm = dense_rows(1200))
  for (estimator in names(tables)) {
    x <- as.data.frame(tables[[estimator]])
    expect_identical(reconstruct(x)$estimator, estimator)
    for (program in list.files(test_path("releases"), full.names = TRUE)) {
      expect_output(suppressWarnings(source(program, local = list2env(list(x = x)))), "Std. Error")
    }
  }
})
