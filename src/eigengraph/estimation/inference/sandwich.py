"""The covariance of a fit's parameters, and the test of its goodness of fit."""

import numpy as np

from eigengraph._utils.algebra import ConstrainedSystem
from eigengraph._utils.arrays import BoolArray, FloatArray
from eigengraph._utils.pairs import triangle
from eigengraph._utils.progress import advance
from eigengraph.estimation.blocks import Layout
from eigengraph.estimation.hypotheses import HypothesisTest
from eigengraph.estimation.selection.small_samples import leverage_factor
from eigengraph.estimation.selection.working_fit import WorkingFit

#: The null hypothesis of a test of fit.
MODEL_FITS = "K is a function of a matrix on this support"
#: The step of a numerical derivative, in standard errors.
_DIFFERENCE = 1e-3


class Sandwich:
    """The covariance of a fit's parameters under the observations' own noise.

    Parameters
    ----------
    observed
        Whether to use the score's observed slope in place of the information. A free f needs this:
        the noise in its many values passes for information, most where eigenvalues are close. The
        fit's derivatives must then be dense.

    Attributes
    ----------
    covariance
        The sandwich, corrected for leverage, of the blocks in `layout`: the edges and any link. It
        is NaN if the information is `singular`.
    nominal_of_link
        The covariance that the link would have if the working variance were right.
    gain
        What one more step, free of any bounds, would take from the sum of squared residuals.
    """

    def __init__(self, fit: WorkingFit, observed: bool = False) -> None:
        advance("computing standard errors")
        constraints, whole = fit.constraints(), fit.layout
        fit.inverse_information = fit.screen = None
        self._noise, self._n_profiled = fit.observations.noise, fit.n_profiled
        self._linear = fit.linearise(fit.pairs)
        self._n_free = len(whole) - len(constraints)
        self.layout = Layout(edges=len(fit.pairs), link=fit.other_sizes.get("link", 0))
        link = whole["link"] if "link" in fit.other_sizes else slice(0, 0)
        self._wanted = wanted = np.r_[whole["edges"], link]

        self._nominal, self.singular = self._inverse_information(constraints)
        nominal_variances, score = np.diag(self._nominal)[wanted], self._linear.score()
        self.nominal_of_link = self._nominal[link, link].copy()
        self.gain = score @ self._nominal @ score
        self.covariance = self._sandwich(None)
        varying = nominal_variances > 0
        ratios = np.diag(self.covariance)[varying] / nominal_variances[varying]
        #: About the part of the expected sum of squared residuals that the parameters absorb.
        self._absorbed = self._n_free * (ratios.mean() if len(ratios) else 1.0)
        if observed and self._n_free > 0 and not self.singular:
            self.covariance = self._sandwich(self._inverse_slope(fit))
        self.covariance *= leverage_factor(fit)
        # A variance can be negative only if rounding has swamped it, and then so it has the others.
        fixed = constraints[np.count_nonzero(constraints, axis=1) == 1].any(axis=0)[wanted]
        if (np.diag(self.covariance)[~fixed] < 0).any():
            self.singular, self.covariance = True, np.nan * self.covariance

    def of(self, block: str) -> FloatArray:
        """Return the sandwich covariance of one block."""
        return self.covariance[self.layout[block], self.layout[block]]

    def goodness_of_fit(self, used: BoolArray | None = None) -> HypothesisTest:
        """Return the sum of squared residuals as a χ² test, scaled to the noise.

        This is the score form of the deviance test. Its mean is right for any law of the rows and
        for n ≤ N, which the deviance's is not. `used` marks the N × N residuals that count.
        """
        linear, noise = self._linear, self._noise
        size = len(linear.residual)
        counted = (np.ones((size, size), dtype=bool) if used is None else used)[triangle(size)]
        dof = float(counted.sum() - self._n_free - self._n_profiled)
        if self.singular:
            return HypothesisTest(MODEL_FITS, reason="the fit is not unique")
        if dof <= 0:
            return HypothesisTest(MODEL_FITS, reason="no degrees of freedom are left")
        squares = linear.nobs / 2 * np.sum(linear.residual**2) - self.gain
        statistic = max(float(squares), 0) * (1 - 1 / linear.nobs)
        if noise.gaussian_factor is not None:
            return HypothesisTest(MODEL_FITS, float(statistic / noise.gaussian_factor), dof)
        if linear.dense and linear.hidden is None:
            mean, matched_dof = self._mean_and_satterthwaite_dof(counted)
            dof = min(dof, matched_dof)
        else:
            mean = noise.total_variance(linear.whitener) / 2 - self._absorbed
        if not mean > 0:
            return HypothesisTest(MODEL_FITS, reason="the residuals have no variance")
        return HypothesisTest(MODEL_FITS, float(statistic * dof / mean * (1 - 1 / noise.dof)), dof)

    def _inverse_information(self, constraints: FloatArray) -> tuple[FloatArray, bool]:
        """Return the nominal covariance of all parameters, and whether it is singular."""
        if self._n_free <= 0:
            return np.zeros((constraints.shape[1],) * 2), False
        system = ConstrainedSystem(self._linear.information(precise=True), constraints, True)
        return system.inverse(last_use=True), system.singular

    def _sandwich(self, bread: FloatArray | None) -> FloatArray:
        """Return the covariance of `bread` times the score; None is the inverse information."""
        wanted, factor = self._wanted, self._noise.gaussian_factor
        if self.singular or self._n_free <= 0 or not len(wanted):
            return np.full((len(wanted),) * 2, np.nan if self.singular else 0.0)
        if factor is None:
            rows = (self._nominal if bread is None else bread).astype(self._linear.float_type)
            if not self._linear.dense:
                self._nominal = np.zeros((0, 0))  # its memory is needed, and it has no further use
            rows = rows[wanted]
            return self._linear.score_covariance(self._noise, rows)
        if bread is None:
            return factor * self._nominal[np.ix_(wanted, wanted)]
        return factor * (bread[wanted] @ self._linear.information(precise=True) @ bread[wanted].T)

    def _inverse_slope(self, fit: WorkingFit) -> FloatArray:
        """Return the inverse of the score's derivative, by central differences.

        The differences are taken along the principal axes of the nominal covariance.
        """
        variances, directions = np.linalg.eigh(self._nominal)
        axes = (directions * np.sqrt(np.abs(variances)))[:, -self._n_free :]

        def score(step: FloatArray) -> FloatArray:
            return fit.stepped(step).linearise(fit.pairs).score()

        slopes = np.array([score(-axis) - score(axis) for axis in _DIFFERENCE * axes.T])
        slopes /= 2 * _DIFFERENCE
        return axes @ np.linalg.solve((slopes @ axes).T, axes.T)

    def _mean_and_satterthwaite_dof(self, counted: BoolArray) -> tuple[float, float]:
        """Return the mean of the sum of squares, and the degrees of freedom of a matching χ²."""
        linear, noise = self._linear, self._noise
        fitted = linear.nobs * linear.design[:, counted].T @ self._nominal @ linear.design
        residual_maker = np.eye(len(counted))[counted] - fitted
        covariance = noise.covariance(linear.functionals(residual_maker))
        mean = float(np.trace(covariance))
        # Estimating the covariance adds about mean²/dof to its squared norm.
        squared_norm = float(np.sum(covariance**2)) - mean**2 / noise.dof
        return mean, mean**2 / squared_norm if squared_norm > 0 else np.inf
