test_that("three groups and pairs equal Python's", {
  need_python()
  x <- kite_rows(600)
  x[401:600, 1] <- rev(x[401:600, 1])
  found <- difference(x[1:200, ], x[201:400, ], as.data.frame(x[401:600, ]), seed = 3)
  early <- data.frame(who = 1:200, x[1:200, ])
  late <- data.frame(who = 1:200, x[1:200, ] + x[201:400, ])
  paired <- difference(early, late[200:1, ], paired = "who", support = kite_edges)
  expected <- python_numbers(x, paste(
    "(d := eg.difference(x[:200], x[200:400], x[400:], seed=3)).global_test.pvalue,",
    "d.to_frame()['p_adjusted'], d.contrasts(0.1)[['difference', 'ci_lower', 'ci_upper']],",
    "eg.difference(x[:200], x[:200] + x[200:400].values, paired=True,",
    "support=[tuple(e) for e in 'ab bc cd ce de'.split()]).to_frame()['std_err']"
  ))
  numbers <- c(
    found$global_test$p_value, as.data.frame(found)$p_adjusted, coef(found),
    confint(found, level = 0.9), paired$edges$std_err
  )
  expect_equal(unname(numbers), expected)
  expect_identical(names(coef(found))[1], "a--b: 2 - 1")
  expect_output(print(summary(found)), "3 graphs.*n = 200, 200 and 200.*permutations.*1>3 2>3")
  pdf(NULL)
  on.exit(dev.off())
  expect_identical(plot(found), plot(found, "graph"))
  expect_identical(plot(found, "groups", titles = c("a", "b", "c"), main = "All"), found)
  expect_identical(par("mfrow"), c(1L, 1L))
  expect_error(plot(found, "groups", titles = "a"), "each of the 3 groups")
})

test_that("strengths, centralities and the paragraph equal Python's", {
  need_python()
  x <- kite_rows(400)
  found <- difference(x[1:200, ], x[201:400, ])
  expected <- python_numbers(x, paste(
    "(t := (d := eg.difference(x[:200], x[200:])).strength_test).pvalue, t.strengths,",
    "list(t.conf_int()), d.centrality(0.2)[['strength_p_adjusted', 'expected_influence_ci_lower']]"
  ))
  nodes <- centrality(found, level = 0.8)[c("strength_p_adjusted", "expected_influence_ci_lower")]
  numbers <- unlist(c(found$strength_test[c("p_value", "strengths", "conf_int")], nodes))
  expect_equal(unname(numbers), expected)
  expect_output(print(found), "Total strengths")
  expect_match(methods_paragraph(found), "^We compared the graphs of 2 groups")
  found$paragraph <- NULL
  expect_error(methods_paragraph(found), "earlier release")
})

test_that("options go by position and by parts of their names", {
  need_python()
  a <- kite_rows(400)[1:200, ]
  b <- kite_rows(400)[201:400, ]
  named <- difference(a, b, support = kite, link = "markov", adjust = "BH", alpha = 0.1)
  expect_identical(difference(a, b, kite_edges, NULL, "markov", 0, "BH", 0.1, FALSE), named)
  expect_identical(difference(a, b, kite, , "markov", adj = "BH", alpha = 0.1), named) # nolint
  expect_identical(difference(a, b, NULL, support = kite, "markov", 0, "BH", 0.1), named)
  expect_error(difference(a, b, unheard_of = 1), "'unheard_of'")
  expect_error(difference(named$first, named$second), "data, not its fit")
})

test_that("a further group is told from a graph", {
  x <- kite_rows(50)
  edges <- data.frame(source = c("a", "b", "c"), target = c("b", "c", "d"), weight = 1)
  graphs <- list(kite, kite + diag(5), kite * upper.tri(kite), kite_edges, edges, list(1:2), NULL)
  for (graph in graphs) expect_false(is_group(graph, x))
  for (group in list(x, x[1:5, ], as.data.frame(x), list(x, x))) expect_true(is_group(group, x))
  expect_true(is_group(x[, 1:2], x[, 1:2]))
  expect_false(is_group(cbind(1, 2), unname(x[, 1:2])))
})

test_that("a list of groups is refused with the call that works", {
  expect_error(difference(split(mtcars, mtcars$am)), "an argument of its own")
})
