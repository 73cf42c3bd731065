# An analysis of the data frame `x`, written against release 0.1. It stands for the programs that
# users hold, so it is never edited to follow a later release.
fit <- reconstruct(covariance(prepare(x, scale = "marginal"), cov_type = "robust"), seed = 1)
print(summary(fit))
stopifnot(
  identical(colnames(coef(summary(fit))), c("Estimate", "Std. Error", "z value", "Pr(>|z|)")),
  all.equal(unname(sqrt(diag(vcov(fit)))), fit$edges$std_err),
  all(confint(fit)[, 1] < coef(fit)),
  nobs(fit) == nrow(x),
  sum(test_pairs(fit)$present) == nrow(as.data.frame(fit))
)
numbers <- c(
  fit$goodness_of_fit$p_value, fit$goodness_of_fit$statistic, fit$link$power, fit$link$std_err,
  fit$link$markov_test$p_value, fit$contrast
)
stopifnot(is.numeric(numbers), length(numbers) == 6)
refit <- fit_graph(x, fit$support, link = "markov")
stopifnot(identical(names(coef(refit)), names(coef(fit))))
