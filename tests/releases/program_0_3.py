"""An analysis written against release 0.3. Usage: python program_0_3.py TABLE.csv

It stands for the programs that users hold, so it is never edited to follow a later release.
"""

import sys

import numpy as np
import pandas as pd

import eigengraph as eg

table = pd.read_csv(sys.argv[1])
fitted, held_out = table.iloc[:900], table.iloc[900:]

results = eg.reconstruct(eg.prepare(fitted, rank_normal=True))
assert results.approximate == (results.estimator == "logarithm")
print(results.summary())
if results.goodness_of_fit is not None:
    print(results.goodness_of_fit.pvalue)
assert f"eigengraph {eg.__version__}" in results.methods_paragraph()
assert len(results.preparation) >= 1

halves = {label: place % 2 for place, label in enumerate(results.labels)}
centrality = results.centrality(groups=halves)
assert centrality["predictability"].between(0, 1).all()
assert centrality["bridge_strength"].sum() <= centrality["strength"].sum() + 1e-9

results.save("fit.json")
loaded = eg.load("fit.json")
assert loaded.methods_paragraph() == results.methods_paragraph()
assert np.isclose(loaded.score(held_out), results.score(held_out))

logarithm = eg.reconstruct(table, method="logarithm", min_relevance=0.6, normalization="link")
assert (logarithm.estimator, logarithm.link.power) == ("logarithm", 0)
assert logarithm.test_pairs()["reject"].sum() >= 1

waves = [table.iloc[start::3] for start in range(3)]
change = eg.difference(*waves, seed=0)
assert list(change.to_frame())[:10] == [
    "source", "target", "group_1", "group_2", "group_3", "statistic", "df", "p_value", "p_adjusted",
    "reject",
]  # fmt: skip
assert list(change.contrasts())[12:14] == ["first_group", "second_group"]
assert len(change.groups) == 3
print(f"p = {change.global_test.pvalue:.3f}", "; ".join(change.notes))
