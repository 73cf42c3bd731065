import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter

import eigengraph as eg
from drawing import G2, KITE, draw, edges, sar
from eigengraph.observations import partition

ROWS = pd.DataFrame(draw(KITE, sar(), 500), columns=list("abcde"))
PARTS = np.kron(np.eye(4), KITE)
LATER = 0.8 * ROWS + 0.6 * draw(KITE, sar(), 500, 1)


def kite(nobs, rng, df=None):
    return draw(KITE, sar(), nobs, rng, df)


def nearly_collinear(nobs, rng):
    rows = kite(nobs, rng)
    return np.column_stack([rows, rows[:, :3].sum(axis=1) + 1e-3 * rng.normal(size=nobs)])


def clusters(rng):
    people = np.repeat(np.arange(40), 8)
    return eg.Covariance(kite(320, rng) + kite(40, rng)[people], groups=people)


NULLS = {
    "sizes and units": lambda r: (kite(400, r) ** 3, kite(80, r) ** 3 * np.geomspace(0.1, 10, 5)),
    "tails": lambda r: (kite(300, r), kite(300, r, df=6)),
    "three groups": lambda r: (kite(100, r), kite(200, r), kite(300, r)),
    "nearly collinear": lambda r: (nearly_collinear(60, r), nearly_collinear(300, r)),
    "few rows": lambda r: (draw(G2, sar(), 20, r), draw(G2, sar(), 100, r)),
    "a series and rows": lambda r: (lfilter([1], [1, -0.7], kite(600, r), axis=0), kite(300, r)),
    "clusters": lambda r: (clusters(r), clusters(r)),
}


@pytest.mark.parametrize("design", NULLS)
@pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")
def test_groups_with_the_same_correlations_are_not_told_apart(design):
    rng = np.random.default_rng(0)
    found = [eg.difference(*NULLS[design](rng)) for _ in range(30)]
    assert stats.kstest([d.global_test.pvalue for d in found], "uniform").pvalue > 1e-4
    assert 0.8 < np.std(np.concatenate([d.contrasts()["tau"] for d in found])) < 1.25


@pytest.mark.parametrize("factor", [0, -1])
def test_a_removed_or_reversed_edge_is_named(factor):
    changed = G2.copy()
    changed[2, 7] = changed[7, 2] = factor * G2[2, 7]
    found = eg.difference(draw(G2, sar(), 2000), draw(changed, sar(), 2000, 1), link="sar")
    frame = found.to_frame(0.001).set_index(["source", "target"])
    assert found.first.support == found.second.support
    assert set(found.first.support) >= set(edges(G2))
    assert found.first.link.power == found.second.link.power == -0.5
    assert frame.index[frame["reject"]].tolist() == [(2, 7)]
    assert frame.loc[(2, 7), "difference"] == pytest.approx(2 * (factor - 1) * G2[2, 7], abs=0.1)
    assert_allclose(frame["std_err"], np.hypot(found.first.bse, found.second.bse), rtol=1e-5)
    assert "Global test: p < 0.001" in " ".join(str(found.summary()).split())
    assert "significant difference" in found.plot("graph").figure.legends[0].texts[0].get_text()
    assert found.plot().get_yticklabels()[-1].get_text() == "2 – 7"


@pytest.mark.filterwarnings("ignore:The rows behind a matrix")
def test_two_columns_give_the_classical_test_of_two_correlations():
    tables = draw(KITE, sar(), 3000)[:, :2], draw(1.2 * KITE, sar(), 2000, 1)[:, :2]
    matrices = [eg.Covariance.from_matrix(np.cov(rows.T), len(rows)) for rows in tables]
    fisher = np.arctanh([np.corrcoef(rows.T)[0, 1] for rows in tables])
    error = np.sqrt(1 / 3000 + 1 / 2000)
    for groups, tolerance in ((tables, 0.06), (matrices, 0.005)):
        frame = eg.difference(*groups).to_frame()
        assert_allclose(frame[["first", "second"]].iloc[0], fisher, atol=2e-3)
        assert frame["std_err"][0] == pytest.approx(error, rel=tolerance)
    partial = eg.difference(*tables, link="markov").to_frame()
    assert_allclose(partial[["first", "second"]].iloc[0], np.tanh(fisher), atol=1e-3)


def with_gaps(rows, seed):
    return rows.mask(np.random.default_rng(seed).random(rows.shape) < 0.15)


def imputed(rows, seed):
    rng = np.random.default_rng(seed)
    return [with_gaps(rows, seed).fillna(0 * rows + rng.normal(size=rows.shape)) for _ in range(5)]


NOISES = {
    "weights": lambda rows, seed: eg.Covariance(rows, weights=1 + np.arange(500) % 7),
    "gaussian": lambda rows, seed: eg.Covariance(rows**3, cov_type="gaussian"),
    "ordinal": lambda rows, seed: eg.Covariance((rows > 0.3) * 1.0 + (rows > -1), ordinal=True),
    "em": lambda rows, seed: eg.Covariance(with_gaps(rows, seed), missing="em"),
    "within": lambda rows, seed: eg.Covariance(rows, groups=rows.index // 4, within=True),
    "em within": lambda rows, seed: eg.Covariance(
        with_gaps(rows, seed), groups=rows.index // 4, within=True, missing="em"
    ),
    "imputations": lambda rows, seed: eg.Covariance(imputed(rows, seed)),
    "composition": lambda rows, seed: eg.Covariance(
        eg.prepare(
            np.exp(draw(PARTS, sar(), 500, seed)), log=True, composition=True, scale="marginal"
        )
    ),
}


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.filterwarnings("ignore:The rows have .* the kurtosis")
def test_each_noise_type_gives_the_errors_of_the_logarithm(noise):
    group = NOISES[noise](ROWS, 0)
    found = eg.difference(group, group)
    alone = eg.reconstruct(
        group, method="logarithm", support=found.first.support, normalization="link"
    )
    assert found.global_test.pvalue == 1
    assert_allclose(found.first.params, alone.params, atol=0.01)
    assert np.mean(found.first.bse / alone.bse) == pytest.approx(1, abs=0.1)


def test_merged_units_keep_the_errors(monkeypatch):
    whole = eg.difference(ROWS, LATER, paired=True, support=KITE).to_frame()
    monkeypatch.setattr(partition, "_MOST_UNITS", 500)
    merged = eg.difference(ROWS, LATER, paired=True, support=KITE).to_frame()
    assert_allclose(merged["difference"], whole["difference"], atol=1e-3)
    assert_allclose(merged["std_err"], whole["std_err"], rtol=0.2)


def test_paired_errors_are_the_spread_of_the_differences_even_with_dropouts():
    rng, frames = np.random.default_rng(0), []
    for _ in range(40):
        before = kite(300, rng)
        waves = (pd.DataFrame(rows) for rows in (before, 0.9 * before + 0.44 * kite(300, rng)))
        first, second = (wave.assign(id=range(300)) for wave in waves)
        found = eg.difference(first[20:], second[:-40], paired="id", support=KITE)
        frames.append(found.to_frame())
    assert 0.82 < pd.concat(frames)["tau"].std() < 1.18
    assert (frames[-1]["std_err"] < 0.7 * np.hypot(found.first.bse, found.second.bse).values).all()
    assert "240 subjects" in found.notes[0]
    assert "The 60 that are in one group only" in found.notes[0]


def test_pairs_are_found_by_any_identifier_in_any_order():
    expected = eg.difference(ROWS, LATER, paired=True).to_frame()
    first, second = (rows.assign(twin=np.arange(500) * 3) for rows in (ROWS, LATER))
    second = second.sample(frac=1, random_state=0)
    named = [rows.rename(columns={"twin": "id"}) for rows in (first, second)]
    for groups, name in (
        ((first, second.astype({"twin": str})), "twin"),
        ((first.set_index("twin"), second.set_index("twin")), "twin"),
        ([eg.prepare(rows, exclude=["twin"]) for rows in (first, second)], "twin"),
        ([eg.Covariance(rows) for rows in named], "id"),
    ):
        found = eg.difference(*groups, paired=name).to_frame()
        pd.testing.assert_frame_equal(found, expected, atol=1e-4)


def test_shared_identifiers_get_a_warning_unless_they_are_explained():
    first, second = (rows.assign(id=range(500)) for rows in (ROWS, LATER))
    with pytest.warns(eg.EigengraphWarning, match="share 500 values .* paired='id'"):
        assert "paired='id'" in str(eg.difference(first, second).summary())
    eg.difference(first, second, paired=False)
    eg.difference(first, second.assign(id=range(500, 1000)))


def test_three_groups_have_a_test_for_each_edge_and_contrasts():
    changed = KITE * (np.arange(5) > 0) * (np.arange(5) > 0)[:, None]
    tables = [draw(graph, sar(), 900, seed) for seed, graph in enumerate((KITE, KITE, changed))]
    found = eg.difference(*tables, link="sar")
    frame, contrasts = found.to_frame(0.001), found.contrasts(0.001).query("reject")
    assert frame.query("reject")[["source", "target", "df"]].values.tolist() == [[0, 1, 2]]
    assert contrasts[["first_group", "second_group"]].values.tolist() == [[1, 3], [2, 3]]
    weights = np.array([group.weights for group in found.groups])
    precisions = np.array([group.bse**-2 for group in found.groups])
    mean = np.average(weights, axis=0, weights=precisions)
    assert_allclose(frame["statistic"], np.sum(precisions * (weights - mean) ** 2, 0), rtol=1e-4)
    assert "1>3 2>3" in str(found.summary())
    assert found.plot().get_yticklabels()[-1].get_text() == "0 – 1"
    assert pickle.loads(pickle.dumps(found)).contrasts().equals(found.contrasts())


def test_only_the_support_is_compared_and_nothing_forbidden():
    changed = KITE * (np.arange(5) > 0) * (np.arange(5) > 0)[:, None]
    tables = draw(KITE, sar(), 3000), draw(changed, sar(), 1000, 1)
    for option in ({"support": edges(changed)}, {"forbidden": [(0, 1)]}):
        found = eg.difference(*tables, link="sar", **option)
        assert (0, 1) not in found.first.support
        assert found.global_test.pvalue > 0.001


def test_factors_of_other_strengths_are_no_difference_but_an_edge_is():
    rng, changed = np.random.default_rng(0), G2.copy()
    changed[2, 7] = changed[7, 2] = 0
    loadings = np.linspace(-1, 1.5, 15)
    tables = [
        draw(graph, sar(), 4000, rng) + strength * rng.normal(size=(4000, 1)) * loadings
        for graph, strength in ((G2, 0.7), (changed, 1.2))
    ]
    found = eg.difference(*tables, factors=1, link="sar")
    assert found.to_frame(0.002).query("reject")[["source", "target"]].values.tolist() == [[2, 7]]
    assert_allclose(found.second.loadings.abs().iloc[:, 0], 1.2 * np.abs(loadings), atol=0.3)


def test_columns_are_matched_by_label():
    expected = eg.difference(ROWS, LATER).to_frame()
    pd.testing.assert_frame_equal(eg.difference(ROWS, LATER[list("edcba")]).to_frame(), expected)


@pytest.mark.parametrize(
    ("second", "options", "message"),
    [
        (lambda: LATER.drop(columns="e"), {}, "only one has 'e'"),
        (lambda: eg.reconstruct(LATER), {}, "not its fitted results"),
        (lambda: eg.Autoregression(LATER), {}, "not this autoregression"),
        (lambda: LATER[1:], {"paired": True}, "500, 499 rows"),
        (lambda: LATER, {"paired": "id"}, "group 2: Unknown column 'id'"),
        (lambda: LATER.assign(id=range(500, 1000)), {"paired": "id"}, "no value of 'id'"),
        (lambda: LATER.assign(id=np.arange(500) // 2), {"paired": "id"}, "repeats in group 2"),
        (lambda: eg.Covariance.from_matrix(LATER.cov(), 500), {"paired": True}, "single rows"),
        (lambda: LATER, {"support": []}, "no pair to compare"),
    ],
)
def test_a_refusal_names_its_cause(second, options, message):
    with pytest.raises(eg.EigengraphError, match=message):
        eg.difference(ROWS.assign(id=range(500)), second(), **options)
