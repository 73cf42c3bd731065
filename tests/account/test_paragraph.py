"""The methods paragraph names every option that changes a result, and cites what it names."""

import inspect
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import eigengraph as eg
from drawing import KITE, draw, sar
from made_tables import dense_table

pytestmark = pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")

ROWS = 600
TABLE = pd.DataFrame(draw(KITE, sar(), ROWS), columns=list("abcde"))
DENSE = dense_table(ROWS, size=12)
POSITIVE = np.exp(TABLE / 2)
HOLED = TABLE.mask(np.arange(5 * ROWS).reshape(ROWS, 5) % 37 == 0)
ITEMS = TABLE.round().clip(-2, 2)
IMPUTED = pd.concat([HOLED.fillna(-0.5), HOLED.fillna(0.5)], ignore_index=True)
GROUPS = np.arange(ROWS) // 10
WEIGHTS = 1.0 + np.arange(ROWS) % 3
CHAIN = eg.simulate.markov_chain(eg.simulate.graph("kite"), 3000, seed=0)
PAIR, PATH = [("a", "b")], [("a", "b"), ("b", "c"), ("c", "d")]


def quickly(data):
    return eg.reconstruct(data, method="logarithm")


def prepared(table=TABLE, **options):
    return quickly(eg.Covariance(eg.prepare(table, **options), missing="drop"))


def commutator(procedure):
    def call(**options):
        found = getattr(eg.CommutatorModel(TABLE, seed=0), procedure)(**options)
        return getattr(found, "selected", found)

    return call


#: For each name: the function whose options are tried, and how to get results with some of them.
CALLS = {
    "auto": (eg.reconstruct, lambda **o: eg.reconstruct(TABLE, **o)),
    "dense": (eg.reconstruct, lambda **o: eg.reconstruct(DENSE, **{"method": "logarithm"} | o)),
    "LikelihoodModel": (eg.LikelihoodModel, lambda **o: eg.LikelihoodModel(TABLE, **o).select()),
    "select": (eg.LikelihoodModel.select, lambda **o: eg.LikelihoodModel(TABLE).select(**o)),
    "CommutatorModel": (
        eg.CommutatorModel,
        lambda **o: eg.CommutatorModel(TABLE, **o).efficient(),
    ),
    **{
        name: (getattr(eg.CommutatorModel, name), commutator(name))
        for name in ("fit", "efficient", "backward", "threshold", "l0", "bagging")
    },
    "Covariance": (eg.Covariance, lambda table=TABLE, **o: quickly(eg.Covariance(table, **o))),
    "prepare": (eg.prepare, prepared),
    "Autoregression": (
        eg.Autoregression,
        lambda **o: eg.CommutatorModel(eg.Autoregression(TABLE, **o)).fit(PATH),
    ),
    "MarkovChain": (
        eg.MarkovChain,
        lambda **o: eg.CommutatorModel(eg.MarkovChain(CHAIN, **o)).fit(KITE),
    ),
}
LIMITS = [
    ("required", [("a", "e")], {}),
    ("nonnegative", True, {}),
    ("max_degree", 2, {}),
    ("min_relevance", 0.93, {}),
    ("fdr", 0.0123, {}),
]
SHARED = [
    ("forbidden", PAIR, {}),
    ("self_loops", ["a"], {}),
    ("normalization", "frobenius", {}),
    ("normalization", "random", {"seed": 1}),
    ("normalization", np.arange(25.0), {}),
    ("seed", 77, {"normalization": "random", "seed": 1}),
    ("tol", 0.123, {}),
    ("max_iter", 3, {}),
]
LINKS = [("link", "markov", {}), ("link", "power", {}), ("link", 0.25, {"link": 0.5})]
HALVING = [("min_edges", 7, {}), ("seed", 77, {})]
#: For each call: an option, its value, and the other options of both fits that are compared.
CHANGES = {
    "auto": [
        *LIMITS,
        *SHARED,
        *LINKS,
        *(("method", name, {"seed": 1}) for name in ("logarithm", "efficient", "l0")),
        ("support", PATH, {}),
        ("factors", 1, {}),
        ("factors", "auto", {}),
        ("split", 0.5, {"seed": 1}),
        ("split", 0.5, {"seed": 1, "method": "backward"}),
        ("seed", 77, {"split": 0.5, "seed": 1}),
        ("seed", 77, {"method": "backward", "seed": 1}),
    ],
    "dense": [*LIMITS, *SHARED[:3], LINKS[0], ("method", "auto", {})],
    "LikelihoodModel": [*SHARED, *LINKS, ("scales", "common", {}), ("factors", 1, {})],
    "select": LIMITS,
    "CommutatorModel": SHARED,
    "fit": [("support", PATH, {}), ("weighting", "efficient", {"support": PATH})],
    "efficient": LIMITS,
    "backward": [*HALVING, ("threshold", 2.5, {}), ("scoring", "training", {})],
    "threshold": [*HALVING, ("threshold", 0.0625, {})],
    "l0": [HALVING[0], ("penalty", 0.0625, {})],
    "bagging": [
        (option, value, {"n_subsamples": 4})
        for option, value, _ in (
            *HALVING,
            ("n_subsamples", 9, {}),
            ("rule", "vote", {}),
            ("scoring", "training", {}),
        )
    ],
    "Covariance": [
        ("cov_type", "gaussian", {}),
        ("cov_type", "hac", {}),
        ("maxlags", 13, {"cov_type": "hac"}),
        ("missing", "em", {"table": HOLED, "missing": "drop"}),
        ("missing", "pairwise", {"table": HOLED.round(), "missing": "drop", "ordinal": True}),
        ("weights", WEIGHTS, {}),
        ("groups", GROUPS, {}),
        ("within", True, {"groups": GROUPS}),
        ("ordinal", True, {"table": ITEMS, "ordinal": False}),
        ("imputations", np.repeat([1, 2], ROWS), {"table": IMPUTED}),
    ],
    "prepare": [
        ("layout", "transposed", {"table": TABLE[:40]}),
        ("na_values", [9], {"table": HOLED.fillna(9)}),
        ("columns", list("abcd"), {}),
        ("exclude", ["e"], {}),
        ("weights", WEIGHTS, {}),
        ("drop_zero_rows", True, {"table": TABLE.mul(GROUPS > 1, axis=0)}),
        ("log", True, {"table": POSITIVE}),
        ("log1p", True, {"table": POSITIVE}),
        ("difference", 1, {}),
        ("difference", 12, {"difference": 1}),
        ("rank_normal", True, {}),
        ("covariates", ["e"], {}),
        ("season", 12, {}),
        ("season", 7, {"season": 12}),
        ("trend", 1, {}),
        ("trend", 3, {"trend": 1}),
        ("composition", True, {"table": POSITIVE, "log": True}),
        ("scale", "marginal", {}),
        ("scale", "conditional", {"scale": "marginal"}),
    ],
    "Autoregression": [
        ("groups", GROUPS // 20, {}),
        ("observation_noise", True, {}),
        ("cov_type", "hac", {}),
        ("maxlags", 13, {"cov_type": "hac"}),
    ],
    "MarkovChain": [
        ("groups", np.arange(3000) // 1000, {}),
        ("drop_repeats", True, {}),
        ("cov_type", "hac", {}),
        ("maxlags", 13, {"cov_type": "hac"}),
    ],
}
#: The workers change no result, and without the other options their tables give none.
UNPAIRED = {"n_jobs", "names_from", "values_from", "drop_duplicates"}
CASES = [(call, place) for call, changes in CHANGES.items() for place in range(len(changes))]
NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e[-+]?\d+)?")
CITATION = re.compile(r"([A-Z][\w-]+)(?:, | \()((?:19|20)\d\d)\b")


@cache
def default(call):
    return CALLS[call][1]().methods_paragraph()


@cache
def paragraphs(call, place):
    """The paragraphs without the option and with it."""
    (option, value, others), fit = CHANGES[call][place], CALLS[call][1]
    before = fit(**others).methods_paragraph() if others else default(call)
    return before, fit(**others | {option: value}).methods_paragraph()


def name_of(case):
    return f"{case[0]}-{CHANGES[case[0]][case[1]][0]}-{case[1]}"


@pytest.mark.parametrize("call", sorted(set(CALLS) - {"dense"}))
def test_every_option_is_tried(call):
    parameters = inspect.signature(CALLS[call][0]).parameters.values()
    options = {one.name for one in parameters if one.default is not one.empty}
    assert options - UNPAIRED == {option for option, _, _ in CHANGES[call]}


@pytest.mark.parametrize("case", CASES, ids=name_of)
def test_an_option_changes_the_paragraph(case):
    # Other counts and statistics are not enough: the words must change, or show the new value.
    before, after = paragraphs(*case)
    value = CHANGES[case[0]][case[1]][1]
    reworded = NUMBER.sub("#", before) != NUMBER.sub("#", after)
    shown = NUMBER.findall(after).count(str(value)) > NUMBER.findall(before).count(str(value))
    assert reworded or shown, after


@pytest.mark.parametrize("case", CASES, ids=name_of)
def test_the_works_in_the_text_are_those_in_the_references(case):
    text, references = paragraphs(*case)[1].split(" References: ")
    listed = CITATION.findall(re.sub(r", '.*?'(, [^;]*)", "", references))
    assert len(listed) == len(set(listed))
    assert set(CITATION.findall(text)) == set(listed)


def test_a_dropped_duplicate_is_named():
    assert (
        "'copy'"
        in prepared(TABLE.assign(copy=TABLE["a"]), drop_duplicates=True).methods_paragraph()
    )


def test_the_paper_is_cited_with_its_journal():
    assert (
        "De Castro, Espinasse and Rochet, 2017, 'Reconstructing Undirected Graphs from "
        "Eigenspaces', Journal of Machine Learning Research 18"
    ) in default("auto")
