"""An analysis written against release 0.1. Usage: python program_0_1.py TABLE.csv

It stands for the programs that users hold, so it is never edited to follow a later release.
"""

import sys

import numpy as np

import eigengraph as eg

COLUMNS = [
    "source",
    "target",
    "estimate",
    "asymptotic_variance",
    "std_err",
    "tau",
    "p_value",
    "ci_lower",
    "ci_upper",
]

table = eg.read_table(sys.argv[1])
data = eg.Covariance(eg.prepare(table, scale="marginal"), cov_type="robust")
results = eg.reconstruct(data, method="auto", seed=0)
print(results.summary(alpha=0.1))
print(f"{results.method} {results.estimator} {results.selection} {results.cov_type}")
print(f"{results.normalization}; contrast {results.contrast:.3g}; n = {results.nobs:d}")
print("; ".join([*results.alerts, *results.notes, *results.preparation]))
print({name: round(value, 1) for name, value in results.criteria.items()})
assert results.converged
assert results.problem is None

edges = results.to_frame(alpha=0.05)
assert list(edges)[:9] == COLUMNS
assert np.allclose(results.params / results.bse, results.tvalues)
assert np.allclose(results.conf_int(0.05), edges.iloc[:, 7:9])
assert np.allclose(np.diag(results.cov_params()), results.bse**2)
assert results.pvalues.between(0, 1).all()
assert results.to_networkx().number_of_edges() == len(results.support)
assert list(results.adjacency) == list(results.labels) == list(data.labels)

fit, link = results.goodness_of_fit, results.link
for test in (fit, link.markov_test, results.wald_test(results.support[:2])):
    print(f"{test.null}: {test.statistic:.2f} on {test.df:g}, p = {test.pvalue:.3f}, {test.reason}")
lower, upper = link.conf_int(0.05)
assert lower <= link.power <= upper
print(f"{link.power_se:.2f}, {len(link.terms)} terms, scales up to {link.scales.max():.2f}")
assert np.allclose(link(results.spectrum["eigenvalue"]), results.spectrum["fitted"])
pairs = results.test_pairs(adjust="holm", alpha=0.05)
assert pairs["present"].sum() == len(edges)

results.save("fit.json")
assert eg.load("fit.json").goodness_of_fit.null == fit.null
results.export("edges.csv")

refit = eg.LikelihoodModel(data, link="markov", normalization="link").fit(results)
assert refit.support == results.support
assert refit.goodness_of_fit.statistic > 0
path = eg.CommutatorModel(data, normalization="sum", seed=0).backward(min_edges=3)
assert path[path.selected_step].support == path.selected.support
assert path.selected.goodness_of_fit is None
assert len(path.to_frame()) == len(path)
stable = eg.stability(data, subsamples=2)
assert list(stable.to_frame())[:3] == ["source", "target", "frequency"]
