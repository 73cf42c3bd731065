from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

import eigengraph as eg
from eigengraph._utils.errors import InputError
from eigengraph.migrations.recipes import steps_of_recipe
from eigengraph.results.fitted import covariance

pytestmark = pytest.mark.filterwarnings("error")

KITE = eg.simulate.graph("kite")
RNG = np.random.default_rng(0)
LOGS = eg.simulate.markov_field(KITE, 800, seed=0).add_prefix("x")
RAW = np.exp(LOGS + 3)
EXTRA = RAW.assign(age=RNG.normal(40, 9, 800), site=RNG.choice(["a", "b", "c"], 800))


def fit(data):
    return eg.LikelihoodModel(data, link="markov").fit(KITE.to_numpy() != 0)


def without_recipe(results):
    """The results as the first releases saved them, with only phrases for the preparation."""
    return replace(results, account=steps_of_recipe(None, results.preparation, results.labels))


def density(results, rows):
    return multivariate_normal(results.means, covariance(results)).logpdf(rows).mean()


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (RAW, {"log": True}),
        (RAW, {"log1p": True, "scale": "conditional"}),
        (LOGS.cumsum(), {"difference": 1}),
        (RAW, {"rank_normal": True}),
        (9 * LOGS, {"scale": "marginal"}),
        (EXTRA, {"log": True, "covariates": ["age", "site"], "scale": "marginal"}),
    ],
)
def test_raw_and_prepared_rows_get_one_score(table, options, tmp_path):
    prepared = eg.prepare(table, **options)
    fit(prepared).save(tmp_path / "fit.json")
    results = eg.load(tmp_path / "fit.json")
    expected = density(results, prepared.values)
    for rows in (table, prepared, prepared.to_frame(), prepared.values):
        assert results.score(rows) == pytest.approx(expected, rel=1e-3)
    old = without_recipe(results)
    for rows in (prepared, prepared.to_frame(), prepared.values):
        assert old.score(rows) == pytest.approx(expected, rel=1e-3)


def test_new_rows_get_the_fitted_coefficients_and_not_their_own():
    prepared = eg.prepare(EXTRA, log=True, covariates=["age", "site"], scale="marginal")
    results = fit(prepared)
    assert results.score(EXTRA[5:7]) == pytest.approx(density(results, prepared.values[5:7]))
    with pytest.raises(InputError, match="lack the covariate 'age'"):
        results.score(RAW)
    with pytest.raises(InputError, match="holds 'd'"):
        results.score(EXTRA.assign(site="d"))
    with pytest.raises(InputError, match="prepared by 'scale', but"):
        results.score(eg.prepare(RAW, scale="marginal"))


def test_steps_that_cannot_be_repeated_are_refused():
    with pytest.raises(InputError, match="trend"):
        fit(eg.prepare(LOGS, trend=1)).score(LOGS)
    with pytest.raises(InputError, match="saved without"):
        without_recipe(fit(eg.prepare(9 * LOGS, scale="marginal"))).score(9 * LOGS)


def test_an_old_result_repeats_the_steps_that_need_no_coefficients():
    results = fit(eg.prepare(RAW, log=True))
    assert without_recipe(results).score(RAW) == pytest.approx(results.score(RAW))


def test_a_recipe_of_the_third_format_is_repeated():
    prepared = eg.prepare(EXTRA.drop(columns="site"), log=True, covariates=["age"])
    results, nodes = fit(prepared), list(RAW)
    design = np.c_[np.ones(800), EXTRA.age - EXTRA.age.mean()]
    slopes = np.linalg.lstsq(design, np.log(RAW), rcond=None)[0]
    regression = {
        "kind": "regression",
        "trend": 0,
        "covariates": [{"label": "age", "levels": None}],
        "centre": np.array([0, EXTRA.age.mean()]),
        "coefficients": dict(zip(nodes, slopes.T, strict=True)),
    }
    steps = [{"kind": "log", "columns": nodes}, regression]
    recipe = {"steps": steps, "factors": np.ones(5), "blind": None, "within": None}
    old = replace(results, account=steps_of_recipe(recipe, (), results.labels))
    assert old.score(EXTRA[:9]) == pytest.approx(density(results, prepared.values[:9]))


def test_a_doubtful_reading_is_announced():
    prepared = eg.prepare(LOGS / LOGS.std() * 1.2, scale="marginal")
    results = fit(prepared)
    with pytest.warns(eg.EigengraphWarning, match="taken as prepared already"):
        assert results.score(prepared.values) == pytest.approx(results.score(prepared))


def test_the_groups_means_are_removed_from_new_rows():
    table = LOGS.assign(id=np.arange(800) // 4)
    data = eg.Covariance(table, groups="id", within=True)
    results, shifted = fit(data), table + RNG.normal(size=(200, 6))[table.id] * [9, 9, 9, 9, 9, 0]
    expected = multivariate_normal(cov=covariance(results)).logpdf(data.rows).mean()
    assert results.score(shifted) == pytest.approx(expected)
    with pytest.raises(InputError, match="columns 'id'"):
        results.score(shifted.drop(columns="id"))


def test_a_composition_is_scored_by_its_log_ratios():
    with pytest.warns(eg.EigengraphWarning, match="fewer than 20"):
        data = eg.Covariance(eg.prepare(RAW, log=True, composition=True))
    results = replace(fit(LOGS), account=data.account, means=data.means)
    ratios = np.c_[-np.ones(4), np.eye(4)]
    law = multivariate_normal(ratios @ data.means, ratios @ covariance(results) @ ratios.T)
    expected = law.logpdf(LOGS.to_numpy() @ ratios.T).mean() + np.log(5) / 2
    assert results.score(RAW * RNG.lognormal(size=(800, 1))) == pytest.approx(expected)


def test_codes_layouts_and_binary_nodes_are_read_as_before():
    table = LOGS.assign(x0=np.where(LOGS.x0 > 0, "yes", "no"))
    results = fit(eg.Covariance(eg.prepare(table, na_values=-5), ordinal=False))
    yes = table[table.x0 == "yes"]
    assert results.score(yes) == pytest.approx(density(results, yes.assign(x0=1)))
    with pytest.raises(InputError, match="Missing values"):
        results.score(table.assign(x1=-5))
    long = pd.melt(RAW.assign(id=range(800)), "id")
    results = fit(eg.prepare(long, layout="long", log=True))
    assert results.score(long) == pytest.approx(density(results, LOGS + 3))
