import numpy as np
import pytest
from numpy.testing import assert_allclose

import eigengraph as eg
from eigengraph.account.steps import warnings_of

pytestmark = pytest.mark.filterwarnings("error")

LATENT = eg.simulate.markov_field(eg.simulate.graph("kite"), 8000, seed=0).add_prefix("x")
ANSWERS = (LATENT / LATENT.std()).apply(np.digitize, bins=[-1.2, -0.4, 0.4, 1.2]) + 1.0


def skipped(rows):
    return ANSWERS.assign(x1=ANSWERS.x1.mask(rows), x2=ANSWERS.x2.mask(rows))


@pytest.mark.parametrize("missing", ["pairwise", "drop"])
@pytest.mark.parametrize("rows", [ANSWERS.x0 <= 2, ANSWERS.x0 == 3])
def test_the_answer_that_decides_the_gaps_is_named(rows, missing):
    with pytest.warns(eg.EigengraphWarning, match="'x1', 'x2' depend on the answers in 'x0',"):
        eg.Covariance(skipped(rows), ordinal=True, missing=missing)


def test_the_advised_way_recovers_the_covariance_of_the_full_answers():
    found = eg.Covariance(skipped(ANSWERS.x0 <= 2), ordinal=False, missing="em").operator
    assert_allclose(found, ANSWERS.cov(), atol=0.12)


def test_gaps_at_random_raise_no_warning():
    rows = np.random.default_rng(0).random(8000) < 0.5
    assert warnings_of(eg.Covariance(skipped(rows), ordinal=True, missing="pairwise").account) == ()
