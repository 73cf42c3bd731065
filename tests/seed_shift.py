"""`pytest --seed-shift=N` adds N to every seed, which shows the tests that rest on a lucky draw.

Tests and package alike get their random numbers from `numpy.random.default_rng`, so that is where
the shift is made. It is in place before the test files are read, and so reaches their constants.

A test can opt out with `@pytest.mark.fixed_seeds(reason)`, for one of the `REASONS` alone. It must
then draw its data itself. A statistical test that fails on other draws has no such reason: it needs
a tolerance that follows from its Monte-Carlo error.
"""

import numpy as np
import pytest

#: Why a test may keep its seeds: what it compares with was drawn where the shift cannot reach.
REASONS = ("stored numbers", "another process")


class SeedShift:
    """The plugin that adds `shift` to the seed of each generator."""

    def __init__(self, shift):
        self.shift = shift
        self.paused = False
        self._make_generator = np.random.default_rng

    def default_rng(self, seed=None):
        return self._make_generator(seed if self.paused else self._shifted(seed))

    def _shifted(self, seed):
        if isinstance(seed, np.random.SeedSequence):
            return np.random.SeedSequence(self._shifted(seed.entropy), spawn_key=seed.spawn_key)
        if isinstance(seed, int | np.integer):
            return int(seed) + self.shift
        if isinstance(seed, list | tuple | np.ndarray):
            return [self._shifted(part) for part in seed]
        return seed  # None, or a generator that was seeded already

    def pytest_configure(self, config):
        config.addinivalue_line("markers", f"fixed_seeds(reason): never shifted, for {REASONS}")
        if self.shift:
            patch = pytest.MonkeyPatch()
            patch.setattr(np.random, "default_rng", self.default_rng)
            config.add_cleanup(patch.undo)

    def pytest_report_header(self):
        return f"seed shift: {self.shift}"

    def pytest_collection_modifyitems(self, items):
        for item in items:
            marker = item.get_closest_marker("fixed_seeds")
            if marker is not None and (len(marker.args) != 1 or marker.args[0] not in REASONS):
                raise pytest.UsageError(f"{item.nodeid}: fixed_seeds needs one of {REASONS}.")

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item):
        self.paused = item.get_closest_marker("fixed_seeds") is not None
        try:
            return (yield)
        finally:
            self.paused = False
