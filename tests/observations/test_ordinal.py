import io
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.special import ndtri

import eigengraph as eg
from drawing import KITE, draw, edges
from eigengraph._utils.errors import InputError
from eigengraph.noise.base import Forms
from live_r import need_r, need_shared, rscript

pytestmark = pytest.mark.filterwarnings("error")

CUTS = ([0.0], [-0.3, 0.9], [-1.2, -0.5, 0.1, 1])
ENTRIES = (np.eye(25).reshape(25, 5, 5) + np.eye(25).reshape(25, 5, 5).swapaxes(1, 2)) / 2
LAVAAN = """
arguments <- commandArgs(TRUE)
table <- read.csv(arguments[1])
items <- names(table)[vapply(table, function(x) length(unique(x)) < 10, TRUE)]
write.csv(unclass(lavaan::lavCor(table, ordered = items)), row.names = FALSE)
"""


def cut(latent):
    """Three items of 2, 3 and 5 levels, and two numeric columns."""
    latent = latent / latent.std(axis=0)
    items = [np.digitize(column, cuts) for column, cuts in zip(latent.T, CUTS, strict=False)]
    return pd.DataFrame(np.column_stack([*items, latent[:, 3:]]), columns=list("abcde"))


MIXED = cut(draw(KITE, lambda x: np.exp(2 * x), 300))


def lavaan(table, folder):
    need_r("lavaan")
    table.to_csv(folder / "table.csv", index=False)
    return pd.read_csv(io.StringIO(rscript(LAVAAN, folder / "table.csv"))).to_numpy()


@pytest.mark.r
def test_mixed_correlations_are_lavaans(tmp_path):
    assert_allclose(eg.Covariance(MIXED, ordinal=True).operator, lavaan(MIXED, tmp_path), atol=1e-4)


@pytest.mark.r
def test_personality_items_have_lavaans_correlations(tmp_path):
    folder = need_shared("data/personality_items")
    names = pd.read_csv(folder / "nodes.csv")["name"]
    table = pd.read_csv(folder / "observations.csv")[names[::2]].dropna()
    assert_allclose(eg.Covariance(table, ordinal=True).operator, lavaan(table, tmp_path), atol=1e-4)


def test_a_median_split_has_sheppards_correlation():
    table = np.repeat([[0, 0], [0, 1], [1, 0], [1, 1]], [40, 10, 10, 40], axis=0)
    data = eg.Covariance(table, ordinal=True, cov_type="robust")
    assert data.operator[0, 1] == pytest.approx(np.cos(np.pi * 0.2))
    assert (data.rows, data.means) == (None, None)


@pytest.mark.parametrize("gaps", [0, 0.1])
def test_noise_is_the_covariance_of_the_influence_that_nudged_weights_show(gaps):
    rng = np.random.default_rng(0)
    table = MIXED.assign(e=np.exp(MIXED["e"])).mask(rng.random(MIXED.shape) < gaps)
    weights, groups = rng.uniform(1, 2, 300), np.arange(300) % 30
    options = {"ordinal": True, "missing": "pairwise", "groups": groups}

    def nudged(group, step):
        shifted = weights * (1 + step * (groups == group))
        return eg.Covariance(table, weights=shifted, **options).operator.ravel()

    data = eg.Covariance(table, weights=weights, **options)
    shares = np.array([nudged(g, 1e-4) - data.operator.ravel() for g in range(30)]) / 1e-4
    expected = 300 * shares.T @ shares * 30 / 29
    assert_allclose(data.noise.covariance(ENTRIES), expected, atol=1e-3 * expected.max())


@pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")
@pytest.mark.parametrize("options", [{}, {"cov_type": "hac"}, {"groups": np.arange(90) % 30}])
@pytest.mark.parametrize("size", [5, 15])
def test_the_shortcuts_for_large_graphs_agree_with_sigma(size, options):
    rng = np.random.default_rng(1)
    noise = eg.Covariance(rng.integers(3, size=(90, size)), ordinal=True, **options).noise
    a, b, c = rng.standard_normal((3, size, size))
    forms = Forms([(rng.integers(size, size=(20, 2)), [(a, b), (c, a)])], (c + c.T)[None])
    mix = rng.standard_normal((2, 21))
    expected = noise.covariance(np.tensordot(mix, forms.dense(), 1))
    assert_allclose(noise.mixed_covariance(forms, mix), expected)
    assert noise.total_variance(a) == pytest.approx(noise.written_out().total_variance(a))


def test_the_latent_graph_is_found():
    table = cut(draw(KITE, lambda x: np.exp(2 * x), 4000))
    results = eg.reconstruct(eg.Covariance(table.to_numpy(), ordinal=[0, 1, 2]))
    assert results.support == edges(KITE)
    assert (np.abs(results.params - results.params.mean()) < 3 * results.bse).all()


def test_items_in_time_order_get_larger_errors():
    table = cut(lfilter([1], [1, -0.8], draw(KITE, np.exp, 2000), axis=0))
    data = eg.Covariance(table, ordinal=True)
    with pytest.warns(eg.EigengraphWarning, match="treated as independent"):
        plain = data.uncorrected()
    assert data.cov_type == "hac"
    assert data.noise.variance(ENTRIES)[1] > 1.8 * plain.noise.variance(ENTRIES)[1]
    assert data.subsample(np.random.default_rng(0)).noise.variance(ENTRIES)[1] > 0


def test_ordered_categories_are_ordinal_in_their_own_order():
    levels = ["never", "unused", "seldom", "always"]
    words = pd.Categorical.from_codes(MIXED["b"].map({0: 0, 1: 2, 2: 3}), levels, ordered=True)
    table, expected = MIXED.assign(b=words), eg.Covariance(MIXED, ordinal="b")
    for data in (eg.Covariance(table), eg.Covariance(eg.prepare(table, scale="marginal"))):
        assert_allclose(data.operator, expected.operator)
        assert data.preparation[-1].startswith("took 'b' as ordinal")
    assert eg.Covariance(table, ordinal=["a"]).preparation[0].startswith("took 'a', 'b' as")
    assert eg.Covariance(table, ordinal=False).rows[:, 1].max() == 4
    with pytest.raises(InputError, match="not the categories in 'b'"):
        eg.Autoregression(table)


def test_an_empty_cell_gets_half_a_row_and_an_error_that_shows_it():
    cells = [[0, 0], [0, 1], [1, 0], [1, 1]]
    with pytest.warns(eg.EigengraphWarning, match=r"Empty cells would give \(0, 1\)"):
        data = eg.Covariance(np.repeat(cells, [50, 20, 0, 30], axis=0), ordinal=True)
    doubled = eg.Covariance(np.repeat(cells, [99, 41, 1, 59], axis=0), ordinal=True)
    assert_allclose(data.operator, doubled.operator)
    entry = np.array([[[0, 0.5], [0.5, 0]]])
    assert_allclose(data.noise.variance(entry), doubled.noise.variance(entry))


def test_a_rare_category_may_vanish_from_a_part():
    table = MIXED.copy()
    table.loc[7, "c"] = 5
    first, second = eg.Covariance(table, ordinal=True).split(np.random.default_rng(0))
    kept = np.random.default_rng(0).random(300) < 0.5
    for part, rows in ((first, kept), (second, ~kept)):
        assert_allclose(part.operator, eg.Covariance(table[rows], ordinal=True).operator)


def test_few_rows_of_rare_answers_give_a_definite_matrix_and_say_so():
    rng = np.random.default_rng(0)
    table = rng.standard_normal((60, 14)) + rng.standard_normal((60, 1)) > 1.3
    with pytest.warns(eg.EigengraphWarning) as caught:
        data = eg.Covariance(table, ordinal=True)
    said = " ".join(str(warning.message) for warning in caught)
    assert "not positive definite" in said
    assert "fewer than 10 rows" in said
    assert np.linalg.eigvalsh(data.operator)[0] > 0.01
    assert_allclose(np.diag(data.operator), 1)


def test_a_copy_without_rows_holds_no_answers():
    data = eg.Covariance(cut(draw(KITE, np.exp, 5000)), ordinal=True)
    assert len(pickle.dumps(data.without_rows())) < 5000


#: Exactly symmetric, so that a cut at 0 is where the normal law puts it.
SCORES = ndtri(MIXED["d"].rank() / (len(MIXED) + 1))


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (MIXED, {"ordinal": ["a", "d"]}, "20 distinct values, unlike 'd'"),
        (MIXED, {"ordinal": ["z"]}, "Unknown column 'z' in ordinal"),
        (MIXED[["d", "e"]], {}, "No column is ordinal"),
        (MIXED, {"cov_type": "gaussian"}, "does not apply"),
        (MIXED, {"groups": np.arange(300) % 40, "within": True}, "cannot be removed"),
        (eg.prepare(MIXED, trend=1), {}, "regressed out"),
        (MIXED.assign(f=3), {}, "Constant.*'f'"),
        (MIXED.assign(f=1 - MIXED["a"]), {}, "Duplicated"),
        (MIXED.assign(d=SCORES, f=SCORES > 0), {}, r"\('d', 'f'\), one column decides"),
        (MIXED.mask(MIXED > 2.5), {}, "missing='pairwise' to keep"),
        (MIXED.mask(MIXED > 2.5), {"missing": "em"}, "'em' is for numeric"),
        (MIXED.assign(b=MIXED["b"].where(MIXED["a"] > 0)), {"missing": "pairwise"}, "wherever"),
        (np.random.default_rng(0).integers(3, size=(300, 201)), {}, "200 nodes"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(InputError, match=message):
        eg.Covariance(table, **{"ordinal": True, **options})
