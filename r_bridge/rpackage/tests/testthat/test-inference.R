test_that("what follows from a fit equals Python's, on few rows and with a factor", {
  need_python()
  x <- kite_rows(300)
  fit <- reconstruct(x[1:80, ], "likelihood", fdr = 0.2)
  hidden <- suppressWarnings(fit_graph(x, kite_edges[1:2, ], link = "markov", factors = 1))
  found <- difference(x[1:100, ], as.data.frame(x[101:300, 5:1]), adjust = "BH", alpha = 0.1)
  stable <- stability(x, list("likelihood", fdr = 0.1), subsamples = 3, seed = 4)
  expected <- python_numbers(x, paste(
    "(r := eg.reconstruct(x[:80], method='likelihood', fdr=0.2)).conf_int(0.1), r.df_resid,",
    "r.test_pairs()['p_adjusted'], r.edge_probabilities, r.controls['estimate'],",
    "r.centrality(0.1).fillna(0), r.fitted_covariance, r.score(x[80:]), r.link([0.0, 0.1]),",
    "r.wald_test([('b', 'c'), ('a', 'b')], [0.1, 0.2]).pvalue,",
    "eg.reconstruct(x, support=[('a', 'b'), ('b', 'c')], link=-1, factors=1)",
    ".loadings, (d := eg.difference(x[:100], x[100:], adjust='fdr_bh')).global_test.pvalue,",
    "d.to_frame(0.2)[['difference', 'p_adjusted', 'ci_lower', 'ci_upper']],",
    "eg.stability(x, method='likelihood:fdr=0.1', subsamples=3, seed=4).frequencies"
  ))
  central <- as.matrix(centrality(fit, 0.9)[-1])
  numbers <- c(
    confint(fit, level = 0.9), df.residual(fit), test_pairs(fit)$p_adjusted,
    fit$edge_probabilities, fit$controls$estimate, replace(central, is.na(central), 0),
    fitted_covariance(fit), score(fit, x[81:300, 5:1]), fitted_link(fit, c(0, 0.1)),
    wald_test(fit, c("b--c", "a--b"), c(0.1, 0.2))$p.value, loadings(hidden),
    found$global_test$p_value, coef(found), found$edges$p_adjusted, confint(found, level = 0.8),
    stable$frequencies
  )
  expect_equal(unname(numbers), expected, tolerance = 1e-8)
  expect_output(print(summary(hidden)), "Loadings.*factor 1")
  expect_output(print(found), "n = 100 and 200.*Global test.*Adjusted p")
  expect_output(print(stable), "3 subsamples \\(0 failed\\)")
  pdf(NULL)
  on.exit(dev.off())
  expect_identical(plot(found), plot(found, "graph"))
  expect_identical(plot(stable), stable)
})

test_that("a plot of many frequencies says what it leaves out", {
  pdf(NULL)
  on.exit(dev.off())
  pairs <- data.frame(source = "a", target = paste0("b", 1:100))
  expect_message(draw_frequencies(cbind(pairs, frequency = (1:100) / 100)), "the first 60")
  expect_message(draw_frequencies(cbind(pairs, frequency = 0.9)), "100 pairs are too many to name")
  expect_silent(draw_frequencies(cbind(pairs[1:60, ], frequency = 0.9)))
})

test_that("restrictions go by the names of the edges", {
  need_python()
  fit <- fit_graph(kite_rows(), kite)
  named <- wald_test(fit, c("d--e" = 1, "a--b" = -1))
  row <- c(-1, 0, 0, 0, 1)
  expect_equal(unname(named$statistic), sum(row * coef(fit))^2 / c(row %*% vcov(fit) %*% row))
  expect_equal(named, wald_test(fit, row))
  expect_error(wald_test(fit, "a--e"), "Not among.*a--e")
  expect_warning(wald_test(fit, rep(1, 5)), "No valid test", class = "eigengraph_warning")
})

test_that("a fit holds no rows, and comes back whole from a file", {
  need_python()
  fit <- reconstruct(kite_rows())
  expect_lt(object.size(reconstruct(kite_rows(20000))), 1.2 * object.size(fit))
  expect_identical(load_fit(save_fit(fit, tempfile())), fit)
  expect_equal(read.csv(text = export_fit(fit))$ci_lower, unname(confint(fit)[, 1]))
  page <- report(fit, tempfile(fileext = ".html"), cbind(1:5, c(1, 3, 2, 5, 4)), title = "Our kite")
  expect_match(readLines(page, warn = FALSE), "Our kite", all = FALSE)
})

test_that("the tests of pairs can be left out, and their table is a support", {
  need_python()
  x <- kite_rows()
  quick <- reconstruct(x, pair_tests = FALSE)
  expect_error(test_pairs(quick), "pair_tests = TRUE")
  expect_error(test_pairs(load_fit(save_fit(quick, tempfile()))), "pair_tests = TRUE")
  tests <- test_pairs(reconstruct(x))
  expect_identical(nrow(fit_graph(x, tests[1:8, ], link = "sar")$edges), 8L) |> suppressWarnings()
})

test_that("graphs of one edge and of none have centrality and a score", {
  need_python()
  set.seed(1)
  noise <- matrix(rnorm(2000), ncol = 4)
  empty <- reconstruct(noise)
  expect_identical(centrality(empty)$strength, rep(0, 4))
  expect_equal(score(empty, noise), 4 * mean(dnorm(noise, log = TRUE)), tolerance = 0.01)
  one <- fit_graph(noise + noise[, 1] %o% c(0, 1, 0, 0), cbind(1, 2), link = "markov")
  expect_equal(centrality(one)$strength, unname(coef(one)) * c(1, 1, 0, 0))
})
