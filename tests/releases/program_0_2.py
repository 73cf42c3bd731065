"""An analysis written against release 0.2. Usage: python program_0_2.py TABLE.csv

It stands for the programs that users hold, so it is never edited to follow a later release.
"""

import sys

import numpy as np
import pandas as pd

import eigengraph as eg

table = pd.read_csv(sys.argv[1])
first, second = table.iloc[::2], table.iloc[1::2]

results = eg.reconstruct(eg.Covariance(first, cov_type="auto"), fdr=0.05, max_iter=200)
print(results.summary())
print(f"approximate: {results.approximate}, fit: p = {results.goodness_of_fit.pvalue:.3g}")
print(f"t law with {results.df_resid:.0f} df; held-out score {results.score(second):.3f}")
edges = results.to_frame()
assert list(edges)[9:11] == ["partial_correlation", "probability"]
assert list(results.controls) == list(edges)
assert edges["partial_correlation"].between(-1, 1).all()
assert results.edge_probabilities.loc[results.support[0]] == edges["probability"][0]
assert np.linalg.eigvalsh(results.fitted_covariance).min() > 0
assert results.loadings.shape == (table.shape[1], 0)
centrality = results.centrality(0.05)
assert np.allclose(centrality["strength"], results.adjacency.abs().sum())
assert np.allclose(centrality["expected_influence"], results.adjacency.sum())

split = eg.reconstruct(table, split=0.5, seed=0, nonnegative=True, normalization="absolute")
print(f"after a split: p = {split.goodness_of_fit.pvalue:.3g}, power {split.link.power:.2f}")

change = eg.difference(first, second, adjust="holm")
print(change.summary(0.05))
assert list(change.to_frame(0.05))[:12] == [
    "source", "target", "first", "second", "difference", "std_err", "tau", "p_value", "p_adjusted",
    "ci_lower", "ci_upper", "reject",
]  # fmt: skip
test = change.global_test
print(f"{test.null}: {test.statistic:.1f} on {test.df:g}, p = {test.pvalue:.3f}")
assert change.first.support == change.second.support
for group in (change.first, change.second):
    print(f"p = {group.goodness_of_fit.pvalue:.3g}, power {group.link.power:.2f}")
    print(f"{len(group.controls)} controls, n = {group.nobs:d}")
