import numpy as np
import pytest

from eigengraph.comparison.rankings import RECALLS, best_in_hindsight, precision_curve


@pytest.fixture(params=range(8))
def case(request):
    """A ranking with ties, and a truth that it partly knows."""
    rng = np.random.default_rng(request.param)
    truth = np.triu(rng.random((8, 8)) < 0.3, 1)
    ranking = np.triu(rng.integers(5, size=(8, 8)) + request.param % 3 * truth, 1)
    return (ranking + ranking.T).astype(float), (truth + truth.T).astype(float)


def pairs(matrix):
    return matrix[np.triu_indices(len(matrix), 1)]


def test_curves_agree_with_scikit_learn(case):
    metrics = pytest.importorskip("sklearn.metrics")
    ranking, truth = map(pairs, case)
    curve, average = precision_curve(*case)
    precision, recall, _ = metrics.precision_recall_curve(truth, ranking)
    assert average == pytest.approx(metrics.average_precision_score(truth, ranking))
    assert curve == pytest.approx([precision[recall >= r - 1e-12].max() for r in RECALLS])


def test_no_threshold_beats_the_oracle(case):
    ranking, truth = map(pairs, case)

    def f1(chosen):
        return 2 * (chosen @ truth) / (chosen.sum() + truth.sum())

    best = max(f1(ranking >= threshold) for threshold in range(9))
    assert f1(pairs(best_in_hindsight(*case).edges)) == best
