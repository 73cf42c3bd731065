test_that("the tables equal those of Python", {
  need_python()
  x <- kite_rows()
  fit <- reconstruct(x)
  bagged <- reconstruct(as.data.frame(x), "bagging", seed = 3, n_jobs = 2)
  expect_length(reticulate::import("multiprocessing")$active_children(), 0)
  columns <- "[['estimate', 'std_err', 'tau', 'p_value']]"
  expected <- python_numbers(x, paste0(
    "(r := eg.reconstruct(x)).to_frame()", columns, ", r.cov_params(), r.conf_int(0.1), ",
    "r.test_pairs('holm')['p_adjusted'], ",
    "eg.reconstruct(x, method='bagging', seed=3).to_frame()", columns
  ))
  found <- c(
    coef(summary(fit)), vcov(fit), confint(fit, level = 0.9),
    test_pairs(fit, "holm")$p_adjusted, coef(summary(bagged))
  )
  expect_length(found, length(expected))
  expect_lt(max(abs(found - expected) / pmax(abs(expected), 1)), 1e-12)
  expect_named(coef(fit), kite_names)
})

test_that("every form of a graph gives the same fit", {
  need_python()
  skip_if_not_installed("igraph")
  x <- kite_rows()
  fit <- fit_graph(x, kite_edges, "backward")
  named <- matrix(letters[kite_edges], ncol = 2)
  order <- c(3, 1, 5, 2, 4)
  forms <- list(
    named, as.data.frame(named, stringsAsFactors = TRUE), asplit(kite_edges, 1), kite,
    unname(kite) > 0, kite[order, rev(order)], as.data.frame(kite), fit, as.data.frame(fit),
    data.frame(to = named[, 1], from = named[, 2]), igraph::as.igraph(fit),
    igraph::graph_from_edgelist(kite_edges, directed = FALSE)
  )
  for (form in forms) expect_equal(coef(fit_graph(x, form, "backward")), coef(fit))
  expect_named(coef(fit_graph(x, rbind(1:2, 2:3), "likelihood")), c("a--b", "b--c")) |>
    suppressWarnings()
})

test_that("positions count from 1", {
  need_python()
  x <- unname(kite_rows())
  fit <- fit_graph(x, kite_edges, "backward", self_loops = 5)
  expect_identical(fit$nodes, 1:5)
  expect_equal(unname(fit$support), kite_edges)
  expect_identical(fit$edges$source, as.integer(kite_edges[, 1]))
  expect_error(fit_graph(x, cbind(0:2, 1:3)), "Unknown labels in the support: 0")
  expect_error(fit_graph(x, rbind(kite_edges, 1), self_loops = 5), "forbidden set at \\(1, 1\\)")
  limited <- suppressWarnings(reconstruct(x, forbidden = cbind(1, 2), required = list(c(2, 5))))
  expect_true(limited$adjacency[1, 2] == 0 && limited$adjacency[2, 5] != 0)
})

test_that("set.seed() governs random methods", {
  need_python()
  x <- kite_rows()
  draw <- function(seed) {
    set.seed(seed)
    coef(reconstruct(x, "likelihood", split = 0.5))
  }
  expect_identical(draw(1), draw(1))
  expect_false(identical(draw(1), draw(2)))
})

test_that("Python's errors and warnings are R conditions with the plain message", {
  need_python()
  x <- kite_rows()
  expect_error(reconstruct(x, "best"), "^method must be one of", class = "eigengraph_input_error")
  expect_error(reconstruct(cbind(x, f = 1)), "^Constant columns.*'f'", class = "eigengraph_error")
  expect_warning(covariance(apply(x, 2, cumsum)), "autocorrelated", class = "eigengraph_warning")
  expect_error(reconstruct(as.list(as.data.frame(x))), "not a list", class = "eigengraph_error")
  expect_error(reconstruct(mtcars[0, ]), "no rows", class = "eigengraph_input_error")
  expect_error(fit_graph(x, "a"), "A graph must be", class = "eigengraph_input_error")
  expect_error(test_pairs(fit_graph(x, kite, "backward")), "no tests of absent pairs")
})

test_that("labels travel as text", {
  need_python()
  x <- kite_rows()
  colnames(x) <- c("\u00e9t\u00e9", "a b", "NA", "'); stop('", "\u6c34")
  colnames(x)[1] <- iconv(colnames(x)[1], "UTF-8", "latin1")
  fit <- fit_graph(x, matrix(colnames(x)[kite_edges], ncol = 2), "backward")
  expect_equal(fit$nodes, colnames(x))
  expect_equal(unname(fit$support), kite_edges)
})

test_that("the Python package can be imported and called directly", {
  need_python()
  x <- round(1000 * kite_rows())
  storage.mode(x) <- "integer"
  eg <- reticulate::import("eigengraph", convert = FALSE)
  # reticulate 1.28 cannot pass arrays to NumPy 2, but lists pass everywhere.
  arrays <- reticulate::py_numpy_available()
  pass <- function(x) if (arrays) x else lapply(asplit(unname(x), 1), as.list)
  results <- eg$reconstruct(pass(x), method = "bagging", seed = 3, n_jobs = 1)
  weights <- reticulate::py_to_r(results$params$tolist())
  expect_equal(weights, unname(coef(reconstruct(x, "bagging", seed = 3))))
  x[2, 3] <- NA
  expect_error(eg$reconstruct(pass(x)), "Missing values")
})
