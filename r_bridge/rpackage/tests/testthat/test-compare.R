test_that("methods, peers and R functions stand side by side", {
  need_python()
  skip_if_not_installed("glasso")
  x <- kite_rows()
  seen <- NULL
  methods <- list(
    "auto", lasso = list("glasso", rho = 0.05),
    mine = function(table) {
      seen <<- table
      warning("a guess")
      rbind(kite_edges[-1, ], c(1, 5))
    },
    broken = function(table) stop("no luck")
  )
  comparison <- eigengraph::compare(x, methods, truth = kite)
  table <- as.data.frame(comparison)
  expect_identical(seen, x)
  expect_identical(table$method, c("auto", "lasso", "mine", "broken"))
  expect_identical(table$backend, c("python", "Rscript", "python", NA))
  expect_identical(table$edge_errors[-2], c(0L, 2L, NA))
  expect_identical(table$error, c(NA, NA, NA, "no luck"))
  expect_output(print(comparison), "broken failed: no luck.*mine warned: a guess")

  direct <- glasso::glasso(cor(x), 0.05, penalize.diagonal = FALSE)$wi
  expect_identical(unname(comparison$graphs$lasso), direct != 0 & !diag(5))
  expect_equal(comparison$agreement["auto", "mine"], 4 / 6)
  expect_equal(comparison$edges$tau[comparison$edges$auto], comparison$fits$auto$edges$tau)
  expect_lt(summary(comparison, "mine")$goodness_of_fit$p_value, 1e-3)
  expect_error(summary(comparison, "broken"), "no luck")
  expect_identical(unserialize(serialize(comparison, NULL)), comparison)
  pdf(NULL)
  on.exit(dev.off())
  expect_identical(plot(comparison), comparison)
})

test_that("frequencies count half-samples", {
  need_python()
  calls <- 0
  alternating <- function(table) {
    calls <<- calls + 1
    list(c("a", if (calls %% 4) "b" else "c"))
  }
  comparison <- eigengraph::compare(kite_rows(), alternating, subsamples = 8)
  expect_equal(comparison$frequencies$function1, c(0.75, 0.25))
  expect_error(eigengraph::compare(kite_rows(), list(list("huge", 3))), "named options")
})

test_that("GGMselect gives the edges of a direct call", {
  need_python()
  skip_if_not(nzchar(system.file(package = "GGMselect")), "GGMselect is not installed")
  x <- kite_rows(100)
  methods <- list(list("ggmselect", family = c("C01", "LA"), K = c(1, 4)))
  comparison <- eigengraph::compare(x, methods, criterion = TRUE)
  select <- getExportedValue("GGMselect", "selectFast")
  direct <- select(x, dmax = 4, K = c(1, 4), family = c("C01", "LA"))$C01.LA
  expect_identical(unlist(comparison$graphs, use.names = FALSE), c(direct$G != 0))
  expect_named(comparison$criterion, comparison$methods$method)
})

test_that("EBICglasso gives the edges of a direct call", {
  need_python()
  skip_if_not_installed("qgraph")
  x <- kite_rows(100)
  direct <- suppressWarnings(qgraph::EBICglasso(cor(x), nrow(x)))
  expect_identical(eigengraph::compare(x, "ebicglasso")$graphs$ebicglasso, direct != 0)
})
