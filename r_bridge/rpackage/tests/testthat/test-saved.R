# saved/version-0.1.0.rds was written by saveRDS() under that release of both packages. It holds
# reconstruct(kite_rows()), the same by bagging, a fit to a chain, and a comparison.
saved <- readRDS(test_path("saved", "version-0.1.0.rds"))

# Likewise under release 0.2.0: those four, a difference, a stability and a study. `answers` holds
# what that release's functions made of the first fit.
second <- readRDS(test_path("saved", "version-0.2.0.rds"))

# Under release 0.3.0: fits by the default, the logarithm and bagging, a difference and a stability.
third <- readRDS(test_path("saved", "version-0.3.0.rds"))

test_that("fits of version 0.1.0 have every method, with their own numbers", {
  skip_if_not_installed("broom")
  skip_if_not_installed("igraph")
  pdf(NULL)
  on.exit(dev.off())
  for (fit in c(saved[1:3], saved$comparison$fits)) {
    expect_output(print(fit), "Weights")
    expect_output(print(summary(fit)), "Std. Error z value")
    expect_equal(unname(confint(fit)[, 1]), fit$edges$ci_lower)
    expect_equal(broom::tidy(fit, conf.int = TRUE)$conf.high, fit$edges$ci_upper)
    expect_identical(broom::glance(fit)$nobs, nobs(fit))
    expect_equal(igraph::edge_attr(igraph::as.igraph(fit), "weight"), unname(coef(fit)))
    for (which in c("graph", "estimates", "adjacency", "link")) {
      expect_identical(plot(fit, which), fit)
    }
  }
  expect_identical(test_pairs(saved$auto)$reject, test_pairs(saved$auto)$present)
  expect_identical(plot(saved$bagging, "frequencies"), saved$bagging)
  expect_identical(plot(saved$comparison), saved$comparison)
  expect_output(print(summary(saved$comparison, "backward")), "5 nodes")
})

test_that("new functions use a fit of version 0.1.0, or say what it lacks", {
  need_python()
  fit <- saved$auto
  expect_equal(centrality(fit)$strength, unname(rowSums(abs(fit$adjacency))))
  expect_equal(centrality(fit)$strength_ci_lower[1], confint(fit)["a--b", 1])
  expect_equal(unname(wald_test(fit, "c--d")$statistic), fit$edges$tau[3]^2)
  expect_error(score(fit, kite_rows()), "0.1.0, which did not store the fitted means")
  expect_error(fitted_covariance(fit), "0.1.0, which did not store its fitted covariance")
  expect_error(save_fit(fit, tempfile()), "0.1.0")
  expect_error(plot(fit, "probabilities"), "did not store the probabilities")
  expect_error(plot(fit, quantity = "partial_correlation"), "did not store partial")
})

test_that("objects of version 0.2.0 have every method, with their own numbers", {
  pdf(NULL)
  on.exit(dev.off())
  for (object in second[names(second) != "answers"]) {
    expect_output(print(object))
    expect_identical(plot(object), object)
    expect_gt(nrow(as.data.frame(object)), 0)
  }
  for (fit in c(second[1:3], second$comparison$fits)) {
    expect_output(print(summary(fit)), "Std. Error")
    expect_equal(unname(confint(fit)[, 1]), fit$edges$ci_lower)
  }
  partial <- as.matrix(second$auto, quantity = "partial_correlation")
  expect_equal(partial[second$auto$support], second$auto$edges$partial_correlation)
})

test_that("a fit of version 0.2.0 gives the answers that it gave then", {
  need_python()
  fit <- second$auto
  then <- second$answers
  expect_equal(test_pairs(fit)[names(then$test_pairs)], then$test_pairs)
  expect_equal(centrality(fit)[names(then$centrality)], then$centrality)
  expect_equal(wald_test(fit, "c--d")$p.value, then$wald_p_value)
  expect_equal(fitted_covariance(fit), then$fitted_covariance)
  expect_equal(score(fit, kite_rows(50)), then$score)
  expect_equal(coef(load_fit(save_fit(fit, tempfile(fileext = ".json")))), coef(fit))
})

test_that("fits of earlier versions have a methods paragraph", {
  need_python()
  for (fit in c(saved[1:3], saved$comparison$fits, second[1:3], second$comparison$fits)) {
    expect_match(methods_paragraph(fit), sprintf("from %d observations.*0.2 or earlier", fit$nobs))
  }
  expect_match(methods_paragraph(saved$auto), "a estimated at -0.56; .*conditional on the selected")
  expect_match(attr(centrality(saved$auto), "note"), "without predictability")
})

test_that("objects of version 0.3.0 have every method, with their own numbers", {
  pdf(NULL)
  on.exit(dev.off())
  for (object in third[names(third) != "answers"]) {
    expect_output(print(object))
    expect_identical(plot(object), object)
    expect_gt(nrow(as.data.frame(object)), 0)
  }
  for (fit in c(third[1:3], third$difference$groups)) {
    expect_output(print(summary(fit)), "Std. Error")
    expect_equal(unname(confint(fit)[, 1]), fit$edges$ci_lower)
  }
})

test_that("fits of version 0.3.0 give the answers that they gave then", {
  need_python()
  rows <- kite_rows(50)
  for (name in names(third$answers)) {
    fit <- third[[name]]
    then <- third$answers[[name]]
    expect_equal(test_pairs(fit)[names(then$test_pairs)], then$test_pairs)
    expect_equal(centrality(fit)[names(then$centrality)], then$centrality)
    expect_equal(wald_test(fit, "c--d")$p.value, then$wald_p_value)
    expect_equal(fitted_covariance(fit), then$fitted_covariance)
    expect_equal(score(fit, if (name == "logarithm") exp(rows) else rows), then$score)
    expect_match(methods_paragraph(fit), "1000 observations with eigengraph 0.3.0")
    again <- load_fit(save_fit(fit, tempfile(fileext = ".json")))
    expect_equal(again[c("edges", "misfit", "ridge")], fit[c("edges", "misfit", "ridge")])
    expect_length(again$goodness_of_fit$p_value, 1)
  }
  expect_no_match(methods_paragraph(third$difference$groups[[1]]), "given, not selected")
})
