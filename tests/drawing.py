"""Graphs and Gaussian rows for the estimators' tests."""

import numpy as np

import eigengraph as eg

KITE = eg.simulate.graph("kite", norm="frobenius").to_numpy()
G2 = eg.simulate.graph("g2", norm="frobenius").to_numpy()
GRID = eg.simulate.graph("grid", 16).to_numpy()


def sar(strength=1.0):
    return lambda values: (1 - strength * values) ** -2


def function_of(weights, link):
    values, vectors = np.linalg.eigh(weights)
    return (vectors * link(values)) @ vectors.T


def draw(weights, link, nobs, seed=0, df=None):
    rng = np.random.default_rng(seed)
    root = np.linalg.cholesky(function_of(weights, link))
    rows = rng.standard_normal((nobs, len(weights))) @ root.T
    return rows if df is None else rows / np.sqrt(rng.chisquare(df, (nobs, 1)) / df)


def exact(weights, link, nobs=10**6):
    return eg.Covariance.from_matrix(function_of(weights, link), nobs=nobs)


def edges(weights):
    return [tuple(pair) for pair in np.argwhere(np.triu(weights)).tolist()]


def covered(results, weights):
    """Whether each 95% interval holds the true weight, normalised to sum 1."""
    truth = np.array([weights[edge] for edge in results.support]) / weights.sum()
    interval = results.conf_int().to_numpy()
    return (interval[:, 0] <= truth) & (truth <= interval[:, 1])
