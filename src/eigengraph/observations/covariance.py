"""Observations whose covariance is K."""

import copy
from typing import Any, Literal

import numpy as np

from eigengraph.arrays import FloatArray, spectral
from eigengraph.errors import InputError, warn
from eigengraph.observations.base import Observations
from eigengraph.observations.noise import GaussianNoise, Noise, blocks
from eigengraph.observations.rows import RowNoise, autocorrelations, default_lags
from eigengraph.observations.table import as_symmetric, as_table
from eigengraph.options import as_integer, check_choice, listing

_FEWEST_ROWS = 5


class Covariance(Observations):
    """Rows whose covariance matrix is K = f(W).

    Parameters
    ----------
    table
        An array or DataFrame with a row for each observation and a column for each node.
    cov_type
        The noise of K̂: "robust" (from fourth moments), "gaussian", or "hac" for rows that are
        consecutive in time.
    maxlags
        The last lag of the Bartlett window for "hac"; chosen from the data by default.

    Attributes
    ----------
    rows
        The values, or None for `from_matrix`.
    """

    process = "covariance"
    rows: FloatArray | None = None
    maxlags = 0

    def __init__(
        self,
        table: Any,
        *,
        cov_type: Literal["robust", "gaussian", "hac"] = "robust",
        maxlags: int | None = None,
    ) -> None:
        check_choice(cov_type, "cov_type", ("robust", "gaussian", "hac"))
        if maxlags is not None and cov_type != "hac":
            raise InputError("maxlags applies to cov_type='hac' only.")
        self.cov_type = cov_type
        rows, self.labels = as_table(table)
        self._estimate(rows, np.ones(len(rows)))
        if cov_type != "hac":
            self._check_independence(rows)
        elif maxlags is None:
            self.maxlags = default_lags(rows, self._mean)
        else:
            self.maxlags = as_integer(maxlags, "maxlags", 0)
            if self.maxlags >= len(rows) / 2:
                raise InputError(f"maxlags must be below half the {len(rows)} rows.")

    @classmethod
    def from_matrix(cls, matrix: Any, nobs: int) -> "Covariance":
        """A covariance or correlation matrix of `nobs` independent Gaussian rows."""
        self = cls.__new__(cls)
        self.cov_type = "gaussian"
        self.operator, self.labels = as_symmetric(matrix, "The covariance matrix")
        self.nobs = as_integer(nobs, "nobs", _FEWEST_ROWS)
        self._check_columns(np.diag(self.operator) == 0)
        scale = np.sqrt(np.abs(np.diag(self.operator)))
        lowest = np.linalg.eigvalsh(self.operator / np.outer(scale, scale))[0]
        if lowest < -1e-8:
            raise InputError(
                f"The covariance matrix is indefinite: its correlations have the eigenvalue "
                f"{lowest:.3g}. For an operator that is not a covariance, use Operator."
            )
        return self

    def split(
        self, rng: np.random.Generator, fraction: float = 0.5
    ) -> tuple["Covariance", "Covariance"]:
        if self.rows is None:
            return self._split_matrix(rng, fraction)
        kept = self._draw(rng, fraction)
        return self._part(kept), self._part(~kept)

    def subsample(self, rng: np.random.Generator, fraction: float = 0.5) -> "Covariance":
        if self.rows is None:
            return self._split_matrix(rng, fraction)[0]
        return self._part(self._draw(rng, fraction))

    def working_variance(self, vectors: FloatArray) -> FloatArray:
        values = np.einsum("ia,ia->a", vectors, self.operator @ vectors)
        values = np.maximum(values, 1e-12 * values.max())
        return np.outer(values, values)

    def _build_noise(self) -> Noise:
        if self.rows is None:
            return GaussianNoise(self.operator)
        if self.cov_type == "gaussian":
            return GaussianNoise(self.operator, float(self._weights @ self._weights) / self.nobs)
        return RowNoise(self.rows, self._mean, self.operator, self._weights, self.maxlags)

    def _estimate(self, rows: FloatArray, weights: FloatArray) -> None:
        self.nobs = int(np.count_nonzero(weights))
        if self.nobs < _FEWEST_ROWS:
            raise InputError(
                f"Too few rows: {self.nobs}, where at least {_FEWEST_ROWS} are needed."
            )
        self.rows, self._weights = rows, weights * (self.nobs / weights.sum())
        self._mean = self._weights @ rows / self.nobs
        total = np.zeros((self.size, self.size))
        for block in blocks(*rows.shape):
            centred = rows[block] - self._mean
            centred *= np.sqrt(self._weights[block])[:, None]
            total += centred.T @ centred
        self.operator = total / self.nobs
        self._check_columns(np.sqrt(np.diag(self.operator)) <= 1e-12 * np.abs(self._mean))

    def _check_columns(self, constant: Any) -> None:
        if constant.any():
            names = listing(self.labels[k] for k in np.flatnonzero(constant))
            raise InputError(f"Constant columns carry no information: remove {names}.")
        scale = np.sqrt(np.abs(np.diag(self.operator)))
        twins = np.abs(np.abs(self.operator) / np.outer(scale, scale) - 1) < 1e-12
        if twins.sum() > self.size:
            pairs = [(self.labels[i], self.labels[j]) for i, j in np.argwhere(np.triu(twins, 1))]
            raise InputError(
                f"Duplicated columns (equal up to their units): remove one of {listing(pairs)}."
            )

    def _check_independence(self, rows: FloatArray) -> None:
        memory = np.mean(autocorrelations(rows, self._mean) ** 2)
        # A memory of 0.04 understates variances by about 8%; 12/n is beyond chance.
        if memory > max(0.04, 12 / len(rows)):
            caution = (
                f"The rows are autocorrelated (about {np.sqrt(memory):.2f} at lag 1) but treated "
                "as independent, so standard errors are too small. Use cov_type='hac'."
            )
            self.cautions += (caution,)
            warn(caution)

    def _draw(self, rng: np.random.Generator, fraction: float) -> Any:
        """Keep each row with probability `fraction`; under HAC, a share of whole blocks of rows."""
        count = len(self._weights)
        if not self.maxlags:
            return rng.random(count) < fraction
        length = max(min(5 * (self.maxlags + 1), count // 10), 1)
        block = (np.arange(count) + rng.integers(length)) // length
        return (rng.permutation(block[-1] + 1) + rng.random() < fraction * (block[-1] + 1))[block]

    def _blank(self) -> "Covariance":
        part = copy.copy(self)
        vars(part).pop("noise", None)
        return part

    def _part(self, kept: Any) -> "Covariance":
        assert self.rows is not None
        part = self._blank()
        if self.maxlags:  # rows left out keep their place in time
            part._estimate(self.rows, self._weights * kept)
        else:
            part._estimate(self.rows[kept], self._weights[kept])
        return part

    def _split_matrix(
        self, rng: np.random.Generator, fraction: float
    ) -> tuple["Covariance", "Covariance"]:
        """The two parts that Gaussian rows with this covariance would give: a matrix beta law."""
        counts = round(fraction * self.nobs), self.nobs - round(fraction * self.nobs)
        if min(counts) <= max(self.size, _FEWEST_ROWS):
            raise InputError(
                f"Too few rows to split a covariance matrix: each part needs more than {self.size}."
            )
        draws = [_wishart(rng, count, self.size) for count in counts]
        values, vectors = np.linalg.eigh(draws[0] + draws[1])
        spread, axes = np.linalg.eigh(self.operator * self.nobs)
        root = spectral(axes, np.sqrt(np.maximum(spread, 0))) @ spectral(vectors, values**-0.5)
        parts = self._blank(), self._blank()
        for part, draw, count in zip(parts, draws, counts, strict=True):
            part.operator, part.nobs = root @ draw @ root.T / count, count
        return parts


def _wishart(rng: np.random.Generator, dof: int, size: int) -> FloatArray:
    factor = np.tril(rng.standard_normal((size, size)), -1)
    np.fill_diagonal(factor, np.sqrt(rng.chisquare(dof - np.arange(size))))
    return factor @ factor.T


def as_observations(data: Any) -> Observations:
    """Observations as they are; a table as `Covariance(table)`."""
    return data if isinstance(data, Observations) else Covariance(data)
