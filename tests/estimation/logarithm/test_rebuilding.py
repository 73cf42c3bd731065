"""A referee's reconstruction of the logarithm's graph.

It takes its numbers from the methods paragraph and its formulas from docs/mathematics.md, and
calls nothing of the package.
"""

import re

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import logm, toeplitz
from scipy.optimize import lsq_linear
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.stattools import acf

import eigengraph as eg
from drawing import traits, weather

pytestmark = pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")


class Referee:
    def __init__(self, rows, paragraph):
        self.paragraph = paragraph
        self.is_composition = "which we replaced by 1" in paragraph
        if self.is_composition:
            rows = np.log(rows) - np.log(rows).mean(axis=1, keepdims=True)
        self.z = (rows - rows.mean(axis=0)) / rows.std(axis=0)
        self.nobs, self.size = rows.shape
        self.ridge = self.number("ridge of")
        self.is_series = "Bartlett window" in paragraph
        self.lags = int(self.number("up to lag")) if self.is_series else 0
        self.persistence = self.number("with the coefficient") if self.is_series else 0.0
        self.plain = self.z.T @ self.z / self.nobs
        self.correlations = self.completed(self.plain)
        self.weights = self.logarithm(self.plain)

    def number(self, words):
        return float(re.search(words + r" (\d+(?:\.\d+)?)", self.paragraph)[1])

    def completed(self, matrix):
        if not self.is_composition:
            return matrix
        null = np.linalg.eigh(matrix)[1][:, 0]
        return matrix + np.outer(null, null)

    def logarithm(self, matrix):
        return logm(self.completed(matrix) + self.ridge * np.eye(self.size)).real

    def variances(self, influences):
        """The long-run variances of n × N × N influences, by a prewhitened Bartlett window."""
        terms = np.pad(influences - influences.mean(axis=0), ((1, 1), (0, 0), (0, 0)))
        terms = (terms[1:] - self.persistence * terms[:-1]) / (1 - self.persistence)
        window = toeplitz(np.maximum(1 - np.arange(len(terms)) / (self.lags + 1), 0))
        return np.sum(terms * np.tensordot(window, terms, 1), axis=0) / self.nobs

    def proposals(self):
        limit = re.search(r"its (\d+) strongest", self.paragraph)
        count = int(limit[1]) if limit else self.size - 1
        sizes = np.abs(self.correlations) - 2 * np.eye(self.size)
        ranks = np.argsort(np.argsort(-sizes, axis=1), axis=1)
        return ranks < count

    def correlated(self):
        proposed, upper = self.proposals(), np.triu_indices(self.size, 1)
        variances = self.variances(self.z[:, :, None] * self.z[:, None, :])
        inflation = np.maximum((variances + self.plain**2) / (1 + 2 * self.plain**2), 1)
        if self.is_series:
            memory = np.array([acf(column, nlags=self.nobs // 4 - 1)[1:] for column in self.z.T])
            inflation = np.maximum(inflation, 1 + 2 * memory @ memory.T)
        rows, r = self.nobs / inflation[upper], self.correlations[upper]
        shares = np.arange(1, self.lags + 1) / (self.lags + 1)
        dof = np.minimum(rows - 2, self.nobs / (1 + 2 * shares @ shares))
        pvalues = 2 * stats.t.sf(np.abs(r) * np.sqrt((rows - 2) / (1 - r**2)), dof)
        pvalues[~(proposed | proposed.T)[upper]] = 1
        rate = self.number("significant at a false discovery rate of")
        mask = np.zeros((self.size, self.size), dtype=bool)
        mask[upper] = multipletests(pvalues, rate, "fdr_bh")[0]
        return proposed & (mask | mask.T)

    def direct(self):
        correlated, root = self.correlated(), np.linalg.cholesky(self.correlations).T
        kept = np.zeros_like(correlated)
        for node in np.flatnonzero(correlated.any(axis=1)):
            others = np.flatnonzero(correlated[node])
            design = root[:, others] * np.sign(self.correlations[node, others])
            fit = lsq_linear(design, root[:, node], (0, np.inf), method="bvls", tol=1e-14)
            kept[node, others] = fit.x > 1e-6
        return kept & kept.T

    def errors(self):
        values, vectors = np.linalg.eigh(self.plain)
        design_effect = (1 + self.persistence) / (1 - self.persistence)
        kernel, step = 0, 0.25
        for s in np.exp(np.arange(-25, 20, step)):
            inverse = 1 / (values + self.ridge + s)
            leverage = values @ inverse / self.nobs
            factor = 1 + design_effect * leverage / (1 - leverage)
            kernel = kernel + step * s * factor * np.outer(inverse, inverse)
        turned = self.z @ vectors
        influences = vectors @ (kernel * turned[:, :, None] * turned[:, None, :]) @ vectors.T
        for column, change in enumerate(np.eye(self.size)):
            # The logarithm's slope in this column's variance, by a finite difference.
            units = np.sqrt(1 + 1e-6 * change)
            slope = (self.logarithm(self.plain * np.outer(units, units)) - self.weights) / 1e-6
            influences -= self.z[:, column, None, None] ** 2 * slope
        gaussian = vectors**2 @ (kernel**2 * np.outer(values, values)) @ vectors.T**2
        return np.sqrt(np.maximum(self.variances(influences), gaussian) / self.nobs)

    def graph(self):
        """Return the edges, and the pairs so near the threshold that rounding may decide them."""
        strengths = np.abs(self.weights) * self.direct()
        strongest = strengths.max(axis=1)
        strong = strengths >= self.number("reached") * np.minimum.outer(strongest, strongest)
        margins = strengths / self.errors() / self.number("at least")
        return strong & (margins >= 1), np.abs(margins - 1) < 0.01


def plain():
    rows = traits(0, count=9, nobs=90)[0] + np.random.default_rng(0).normal(size=(90, 36)) / 10
    return rows, eg.Covariance(rows, cov_type="robust")


def series():
    rows = weather(0, size=20, nobs=250)[0]
    return rows, eg.Covariance(rows)


def composition():
    jitter = np.random.default_rng(0).normal(size=(120, 24)) / 10
    rows = np.exp(traits(0, count=6, nobs=120)[0] + jitter)
    shares = rows / rows.sum(axis=1, keepdims=True)
    return shares, eg.Covariance(eg.prepare(shares, log=True, composition=True), cov_type="robust")


@pytest.mark.parametrize("table", [plain, series, composition])
def test_the_paragraph_and_the_formulas_give_the_graph(table):
    rows, observations = table()
    results = eg.reconstruct(observations, method="logarithm", normalization="link")
    referee = Referee(rows, results.methods_paragraph())
    assert (referee.is_series, referee.is_composition) == (table is series, table is composition)

    graph, doubtful = referee.graph()
    assert len(results.pairs) >= 10
    assert np.array_equal(graph | doubtful, (results.adjacency.to_numpy() != 0) | doubtful)
    np.testing.assert_allclose(results.params, referee.weights[tuple(results.pairs.T)], rtol=1e-3)

    # With the edges given, the printed variance is the referee's plus the square of one bias.
    given = eg.reconstruct(
        observations, method="logarithm", support=results.support, normalization="link"
    )
    effective_rows = referee.nobs * (1 - referee.persistence) / (1 + referee.persistence)
    bias = given.params * min(referee.size / effective_rows, 1) / 6
    errors = np.hypot(referee.errors()[tuple(given.pairs.T)], bias)
    np.testing.assert_allclose(given.bse, errors, rtol=0.01)
