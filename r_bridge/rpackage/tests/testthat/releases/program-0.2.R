# An analysis of the data frame `x`, written against release 0.2. It stands for the programs that
# users hold, so it is never edited to follow a later release.
odd <- seq_len(nrow(x)) %% 2 == 1
fit <- reconstruct(x[odd, ], fdr = 0.05)
print(summary(fit))
stopifnot(
  all.equal(centrality(fit)$strength, unname(rowSums(abs(as.matrix(fit))))),
  is.finite(score(fit, x[!odd, ])),
  isSymmetric(fitted_covariance(fit)),
  isSymmetric(fit$edge_probabilities),
  is.data.frame(fit$controls),
  wald_test(fit, names(coef(fit))[1])$p.value <= 1,
  length(fit$goodness_of_fit$p_value) == 1,
  all.equal(coef(load_fit(save_fit(fit, tempfile(fileext = ".json")))), coef(fit))
)
change <- difference(x[odd, ], x[!odd, ])
print(summary(change))
stopifnot(
  change$global_test$p_value <= 1,
  identical(names(coef(change$first)), names(coef(change$second))),
  length(change$first$goodness_of_fit$p_value) == 1
)
