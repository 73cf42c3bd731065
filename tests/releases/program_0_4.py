"""An analysis written against release 0.4. Usage: python program_0_4.py TABLE.csv

It stands for the programs that users hold, so it is never edited to follow a later release.
"""

import sys

import eigengraph as eg

table = eg.read_table(sys.argv[1])

results = eg.reconstruct(eg.Covariance(table.mask(table > 2), missing="pairwise"))
print(results.summary())
print(results.goodness_of_fit.pvalue, results.goodness_of_fit.reason)
assert set(results.alerts) <= set(results.notes)
assert list(results.layout()) == ["x", "y"]

communities = results.communities(seed=1)
assert communities.min() == 1
differences = results.centrality_differences("expected_influence", adjust="bonferroni")
assert list(differences)[:10] == [
    "first", "second", "difference", "std_err", "tau", "p_value", "p_adjusted", "ci_lower",
    "ci_upper", "reject",
]  # fmt: skip

stable = eg.stability(table, method="logarithm", subsamples=4)
assert stable.community_stability.dropna().between(0, 1).all()
assert abs(stable.community_counts.sum() - 1) < 1e-9
dropped = eg.case_dropping(table, method="logarithm", subsamples=20)
assert 0 <= dropped.coefficients["strength"] <= 0.75
assert len(results.methods_paragraph(communities, differences)) > len(results.methods_paragraph())

change = eg.difference(table.iloc[:600], table.iloc[600:], paired=True)
lower, upper = change.strength_test.conf_int(0.1)
assert lower < change.strength_test.difference < upper
assert len(change.strength_test.strengths) == 2
assert change.centrality()["strength_p_adjusted"].dropna().between(0, 1).all()
print(change.methods_paragraph())
