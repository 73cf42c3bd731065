"""Least squares of K̂ on a polynomial of W, and its derivatives."""

from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph.estimation.selection.linearisation import Linearisation
from eigengraph.estimation.selection.working_fit import WorkingFit
from eigengraph.graphs.normalization import trace_constraint, without_trace
from eigengraph.graphs.supports import multiplicity, to_matrix
from eigengraph.observations.base import Observations

#: The highest degree of f.
MOST_TERMS = 16
#: Closer eigenvalues than this share of their range are taken as equal.
_TIED = 1e-6
#: A polynomial of W leaves the support if it does so by this many times what noise would give.
_CLEAR = 4.0


class PolynomialFit(WorkingFit):
    """Weights of unit Frobenius norm, with the best polynomial f of one degree for them.

    The discrepancy is n ‖K̂ − f(W)‖²/2 over `variance`, one number for all entries of √n K̂. The
    divided differences of a polynomial have a rank of at most its degree, so the information is a
    short sum of wedge products and nothing of size N² × N² is formed.
    """

    most_pairs = 3000  # time grows with their cube

    def __init__(
        self,
        observations: Observations,
        pairs: IntArray,
        weights: FloatArray,
        degree: int,
        variance: float,
    ) -> None:
        self.observations, self.pairs, self.variance = observations, pairs, variance
        self.degree = degree if len(pairs) else 0
        self.weights = weights = without_trace(pairs, weights, observations.size)
        self.discrepancy = np.inf
        norm = np.sqrt(multiplicity(pairs) @ weights**2)
        if len(pairs) and not 0 < norm < np.inf:
            return
        self.weights = weights / (norm or 1)
        matrix = to_matrix(pairs, self.weights, observations.size)
        self.values, self.vectors = np.linalg.eigh(matrix)
        self._radius = np.ptp(self.values) / 2 or 1.0
        #: The eigenvalues, moved to the interval [−1, 1].
        self._points = (self.values - self.values[0]) / self._radius - 1
        rotated = self.vectors.T @ observations.operator @ self.vectors
        self._observed = np.diag(rotated)
        self._coefficients, self.levels = self._polynomial(self.degree)
        if observations.holding and not len(pairs):  # any diagonal K has the empty graph
            self.levels = self._observed
        self._residual = (rotated - np.diag(self.levels)) / np.sqrt(variance)
        self.discrepancy = float(observations.nobs / 2 * np.sum(self._residual**2))

    def _polynomial(self, degree: int) -> tuple[FloatArray, FloatArray]:
        """Return the Chebyshev coefficients of the best f, and its values at the eigenvalues."""
        terms = chebyshev.chebvander(self._points, degree)
        coefficients = np.linalg.lstsq(terms, self._observed, rcond=1e-10)[0]
        return coefficients, terms @ coefficients

    def with_best_degree(self, penalty: float) -> "PolynomialFit":
        """Return the fit whose degree minimises the discrepancy plus `penalty` for each term."""
        if not len(self.pairs) or not np.isfinite(self.discrepancy):
            return self
        degrees = np.arange(1, MOST_TERMS + 1)
        squares = [np.sum((self._observed - self._polynomial(int(k))[1]) ** 2) for k in degrees]
        values = self.observations.nobs / 2 * np.array(squares) / self.variance + penalty * degrees
        best = int(degrees[values.argmin()])
        if best == self.degree:
            return self
        return PolynomialFit(self.observations, self.pairs, self.weights, best, self.variance)

    @property
    def other_sizes(self) -> dict[str, int]:
        return {"link": self.degree + 1}

    def linearise(self, pairs: IntArray) -> Linearisation:
        deviation = np.sqrt(self.variance)
        return Linearisation(
            self.vectors,
            self.vectors,
            np.full(self._residual.shape, deviation),
            self._residual,
            [(pairs, self._slopes / deviation)],
            np.linalg.qr(chebyshev.chebvander(self._points, self.degree))[0].T,
            self.observations.nobs,
            dense=False,
        )

    @cached_property
    def _slopes(self) -> FloatArray:
        """The divided differences of f between all eigenvalues."""
        if not len(self.pairs):  # near W = 0 every f is linear, so a pair is tested by its entry
            return np.ones(self._residual.shape)
        tangents = chebyshev.chebval(self._points, chebyshev.chebder(self._coefficients))
        gaps, slopes = self._points[:, None] - self._points, (tangents[:, None] + tangents) / 2
        rises = self.levels[:, None] - self.levels
        np.divide(rises, gaps, out=slopes, where=np.abs(gaps) > _TIED)
        return slopes / self._radius

    def moved(
        self, pairs: IntArray, weights: FloatArray, step: FloatArray | None = None
    ) -> "PolynomialFit":
        """The coefficients of f are fitted anew, so their `step` is not needed."""
        return PolynomialFit(self.observations, pairs, weights, max(self.degree, 1), self.variance)

    def refitted_to(self, observations: Observations) -> "PolynomialFit":
        return PolynomialFit(observations, self.pairs, self.weights, self.degree, self.variance)

    def constraints(self) -> FloatArray:
        if not len(self.pairs):
            return np.zeros((0, len(self.layout)))
        trace = trace_constraint(self.pairs, self.observations.size)
        rows = np.vstack([self.weights * multiplicity(self.pairs), trace])
        return self.layout.embed("edges", rows)

    def has_rival(self, covariance: FloatArray) -> bool:
        """Return whether, within the noise, a quadratic or cubic of W lies on the support too.

        K is then a function of that matrix as well. The noise in the weights, which have this
        `covariance`, would pass for information that tells the two apart.
        """
        outside = ~to_matrix(self.pairs, True, len(self.values))
        terms = chebyshev.chebvander(self._points, 3)
        matrices = (self.vectors * terms.T[:, None]) @ self.vectors.T
        # A multiple of I is no rival, and may be added to one.
        identity, leaks = matrices[0][outside].round(), matrices[2:, outside]
        leaks -= np.outer(leaks @ identity, identity) / max(identity.sum(), 1)

        x, y = self._points[:, None], self._points
        slopes = np.array([2 * (x + y), 4 * (x**2 + x * y + y**2) - 3]).reshape(2, -1)
        slopes -= slopes.mean(axis=1, keepdims=True)  # a multiple of W stays on the support
        error = multiplicity(self.pairs) @ np.diag(covariance) / self._radius**2
        by_noise = error * slopes @ slopes.T / slopes.shape[1]
        return bool(np.linalg.eigvalsh(leaks @ leaks.T - _CLEAR * by_noise)[0] <= 1e-12)
