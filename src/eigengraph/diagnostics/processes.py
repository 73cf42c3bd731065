"""Checks that a series follows the autoregression, or the Markov chain, that was fitted to it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.options import listing
from eigengraph.account.steps import Finding
from eigengraph.graphs.supports import Labels
from eigengraph.moments.regression import SymmetricRegression

#: The level at which a test of the model becomes a warning.
_LEVEL = 1e-3
#: That for the tests of a regression, whose χ² law is rough under heavy tails.
_STRICT_LEVEL = 1e-4
#: An eigenvalue within this many times 1/n of 1 cannot be told from a unit root.
_NEAR_UNIT_ROOT = 10
#: An instrument is weak if n times its squared correlation, the first stage's F, is below this.
_WEAK_INSTRUMENT = 20
#: With fewer visits to a state, the normal law is a poor approximation for its counts.
_FEWEST_VISITS = 20


@dataclass(frozen=True)
class WeakInstrument(Finding):
    """With observation noise, the second lag says little of the first in some direction."""

    def warning(self) -> str:
        return (
            "The second lag is a weak instrument (f is near 0 at an eigenvalue of W), so the "
            "estimates and their standard errors may be unreliable."
        )


@dataclass(frozen=True)
class NearUnitRoot(Finding):
    """The regression on the last row has an `eigenvalue` whose size is close to 1, or above."""

    eigenvalue: float

    def warning(self) -> str:
        return (
            "The series is short for its memory, or may not be stationary: the regression has an "
            f"eigenvalue of size {self.eigenvalue:.3f}. Remove any trend, or take differences."
        )


@dataclass(frozen=True)
class AutocorrelatedResiduals(Finding):
    """One lag leaves serial correlation in the residuals of an autoregression."""

    autocorrelation: float
    has_hac: bool

    def warning(self) -> str:
        otherwise = "" if self.has_hac else "; otherwise use cov_type='hac'"
        return (
            f"The residuals are autocorrelated ({self.autocorrelation:.2f} at lag 1), so one lag "
            "does not describe the series. If it is seen with error, use "
            f"observation_noise=True{otherwise}."
        )


@dataclass(frozen=True)
class AsymmetricRegression(Finding):
    """A test rejects that the matrix of an autoregression is symmetric."""

    pvalue: float

    def warning(self) -> str:
        return (
            "The data reject a symmetric regression matrix: the influences may be directed, or the "
            "columns in different units."
        )


@dataclass(frozen=True)
class UnequalSeriesMeans(Finding):
    """Several series that were fitted with one mean have different ones."""

    def warning(self) -> str:
        return "The series have different means, which bias the regression. Centre each one first."


@dataclass(frozen=True)
class RareStates(Finding):
    """A Markov chain visits these `states` fewer than 20 times."""

    states: Labels

    def warning(self) -> str:
        return (
            f"Hardly visited (under {_FEWEST_VISITS} times): {listing(self.states)}. Their edges "
            "and standard errors are unreliable; consider merging states."
        )


@dataclass(frozen=True)
class IrreversibleChain(Finding):
    """A test rejects that a Markov chain is reversible."""

    pvalue: float

    def warning(self) -> str:
        return (
            f"The counts reject reversibility (p = {self.pvalue:.1g}): the chain circulates, and "
            "no undirected graph describes it exactly."
        )


def weak_instrument(fit: SymmetricRegression, regressors: FloatArray) -> Finding | None:
    """Look at the smallest squared canonical correlation of the `regressors` with their lag."""
    scaled = regressors @ fit.basis / np.sqrt(fit.spread)
    weakest = 1 / np.linalg.eigvalsh(np.cov(scaled, rowvar=False))[-1]
    return WeakInstrument() if len(regressors) * weakest < _WEAK_INSTRUMENT else None


def near_unit_root(fit: SymmetricRegression) -> Finding | None:
    """Look whether the series forgets its past within a small part of its length."""
    radius = float(np.abs(np.linalg.eigvalsh(fit.operator)).max())
    return NearUnitRoot(radius) if radius > 1 - _NEAR_UNIT_ROOT / len(fit.residuals) else None


def autocorrelated_residuals(fit: SymmetricRegression, has_hac: bool) -> Finding | None:
    """Test whether the products of consecutive, whitened residuals have the mean 0."""
    products = np.einsum("ti,ti->t", fit.residuals[1:], fit.residuals[:-1])
    if chdtrc(1, products.sum() ** 2 / (products @ products)) < _STRICT_LEVEL:
        return AutocorrelatedResiduals(float(products.mean()) / len(fit.operator), has_hac)
    return None


def asymmetric_regression(fit: SymmetricRegression) -> Finding | None:
    """Test the symmetry of the regression matrix."""
    pvalue = fit.symmetry_pvalue()
    return AsymmetricRegression(float(pvalue)) if pvalue < _STRICT_LEVEL else None


def unequal_means(fit: SymmetricRegression, series: IntArray) -> Finding | None:
    """Test whether the residuals' means differ between the series, by twice what chance gives."""
    groups = pd.DataFrame(fit.residuals).groupby(series)
    between = np.sum(groups.size() @ groups.mean() ** 2)
    dof = (groups.ngroups - 1) * len(fit.operator)
    if dof and between > 2 * dof and chdtrc(dof, between) < _LEVEL:
        return UnequalSeriesMeans()
    return None


def rare_states(counts: FloatArray, labels: Labels) -> Finding | None:
    """Look for states that a chain has seldom left."""
    rare = np.flatnonzero(counts.sum(axis=1) < _FEWEST_VISITS)
    return RareStates(tuple(labels[k] for k in rare)) if len(rare) else None


def irreversible_chain(pvalue: float) -> Finding | None:
    """Judge the p-value of the test of reversibility."""
    return IrreversibleChain(float(pvalue)) if pvalue < _LEVEL else None
