import numpy as np
from numpy.testing import assert_allclose

from eigengraph.estimation.selection.hidden import completed, without_factors

VARIANCES = np.geomspace(0.2, 20, 16)


def test_independent_parts_are_restored_from_their_log_ratios():
    centring = np.eye(16) - 1 / 16
    whole = completed(centring * VARIANCES @ centring, np.ones((16, 1)))
    assert_allclose(whole / np.sqrt(np.outer(VARIANCES, VARIANCES)), np.eye(16), atol=0.02)
    assert_allclose(centring @ whole @ centring, centring * VARIANCES @ centring, atol=1e-12)


def test_factors_are_removed_whatever_the_uniquenesses():
    loadings = np.column_stack([np.ones(16), np.cos(np.arange(16))]) * np.sqrt(VARIANCES)[:, None]
    rest = without_factors(np.diag(VARIANCES) + loadings @ loadings.T, 2)
    assert_allclose(rest / np.sqrt(np.outer(VARIANCES, VARIANCES)), np.eye(16), atol=0.03)
