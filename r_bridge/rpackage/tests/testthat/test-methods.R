test_that("results are plain R objects that survive saveRDS()", {
  need_python()
  fit <- reconstruct(kite_rows())
  file <- tempfile()
  saveRDS(fit, file)
  expect_identical(readRDS(file), fit)
  expect_true(all(rapply(unclass(fit), is.atomic)))
})

test_that("the methods are those of a linear model", {
  need_python()
  fit <- reconstruct(kite_rows())
  expect_identical(nobs(fit), 1000L)
  expect_equal(confint(fit), confint.default(fit), tolerance = 1e-3)
  margin <- c(-1, 1) * qt(0.95, df.residual(fit)) * sqrt(vcov(fit)[2, 2])
  expect_equal(c(confint(fit, "b--c", 0.9)), coef(fit)[[2]] + margin)
  expect_equal(coef(summary(fit))[, 4], 2 * pt(-abs(coef(summary(fit))[, 3]), df.residual(fit)))
  expect_equal(unname(confint(fit)[, 1]), as.data.frame(fit)$ci_lower)
  expect_equal(coef(summary(fit))[, "Std. Error"], sqrt(diag(vcov(fit))))
  expect_equal(fit$adjacency[fit$support], unname(coef(fit)))
  expect_output(print(fit), "5 nodes, 5 edges, n = 1000")
  expect_output(print(summary(fit)), "Prob. t value.*Goodness of fit.*selected on these data")
  expect_identical(test_pairs(fit)$reject, test_pairs(fit)$present)
  expect_error(confint(fit, level = 95), "between 0 and 1")
})

test_that("broom and igraph take a fit", {
  need_python()
  skip_if_not_installed("broom")
  skip_if_not_installed("igraph")
  fit <- reconstruct(kite_rows())
  tidied <- broom::tidy(fit, conf.int = TRUE, conf.level = 0.9)
  expect_identical(tidied$term, kite_names)
  expect_equal(tidied$conf.high, unname(confint(fit, level = 0.9)[, 2]))
  glanced <- broom::glance(fit)
  expect_equal(glanced$p.value, pchisq(glanced$statistic, glanced$df, lower.tail = FALSE))
  expect_named(broom::glance(fit_graph(kite_rows(), kite, "backward")), names(glanced))
  graph <- igraph::as.igraph(fit)
  expect_equal(igraph::as_adjacency_matrix(graph, attr = "weight", sparse = FALSE), fit$adjacency)
})

test_that("intervals are withheld when the fit is not unique", {
  need_python()
  set.seed(1)
  noise <- matrix(rnorm(2000), ncol = 4)
  expect_warning(fit <- fit_graph(noise, 1 - diag(4), "backward"), class = "eigengraph_warning")
  expect_true(all(is.na(confint(fit))) && all(is.na(coef(summary(fit))[, 4])))
  expect_output(print(summary(fit)), "withheld")
})

test_that("an empty graph has every method", {
  need_python()
  set.seed(1)
  fit <- reconstruct(matrix(rnorm(2000), ncol = 4))
  expect_length(coef(fit), 0)
  expect_identical(dim(confint(fit)), c(0L, 2L))
  expect_output(print(summary(fit)), "no edges")
  pdf(NULL)
  on.exit(dev.off())
  expect_identical(plot(fit), fit)
})

test_that("plots place nodes by name and restore the settings", {
  need_python()
  fit <- fit_graph(kite_rows(), kite)
  pdf(NULL)
  on.exit(dev.off())
  before <- par(c("mar", "xpd"))
  places <- cbind(1:5, c(1, 3, 2, 5, 4))
  rownames(places) <- letters[1:5]
  plot(fit, coordinates = places[5:1, ], main = "Kite")
  plot(fit, "estimates")
  expect_identical(par(c("mar", "xpd")), before)
  expect_identical(place_nodes(fit$adjacency, places[5:1, ]), places)
  in_line <- cbind(1:3, 0)
  expect_true(all(Im(edge_curve(in_line, 1:2)) == 0) && any(Im(edge_curve(in_line, c(1, 3))) > 0))
  expect_error(plot(fit, coordinates = places[-1, ]), "each of the 5 nodes")
})

test_that("as.matrix() gives the quantity that is asked for", {
  need_python()
  fit <- reconstruct(kite_rows())
  expect_identical(as.matrix(fit), fit$adjacency)
  for (quantity in c("partial_correlation", "probability")) {
    expect_equal(as.matrix(fit, quantity = quantity)[fit$support], fit$edges[[quantity]])
  }
})

test_that("no method swallows an argument that it does not know", {
  methods <- getNamespaceInfo("eigengraph", "S3methods")
  names <- paste(methods[, 1], methods[, 2], sep = ".")
  # The other plots hand their arguments to title(), which warns of those that it does not know.
  names <- c(grep("^plot", names, value = TRUE, invert = TRUE), "plot.eigengraph_study")
  expect_gt(length(names), 30)
  anything <- list(values = diag(2), nodes = c("a", "b"))
  for (name in names) {
    expect_error(get(name)(anything, unheard_of = 1), "'unheard_of'", info = name)
  }
  expect_error(df.residual.eigengraph(anything, 1), "one without a name")
})

test_that("the arguments that R's own functions pass are known", {
  fit <- readRDS(test_path("saved", "version-0.1.0.rds"))$auto
  expect_identical(data.frame(fit), fit$edges)
  expect_s3_class(as.data.frame(fit, stringsAsFactors = TRUE)$source, "factor")
  expect_identical(rownames(as.data.frame(fit, row.names = kite_names)), kite_names)
  expect_identical(vcov(fit, complete = FALSE), vcov(fit))
  expect_identical(nobs(fit, use.fallback = TRUE), nobs(fit))
  expect_output(print(summary(fit), signif.stars = FALSE), "Weights")
})
