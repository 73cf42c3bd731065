from types import SimpleNamespace

import numpy as np
import pytest

from seed_shift import SeedShift

SEEDS = [
    lambda seed: seed,
    lambda seed: [seed, seed],
    lambda seed: np.random.SeedSequence(seed, spawn_key=(1, 2)),
]


@pytest.mark.parametrize("form", SEEDS)
def test_every_form_of_a_seed_is_shifted(form):
    shifted = SeedShift(1000).default_rng(form(5))
    assert shifted.random() == np.random.default_rng(form(1005)).random()


def test_a_test_cannot_keep_its_seeds_for_being_lucky():
    marker = pytest.mark.fixed_seeds("fails otherwise").mark
    item = SimpleNamespace(nodeid="test_level", get_closest_marker=lambda name: marker)
    with pytest.raises(pytest.UsageError, match="test_level"):
        SeedShift(0).pytest_collection_modifyitems([item])
