"""Tables on a known graph, for the tests of findings."""

import warnings

import numpy as np
import pandas as pd

import eigengraph as eg
from eigengraph.account.steps import Finding


def ring(size):
    return np.roll(np.eye(size), 1, axis=0) + np.roll(np.eye(size), -1, axis=0)


def on_ring(nobs, size, seed=0):
    """Return Gaussian rows with partial correlations of 0.3 around a ring."""
    root = np.linalg.cholesky(np.linalg.inv(np.eye(size) - 0.3 * ring(size)))
    values = np.random.default_rng(seed).normal(size=(nobs, size)) @ root.T
    return pd.DataFrame(values).add_prefix("x")


def ratings(nobs, size, seed=0):
    return on_ring(nobs, size, seed).apply(np.digitize, bins=[-1, 0, 0.7, 1.5]) + 1.0


def with_gaps(table, share=0.03):
    return table.mask(np.random.default_rng(9).random(table.shape) < share)


def findings(table, **options):
    """Return the findings of a table, after checking that each was raised as a warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        account = eg.Covariance(table, **options).account
    found = [step for step in account if isinstance(step, Finding)]
    assert {one.warning() for one in found} <= {str(warning.message) for warning in caught}
    return found


def wrong_edges(table):
    """Return how many pairs the default gets wrong, as a share of the ring's edges."""
    found = eg.reconstruct(table).adjacency.to_numpy() != 0
    return np.sum(found != ring(len(found))) / (2 * len(found))


def row_options(nobs):
    """Return, by name, options of `Covariance` under which every check must work."""
    return {
        "plain": {},
        "weights": {"weights": np.random.default_rng(8).uniform(0.5, 2, nobs)},
        "groups": {"groups": np.arange(nobs) % 50},
        "within": {"groups": np.arange(nobs) % 50, "within": True},
    }
