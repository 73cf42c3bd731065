"""Assertions on the mean of independent draws, whose tolerance is their Monte-Carlo error."""

import numpy as np
from scipy import stats

#: A true claim fails by chance in this share of runs, for each side that is checked.
_BY_CHANCE = 5e-4


def margin(draws):
    """Return how far the mean of these draws may be from its expectation by chance."""
    return stats.t.isf(_BY_CHANCE, len(draws) - 1) * stats.sem(np.asarray(draws, float))


def assert_mean_within(draws, low=-np.inf, high=np.inf):
    """Assert that the draws' expectation may well lie between `low` and `high`."""
    assert low - margin(draws) <= np.mean(draws) <= high + margin(draws)


def assert_rare(events, rate):
    """Assert that these independent events are no more frequent than `rate` allows."""
    assert np.sum(events) <= stats.binom.isf(_BY_CHANCE, len(events), rate)
