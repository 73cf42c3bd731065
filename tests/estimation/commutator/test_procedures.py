import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import eigengraph as eg
import literal
from drawing import G2, GRID, KITE, draw, edges, exact, function_of, sar
from eigengraph.estimation.commutator.l0 import best_subsets
from tolerances import assert_rare

pytestmark = pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")

ROWS = draw(KITE, np.exp, 20000)


def least_contrast(operator, support):
    span = literal.basis(support, len(operator))
    span /= np.linalg.norm(span, axis=0)
    return np.linalg.svd(literal.delta(operator) @ span, compute_uv=False)[-1]


def test_the_kites_signal_strength_is_the_papers():
    operator, pairs = function_of(KITE, np.exp), np.array(edges(1 - np.eye(5)))
    rivals = [
        best_subsets(operator, pairs[(pairs != edge).any(axis=1)])[4][0] for edge in edges(KITE)
    ]
    assert min(rivals) == pytest.approx(0.12, abs=0.005)


@pytest.mark.parametrize("seed", range(3))
def test_l0_equals_exhaustive_search(seed):
    rows = draw(KITE, np.exp, 200, seed)
    model = eg.CommutatorModel(rows, self_loops=[2], forbidden=[(0, 4)])
    path, pairs = model.l0(penalty=0.01), model.fit().support
    operator, criteria = literal.covariance(rows), {}
    for step in path.to_frame().itertuples():
        subsets = list(itertools.combinations(pairs, step.edges))
        values = [least_contrast(operator, subset) for subset in subsets]
        best = list(subsets[np.argmin(values)])
        assert step.contrast == pytest.approx(min(values), abs=1e-7)
        assert path[step.step].support == best
        criteria[min(values) + 0.01 * sum(2 - (i == j) for i, j in best)] = best
    assert path.selected.support == criteria[min(criteria)]


@pytest.mark.parametrize("cov_type", ["robust", "gaussian"])
def test_backward_equals_the_transcription(cov_type):
    rows = draw(eg.simulate.graph("kite", 8).to_numpy(), np.exp, 3000)
    path = eg.CommutatorModel(eg.Covariance(rows, cov_type=cov_type)).backward(threshold=3)
    steps, frame = literal.backward(rows, 3, cov_type), path.to_frame()
    assert [path[k].support for k in range(len(steps))] == [support for support, *_ in steps]
    assert_allclose(frame["min_tau"][: len(steps)], [tau for *_, tau in steps], rtol=1e-6)
    contrasts = [literal.contrast(estimate, literal.covariance(rows)) for _, estimate, _ in steps]
    assert_allclose(frame["contrast"][: len(steps)], contrasts, rtol=1e-7)
    assert path.selected_step == next(k for k, step in enumerate(steps) if step[2] >= 3)
    assert len(path[-1].support) == 1


@pytest.mark.parametrize("scoring", ["refit", "training"])
def test_bagging_equals_the_transcription(scoring):
    rows = draw(KITE, np.exp, 500, 1)
    seeds = np.random.default_rng(3).integers(2**63, size=25)
    masks = [np.random.default_rng(seed).random(len(rows)) < 0.5 for seed in seeds]
    supports = literal.bagging(rows, masks, refit=scoring == "refit")
    options = {"n_subsamples": 25, "scoring": scoring, "seed": 3}
    results = eg.CommutatorModel(rows).bagging(**options)
    assert results.support in supports
    assert len(results.support) == min(map(len, supports))
    table = results.edge_frequencies.set_index(["source", "target"])["frequency"]
    assert_allclose(table, [np.mean([edge in s for s in supports]) for edge in table.index])
    vote = eg.CommutatorModel(rows).bagging(rule="vote", **options)
    assert vote.support == table.index[table > 0.5].tolist()


@pytest.mark.parametrize("method", ["l0", "threshold", "backward", "bagging"])
def test_each_procedure_finds_the_kite(method):
    found = [eg.reconstruct(draw(KITE, np.exp, 20000, s), method=method, seed=s) for s in range(8)]
    missed = [results.support != edges(KITE) for results in found]
    assert_rare(missed, 0.3 if method == "backward" else 0.1)
    assert {results.method for results in found} == {method}


def test_a_threshold_keeps_the_larger_weights():
    model = eg.CommutatorModel(draw(KITE, np.exp, 300))
    weights = model.fit().params.abs()
    assert (
        model.threshold(threshold=0.03).selected.support == weights.index[weights > 0.03].tolist()
    )


@pytest.mark.fixed_seeds("another process")
def test_bagging_finds_g2_whatever_the_workers():
    rows = draw(G2, sar(), 10000)
    alone, shared = (eg.reconstruct(rows, method="bagging", seed=0, n_jobs=k) for k in (1, 2))
    assert alone.support == edges(G2)
    assert alone.to_frame().equals(shared.to_frame())
    assert alone.edge_frequencies.equals(shared.edge_frequencies)


def test_a_matrix_can_be_bagged():
    assert eg.reconstruct(exact(KITE, np.exp, 5000), method="bagging", seed=0).support == edges(
        KITE
    )


def test_failed_half_samples_are_counted():
    rows = ROWS[:200].copy()
    rows[2:, 0] = 0
    with pytest.warns(eg.EigengraphWarning, match=r"\d+ of 100 half-samples failed. Constant"):
        results = eg.reconstruct(rows, method="bagging", seed=0)
    assert any("half-samples failed" in note for note in results.notes)


def test_the_summary_says_when_the_graph_is_not_identifiable():
    path = eg.CommutatorModel(draw(GRID, sar(0.8), 500), forbidden=None).backward(threshold=2)
    assert any("not identifiable" in note for note in path[-4].notes)
    assert not any("identifiable" in note for note in eg.reconstruct(ROWS, method="l0").notes)


@pytest.mark.parametrize(("method", "size"), [("l0", 9), ("bagging", 41), ("efficient", 81)])
def test_sizes_past_the_limit_are_refused(method, size):
    with pytest.raises(eg.EigengraphError, match=r"up to \d+ .* method='(auto|likelihood)'"):
        eg.reconstruct(np.random.default_rng(0).normal(size=(200, size)), method=method)
