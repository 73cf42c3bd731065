"""A user's script, with the type that an editor must see for every public name.

mypy checks it, and nothing runs it. `assert_type` fails on `Any`, except for pandas' own classes,
which mypy knows only where pandas-stubs is installed.
"""

from collections.abc import Hashable

import pandas as pd
from typing_extensions import assert_type

import eigengraph as eg
from eigengraph.comparison.case_dropping import CaseDropping
from eigengraph.comparison.compare import Comparison
from eigengraph.comparison.planning import SampleSize
from eigengraph.comparison.stability import Stability
from eigengraph.comparison.study_results import Study
from eigengraph.errors import EigengraphError, EigengraphWarning
from eigengraph.models.commutator import CommutatorModel
from eigengraph.models.likelihood import LikelihoodModel
from eigengraph.observations.autoregression import Autoregression
from eigengraph.observations.covariance import Covariance
from eigengraph.observations.markov import MarkovChain
from eigengraph.observations.operator import Operator
from eigengraph.results.differences import Difference
from eigengraph.results.results import Results
from eigengraph.results.strengths import StrengthTest
from eigengraph.tables.record import Table
from eigengraph.theory.verdict import Identifiability

graph = assert_type(eg.simulate.graph("kite"), pd.DataFrame)
rows = assert_type(eg.simulate.gaussian(graph, 500), pd.DataFrame)
assert_type(eg.simulate.markov_field(graph, 500), pd.DataFrame)
assert_type(eg.simulate.spatial_arma(graph, 500), pd.DataFrame)
assert_type(eg.simulate.ornstein_uhlenbeck(graph, 500), pd.DataFrame)
assert_type(eg.simulate.seasonal_var(graph, 500), pd.DataFrame)
series = assert_type(eg.simulate.var(0.9 * graph, 500), pd.DataFrame)
states = assert_type(eg.simulate.markov_chain(graph, 500), pd.Series)

table = assert_type(eg.read_table("rows.csv"), pd.DataFrame)
assert_type(eg.prepare(table), Table)

assert_type(eg.Covariance(rows), Covariance)
assert_type(eg.Autoregression(series), Autoregression)
assert_type(eg.MarkovChain(states), MarkovChain)
assert_type(eg.Operator(graph, nobs=500, cov=table), Operator)

results = assert_type(eg.reconstruct(rows), Results)
assert_type(results.support, list[tuple[Hashable, Hashable]])
difference = assert_type(eg.difference(rows, rows), Difference)
assert_type(difference.strength_test, StrengthTest)
assert_type(eg.Results, type[Results])
assert_type(eg.load("results.json"), Results)
assert_type(eg.CommutatorModel(rows), CommutatorModel)
assert_type(eg.LikelihoodModel(rows), LikelihoodModel)

assert_type(eg.identifiability(graph), Identifiability)
assert_type(eg.sample_size(graph), SampleSize)
assert_type(eg.compare(rows), Comparison)
assert_type(eg.stability(rows), Stability)
assert_type(eg.case_dropping(rows), CaseDropping)
assert_type(eg.study("kite-exp-500", "auto"), Study)

assert_type(eg.EigengraphError(), EigengraphError)
assert_type(eg.EigengraphWarning(), EigengraphWarning)
