# An analysis of the data frame `x`, written against release 0.4. It stands for the programs that
# users hold, so it is never edited to follow a later release.
fit <- reconstruct(x)
print(summary(fit))
groups <- communities(fit)
differences <- centrality_differences(fit)
dropped <- case_dropping(x, "logarithm", subsamples = 20)
change <- difference(x[1:600, ], x[601:1200, ])
stopifnot(
  length(groups) == ncol(x),
  nrow(differences) == choose(ncol(x), 2),
  dropped$coefficients[["strength"]] <= 0.75,
  change$strength_test$p_value <= 1,
  nrow(centrality(change)) == ncol(x),
  grepl("eigengraph", methods_paragraph(change))
)
