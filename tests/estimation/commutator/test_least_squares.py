import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import eigengraph as eg
import literal
from drawing import G2, GRID, KITE, covered, draw, edges, exact, sar
from tolerances import assert_mean_within

pytestmark = pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")

ROWS = draw(KITE, np.exp, 4000, df=10)
ALL = list(itertools.combinations(range(5), 2))


@pytest.mark.parametrize("cov_type", ["robust", "gaussian"])
@pytest.mark.parametrize(
    ("options", "support", "expected"),
    [
        ({}, edges(KITE), edges(KITE)),
        ({}, None, ALL),
        ({}, ALL[:4], ALL[:4]),
        ({"forbidden": [(0, 2), (4, 0)]}, None, [p for p in ALL if p not in [(0, 2), (0, 4)]]),
        ({"self_loops": [1, 3]}, [*edges(KITE), (1, 1), (3, 3)], [*edges(KITE), (1, 1), (3, 3)]),
        ({"normalization": np.arange(25.0) - 3}, edges(KITE), edges(KITE)),
    ],
)
def test_equals_the_kronecker_transcription(cov_type, options, support, expected):
    results = eg.CommutatorModel(eg.Covariance(ROWS, cov_type=cov_type), **options).fit(support)
    noise, vector = literal.sigma(ROWS, cov_type), options.get("normalization")
    estimate, variance = literal.fit(literal.covariance(ROWS), noise, sorted(expected), vector)
    assert results.support == sorted(expected)
    assert_allclose(results.adjacency, estimate, rtol=1e-8, atol=1e-12)
    assert_allclose(results.cov_params() * len(ROWS), variance, atol=1e-8 * variance.max())
    assert_allclose(results.to_frame()["asymptotic_variance"], np.diag(variance), rtol=1e-8)
    assert results.contrast == pytest.approx(literal.contrast(estimate, literal.covariance(ROWS)))


def test_an_operator_equals_the_transcription_on_all_pairs_of_g2():
    rows = draw(G2, np.exp, 10000)
    operator, noise = literal.covariance(rows), literal.sigma(rows)
    results = eg.CommutatorModel(eg.Operator(operator, nobs=len(rows), cov=noise)).fit()
    estimate, variance = literal.fit(operator, noise, results.support)
    assert_allclose(results.adjacency, estimate, atol=1e-8 * np.abs(estimate).max())
    assert_allclose(results.bse**2 * len(rows), np.diag(variance), rtol=1e-8)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
@pytest.mark.parametrize("weighting", ["uniform", "efficient"])
def test_scale_and_column_order_do_not_matter(factor, weighting):
    frame = pd.DataFrame(ROWS, columns=list("abcde"))
    support = [("abcde"[i], "abcde"[j]) for i, j in edges(KITE)]
    first, second = (
        eg.CommutatorModel(table).fit(support, weighting=weighting).to_networkx()
        for table in (frame, frame[list("dbeac")] * factor)
    )
    for edge in support:
        assert second.edges[edge] == pytest.approx(first.edges[edge], rel=1e-5)


def test_the_printed_spectrum_of_g2():
    printed = [-45, -28, -26, -21, -18, -16, -8, -1, 3, 10, 14, 19, 31, 34, 52]
    results = eg.CommutatorModel(exact(G2, np.exp)).fit(G2)
    spectrum = results.spectrum["eigenvalue"] / np.linalg.norm(results.adjacency)
    assert_allclose(100 * spectrum, printed, atol=0.75)


@pytest.mark.parametrize(("cov_type", "df"), [("gaussian", None), ("robust", 8)])
def test_intervals_cover(cov_type, df):
    fits = (
        eg.CommutatorModel(eg.Covariance(draw(G2, sar(), 20000, seed, df), cov_type=cov_type))
        for seed in range(80)
    )
    assert_mean_within([covered(model.fit(G2), G2).mean() for model in fits], 0.945, 0.955)


def test_a_full_diagonal_is_fixed_by_its_trace():
    laplacian = np.diag(G2.sum(axis=1)) - G2
    model = eg.CommutatorModel(exact(laplacian, lambda x: np.exp(-x)), self_loops=True)
    centred = laplacian - np.trace(laplacian) / 15 * np.eye(15)
    assert_allclose(model.fit(laplacian).adjacency, centred / centred.sum(), atol=1e-10)


@pytest.mark.parametrize(
    ("data", "support", "words"),
    [
        (exact(GRID, sar(0.8)), None, "is not unique"),
        (draw(GRID, sar(0.8), 20000), None, "nearly not unique"),
        (draw(GRID, sar(0.8), 20000), GRID, "nearly not unique"),  # rows and columns scale apart
        (ROWS, [(0, 1)], "nothing to test"),
    ],
)
@pytest.mark.parametrize("weighting", ["uniform", "efficient"])
def test_an_ambiguous_fit_has_no_p_values(data, support, words, weighting):
    with pytest.warns(eg.EigengraphWarning, match="withheld"):
        results = eg.CommutatorModel(data).fit(support, weighting=weighting)
    assert words in results.problem or weighting == "efficient"
    assert results.pvalues.isna().all()
    assert results.conf_int().isna().all(axis=None)
    assert results.wald_test([results.support[0]]).reason
    assert "withheld" in str(results.summary())


def test_a_weight_that_the_normalisation_fixes_is_not_tested():
    vector = np.eye(1, 25, 1)
    results = eg.CommutatorModel(ROWS, normalization=vector).fit(KITE)
    assert results.pvalues.isna().tolist() == [True, False, False, False, False]


@pytest.mark.parametrize("method", ["efficient", "threshold"])
def test_unequal_units_are_pointed_out(method):
    results = eg.reconstruct(ROWS * [1, 1, 1000, 1, 1], method=method, seed=0)
    assert any("Column 2 has" in note for note in results.notes)


def test_weights_that_sum_to_zero_need_another_normalisation():
    signed = np.zeros((5, 5))
    signed[tuple(np.transpose(edges(KITE)))] = [0.4, -0.4, 0.3, 0.3, -0.6]
    signed += signed.T
    rows = draw(signed, np.exp, 50000)
    assert "sum to about zero" in eg.CommutatorModel(rows).fit(signed).problem
    results = eg.CommutatorModel(rows, normalization="random", seed=1).fit(signed)
    assert results.problem is None
    assert abs(np.corrcoef(results.adjacency.to_numpy().ravel(), signed.ravel())[0, 1]) > 0.999
