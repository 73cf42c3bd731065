"""The paper's estimate on one support, with its variance and the checks that it means something."""

from functools import cached_property

import numpy as np
from scipy.linalg import eigh, null_space
from scipy.special import chdtri

from eigengraph._utils.algebra import ConstrainedSystem
from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.errors import InputError
from eigengraph.estimation.commutator.gram import brackets, commutators, gram, standardize
from eigengraph.estimation.problems import NEARLY_NOT_UNIQUE, NOT_UNIQUE, SINGLE_EDGE, ZERO_SUM
from eigengraph.graphs.normalization import trace_constraint
from eigengraph.graphs.supports import entries, multiplicity, to_matrix
from eigengraph.observations.base import Observations

#: A smaller squared contrast, for matrices of unit norm, is rounding.
_ROUNDING = 1e-13
#: The normalisation is unstable if what it divides by is within so many standard errors of zero.
_LEAST_SUM = 3
#: The level at which a second matrix is shown not to commute with K.
_NOISE_LEVEL = 0.01


class LeastSquares:
    """The minimiser of ‖[K̂, W]‖ over the W on `pairs` with `coefficients` · w = 1."""

    def __init__(
        self, observations: Observations, pairs: IntArray, coefficients: FloatArray
    ) -> None:
        if not coefficients.any():
            raise InputError("The normalization is zero on every edge of this support.")
        self.observations, self.pairs, self.coefficients = observations, pairs, coefficients
        self.operator, self.scale = standardize(observations.operator)
        self.gram = gram(self.operator, pairs)
        self.trace = trace_constraint(pairs, observations.size)
        self.system = ConstrainedSystem(self.gram, np.vstack([coefficients, self.trace]))
        self.weights = self.system.minimiser()
        # One step of refinement wins back the digits that the Gram matrix loses.
        residual = commutators(self.operator, pairs, self.weights[None])
        gradient = -entries(brackets(residual, self.operator)[0], pairs) * multiplicity(pairs)
        self.weights = self.weights - self.system.solve(gradient)

    @property
    def matrix(self) -> FloatArray:
        return to_matrix(self.pairs, self.weights, len(self.operator))

    def influences(self, rows: FloatArray) -> FloatArray:
        """For rows a of P, the C with error = ⟨C, K̂ − K⟩ to first order, up to a common sign."""
        return brackets(commutators(self.operator, self.pairs, rows), self.matrix / self.scale)

    def covariance(self) -> FloatArray:
        """The covariance of the estimates; NaN where the fit is not unique or is fixed outright."""
        if self.system.singular or self._fixed:
            return np.full(self.gram.shape, np.nan)
        influences = self.influences(self.system.inverse())
        return self.observations.noise.covariance(influences) / self.observations.nobs

    @property
    def _fixed(self) -> bool:
        return len(self.pairs) <= 1 + len(self.trace)

    @cached_property
    def _directions(self) -> tuple[FloatArray, FloatArray]:
        """Orthonormal matrices on the support, as rows, by rising squared contrast; and those."""
        metric = multiplicity(self.pairs)
        basis = null_space(self.trace) if len(self.trace) else np.eye(len(metric))
        values, vectors = eigh(basis.T @ self.gram @ basis, (basis.T * metric) @ basis)
        return values, (basis @ vectors).T

    def ambiguity(self) -> str | None:
        """Whether a second matrix on the support commutes with K, exactly or within the noise."""
        if self._fixed:
            return SINGLE_EDGE
        if self._directions[0][1] < _ROUNDING:
            return NOT_UNIQUE
        return NEARLY_NOT_UNIQUE if self._second_is_noise() else None

    def problem(self) -> str | None:
        """Why the asymptotic law cannot be trusted here, if so."""
        if (ambiguity := self.ambiguity()) is not None:
            return ambiguity
        if self.system.singular:
            return ZERO_SUM
        best = self._directions[1][0]
        safe = LeastSquares(self.observations, self.pairs, best * multiplicity(self.pairs))
        influence = safe.influences(safe.system.solve(self.coefficients)[None])
        variance = self.observations.noise.variance(influence)[0] / self.observations.nobs
        return ZERO_SUM if (self.coefficients @ best) ** 2 <= _LEAST_SUM**2 * variance else None

    def _second_is_noise(self) -> bool:
        """Whether noise alone explains the contrast of the second-best matrix.

        If that matrix commuted with K, its commutator with K̂ would be the part of the noise that
        the other directions on the support cannot absorb.
        """
        size, noise = len(self.operator), self.observations.noise
        values, directions = self._directions
        second = to_matrix(self.pairs, directions[1] / self.scale, size)
        units = commutators(self.operator, self.pairs, directions[1:] / np.sqrt(values[1:, None]))
        along, *absorbed = noise.variance(brackets(units, second))
        spectrum, vectors = np.linalg.eigh(second)
        a, b = np.triu_indices(size, 1)
        total = 2 * (spectrum[a] - spectrum[b]) ** 2 @ noise.cross_variances(vectors)
        dof = max((total - sum(absorbed)) / max(along, 1e-300), 1)
        return bool(self.observations.nobs * values[1] <= chdtri(dof, _NOISE_LEVEL) * along)
