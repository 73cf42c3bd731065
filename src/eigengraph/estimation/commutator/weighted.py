"""The commutator with efficient weights, and its derivatives."""

from functools import cached_property

import numpy as np

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph.estimation import problems
from eigengraph.estimation.commutator.least_squares import LeastSquares
from eigengraph.estimation.commutator.uniqueness import second_matrix_pvalue
from eigengraph.estimation.selection.linearisation import Linearisation
from eigengraph.estimation.selection.working_fit import WorkingFit
from eigengraph.graphs.normalization import trace_constraint, without_trace
from eigengraph.graphs.supports import multiplicity, to_matrix
from eigengraph.observations.base import Observations

#: Eigenvalues of a W of unit norm count as equal within this distance.
_TIED = 1e-7
#: The standard errors by which f must come back to have turned.
_CLEAR = 5.0
#: The slopes of a plausible f spread by this multiple of their average.
_STEEPEST = 3.0
#: A difference of f is charged for beyond this χ², which is three standard errors.
_FREE_LEAP = 9
#: f is flat if this share of its values lie within so many standard errors, the range of noise.
_FLAT_SHARE, _FLAT_RANGE = 0.75, 8
#: The second-best matrix is the worse of two that commute, which makes its test a little liberal.
_UNIQUENESS_LEVEL = 1e-3


def _turns(differences: FloatArray) -> int:
    """Return how often a sequence changes its direction by more than noise.

    `differences` (N, N) holds each value less each other one, in standard errors.
    """
    count, direction, low, high = 0, "none", 0, 0
    for place in range(len(differences)):
        if direction != "up" and differences[place, low] > _CLEAR:
            if direction == "down":
                count += 1
            direction, high = "up", place
        elif direction != "down" and differences[high, place] > _CLEAR:
            if direction == "up":
                count += 1
            direction, low = "down", place
        if differences[place, low] < 0:
            low = place
        if differences[place, high] > 0:
            high = place
    return count


class WeightedFit(WorkingFit):
    """Weights of unit Frobenius norm; f is free, so it has no parameters of its own.

    In W's eigenbasis [K̂, W] has the entries (λ_b − λₐ) vₐᵀK̂v_b, so dividing each by its standard
    deviation leaves vₐᵀK̂v_b over its own. The discrepancy is n times the sum of their squares.
    Equal eigenvalues must share one value of f: otherwise a graph on a few nodes, with its large
    kernel, would fit anything. Only the empty graph of a process that may hold leaves K's diagonal
    free, since any diagonal W would do for it.
    """

    score_error = 0.4  # the score leaves out products of residuals

    def __init__(self, observations: Observations, pairs: IntArray, weights: FloatArray) -> None:
        self.observations, self.pairs = observations, pairs
        weights = without_trace(pairs, weights, observations.size)
        norm = np.sqrt(multiplicity(pairs) @ weights**2)
        self.weights, self.discrepancy = weights, np.inf
        if len(pairs) and not 0 < norm < np.inf:
            return
        self.weights = weights / (norm or 1)
        matrix = to_matrix(pairs, self.weights, observations.size)
        self.values, self.vectors = np.linalg.eigh(matrix)
        group = np.concatenate([[0], np.cumsum(np.diff(self.values) > _TIED)])
        if observations.holding and not len(pairs):
            group = np.arange(observations.size)
        self.distinct = int(group[-1] + 1)
        self.tied = group[:, None] == group
        for number in np.flatnonzero(np.bincount(group) > 1):  # any basis will do: take K̂'s
            basis = self.vectors[:, group == number]
            turn = np.linalg.eigh(basis.T @ observations.operator @ basis)[1]
            self.vectors[:, group == number] = basis @ turn
        average = self.tied / self.tied.sum(axis=0)
        rotated = self.vectors.T @ observations.operator @ self.vectors
        #: f at each eigenvalue.
        self.levels = np.diag(rotated) @ average
        self._deviation = np.sqrt(self._variance(average))
        self.residual = (rotated - np.diag(self.levels)) / self._deviation
        self.discrepancy = float(observations.nobs / 2 * np.sum(self.residual**2))

    def _variance(self, average: FloatArray) -> FloatArray:
        """The working variance, averaged over tied eigenvalues."""
        apart = 1 - np.eye(len(average))
        variance = self.observations.working_variance(self.vectors) * apart
        if self.distinct == len(average):
            return variance + np.eye(len(average))
        share = average @ apart @ average
        return np.divide(average @ variance @ average, share, np.ones_like(share), where=share > 0)

    @property
    def roughness(self) -> float:
        """A χ² charge for leaps of f between close eigenvalues, and for zigzags.

        A symmetry of the graph, slightly perturbed, commutes with K on fewer edges than W does.
        It takes an f that leaps or zigzags where W's does not, and this tells the two apart.
        """
        gap = np.diff(self.values)
        differences = (self.levels[:, None] - self.levels) / self._deviation
        spread = np.sum((self.values[:, None] - self.values) ** 2)
        if not spread:
            return 0.0
        # The variance of the difference between neighbouring values: noise, and a plausible slope.
        plausible = (
            4 / self.observations.nobs + _STEEPEST**2 * np.sum(differences**2) / spread * gap**2
        )
        leaps = np.maximum(np.diag(differences, 1) ** 2 / plausible - _FREE_LEAP, 0).sum()
        nobs = self.observations.nobs
        # One turn is free. Each further one costs about as much as two edges.
        zigzags = max(_turns(differences * np.sqrt(nobs)) - 1, 0)
        return float(leaps + zigzags * 2 * np.log(nobs * len(differences) ** 2))

    @cached_property
    def ambiguity(self) -> str | None:
        """Why a second matrix on the support may commute with K. The information cannot tell."""
        if self._is_flat:
            return problems.FLAT
        coefficients = self.weights * multiplicity(self.pairs)
        found = LeastSquares(self.observations, self.pairs, coefficients).ambiguity()
        if found != problems.NEARLY_NOT_UNIQUE:
            return found
        # That test is made on K̂ itself, and misses much of what the fitted K can show.
        linear, noise = self.linearise(self.pairs), self.observations.noise
        pvalue = second_matrix_pvalue(linear, self.pairs, self.levels, noise)
        return None if pvalue < _UNIQUENESS_LEVEL else found

    @property
    def _is_flat(self) -> bool:
        """Whether most of the values of f are equal within their noise."""
        differences = (self.levels[:, None] - self.levels) / self._deviation
        alike = (differences >= 0) & (differences * np.sqrt(self.observations.nobs) < _FLAT_RANGE)
        return bool(alike.sum(axis=1).max() >= _FLAT_SHARE * len(alike))

    @property
    def used(self) -> np.ndarray:
        """The residuals that count: one diagonal entry of each tied group sets its level."""
        first = self.tied.argmax(axis=0) == np.arange(len(self.tied))
        return ~np.diag(first)

    def linearise(self, pairs: IntArray) -> Linearisation:
        return Linearisation(
            self.vectors,
            self.vectors,
            self._deviation,
            self.residual,
            [(pairs, self._kernel)],
            np.zeros((0, len(self.values))),
            self.observations.nobs,
            dense=True,
        )

    @cached_property
    def _kernel(self) -> FloatArray:
        if not len(self.pairs):  # near W = 0 every f is linear, so a pair is tested by its entry
            return 1 / self._deviation
        gap, differences = self.values[:, None] - self.values, self.levels[:, None] - self.levels
        return np.divide(differences, gap * self._deviation, np.zeros_like(gap), where=~self.tied)

    def discrepancy_change(self, trial: "WeightedFit") -> float:
        """Return the change in discrepancy with the trial's variances or these, whichever is less.

        The score takes the variances as fixed, so a step along it may be judged that way too.
        """
        if not np.isfinite(trial.discrepancy):
            return np.inf
        residual = trial.residual * trial._deviation / self._deviation
        held = self.observations.nobs / 2 * np.sum(residual**2)
        return float(min(held, trial.discrepancy) - self.discrepancy)

    def moved(
        self, pairs: IntArray, weights: FloatArray, step: FloatArray | None = None
    ) -> "WeightedFit":
        return WeightedFit(self.observations, pairs, weights)

    def refitted_to(self, observations: Observations) -> "WeightedFit":
        return WeightedFit(observations, self.pairs, self.weights)

    def constraints(self) -> FloatArray:
        if not len(self.pairs):
            return np.zeros((0, 0))
        trace = trace_constraint(self.pairs, self.observations.size)
        return np.vstack([self.weights * multiplicity(self.pairs), trace])
