# Three chains of four nodes whose signs alternate, and a node without edges.
blocks <- function(n = 1500) {
  weights <- matrix(0, 13, 13)
  weights[cbind(1:11, 2:12)] <- c(0.45, -0.4, 0.45, 0.15)[(0:10) %% 4 + 1]
  set.seed(1)
  rows <- matrix(rnorm(13 * n), n) %*% chol(solve(diag(13) - weights - t(weights)))
  structure(rows, dimnames = list(NULL, letters[1:13]))
}
chain <- cbind(1:11, 2:12)

test_that("communities are the blocks, and serve as groups", {
  need_python()
  fit <- fit_graph(blocks(), chain, method = "logarithm")
  found <- communities(fit)
  expect_setequal(unname(split(names(found), found)), unname(split(letters[1:12], gl(3, 4))))
  expect_true(is.na(found[["m"]]))
  expect_false(any(grepl("account", capture.output(print(found)))))
  bridges <- centrality(fit, groups = found)$bridge_strength
  expect_identical(which(bridges > 0), c(4L, 5L, 8L, 9L))
  expect_error(node_groups(list(A = 0:1, B = 2:4), letters[1:5]), "count from 1")
})

test_that("differences of a given graph are contrasts of its weights", {
  need_python()
  fit <- fit_graph(blocks(), chain, method = "logarithm")
  tests <- centrality_differences(fit, "expected_influence", adjust = "BH")
  contrast <- (chain[, 1] == 3 | chain[, 2] == 3) - (chain[, 1] == 1)
  expect_equal(unlist(tests[2, 1:2], use.names = FALSE), c("a", "c"))
  expect_equal(tests$difference[2], sum(contrast * coef(fit)))
  expect_equal(tests$std_err[2]^2, c(contrast %*% vcov(fit) %*% contrast))
  expect_equal(tests$p_adjusted, p.adjust(tests$p_value, "BH"))
})

test_that("the analyses draw, and join the paragraph and the report", {
  need_python()
  x <- blocks()
  fit <- reconstruct(x, method = "logarithm")
  stable <- stability(x, "logarithm", subsamples = 4)
  dropped <- case_dropping(x, "logarithm", subsamples = 10)
  expect_equal(stable$community_stability$community, as.integer(communities(fit)))
  expect_named(coef(dropped), c("edges", "strength", "expected_influence"))
  expect_equal(nrow(as.data.frame(dropped)), 30)
  expect_output(print(dropped), "Below 0.25")

  pdf(NULL)
  on.exit(dev.off())
  expect_identical(rownames(graph_layout(fit)), fit$nodes)
  expect_no_error({
    plot(fit, coordinates = graph_layout(fit), groups = communities(fit))
    plot(fit, "centrality_differences")
    plot(stable, which = "communities")
    plot(dropped)
  })

  text <- methods_paragraph(fit, communities(fit), centrality_differences(fit), stable, dropped)
  for (word in c("Louvain", "Holm", "4 subsamples", "Epskamp")) expect_match(text, word)
  expect_error(methods_paragraph(fit, 1:3), "An analysis is")
  page <- report(fit, tempfile(fileext = ".html"), groups = communities(fit, 7), analyses = dropped)
  for (word in c("seed 7", "case dropping")) expect_match(toString(readLines(page)), word)
})
