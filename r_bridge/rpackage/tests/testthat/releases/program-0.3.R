# An analysis of the data frame `x`, written against release 0.3. It stands for the programs that
# users hold, so it is never edited to follow a later release.
fit <- reconstruct(prepare(x[1:900, ], rank_normal = TRUE))
print(summary(fit))
stopifnot(
  fit$approximate == (fit$misfit$statistic > fit$misfit$threshold),
  fit$misfit$df > 0,
  grepl("eigengraph", methods_paragraph(fit)),
  is.finite(score(fit, x[-(1:900), ])),
  "bridge_strength" %in% names(centrality(fit, groups = seq_along(x) %% 2))
)
logarithm <- reconstruct(x, "logarithm", min_relevance = 0.6)
stopifnot(logarithm$ridge > 0, logarithm$link$power == 0)
change <- difference(x[1:400, ], x[401:800, ], x[801:1200, ], seed = 1)
stopifnot(length(change$groups) == 3, change$global_test$p_value <= 1)
