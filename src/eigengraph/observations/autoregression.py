"""Series whose regression on their last value is K."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray, blas_threads
from eigengraph._utils.errors import InputError, warn
from eigengraph._utils.options import check_choice, listing
from eigengraph.moments.process_noise import RegressionNoise
from eigengraph.moments.regression import SymmetricRegression, fit_symmetric
from eigengraph.noise.base import Noise
from eigengraph.observations import series as timing
from eigengraph.observations.base import Observations
from eigengraph.observations.groups import repeats_caution
from eigengraph.observations.subsamples import consecutive_runs, draw_blocks
from eigengraph.tables.frames import are_tables
from eigengraph.tables.table import as_table


class Autoregression(Observations):
    """A stationary series with E[X(t + 1) − m | X(t)] = K (X(t) − m), where K = f(W).

    This covers a VAR(1) or an Ornstein-Uhlenbeck process seen at random times, whose gaps need not
    be known, and a seasonal VAR seen once a period.

    Parameters
    ----------
    series
        A table with a row for each time, in order, and a column for each of at most 300 nodes; or
        a list of tables. All series share one mean. A row with a missing value breaks its series.
    groups
        For several series in one table: the name of the column that tells them apart, or a list of
        names, or a value for each row.
    observation_noise
        Whether the rows carry errors that are independent over time. These bias the regression,
        so X(t − 1) then serves as an instrument for X(t).
    cov_type
        "robust", a sandwich for the uneven residuals that random gaps cause; or "hac", which also
        allows serial correlation. By default "hac" with `observation_noise`, and else "robust".
    maxlags
        The last lag of the Bartlett window for "hac"; by default 4 (n/100)^(2/9).

    Notes
    -----
    K̂ is generalised least squares under the constraint that K is symmetric, with the covariance
    of the residuals estimated. `nobs` counts the transitions.

    References
    ----------
    De Castro, Espinasse and Rochet, "Reconstructing undirected graphs from eigenspaces".

    Examples
    --------
    >>> import eigengraph as eg
    >>> series = eg.simulate.var(0.9 * eg.simulate.graph("kite"), 2000, seed=0)
    >>> eg.Autoregression(series)
    <Autoregression: 5 nodes, n = 1999, robust noise>

    No transition leads from one series to the next:

    >>> eg.Autoregression([series[:1000], series[1000:]]).nobs
    1998
    """

    process = "autoregression"
    holding = True  # series may differ in their own persistence
    empty_graph_advice = (
        "The graph is empty, but an autoregression sees only how one row bears on the next. The "
        "dependence may lie within a time step: for that, fit Covariance(table)."
    )
    _fit: SymmetricRegression

    def __init__(
        self,
        series: Any,
        *,
        groups: Any = None,
        observation_noise: bool = False,
        cov_type: Literal["robust", "hac"] | None = None,
        maxlags: int | None = None,
    ) -> None:
        self.cov_type = cov_type or ("hac" if observation_noise else "robust")
        check_choice(self.cov_type, "cov_type", ("robust", "hac"))
        if observation_noise and self.cov_type != "hac":
            raise InputError("Observation noise correlates the residuals: use cov_type='hac'.")
        series, groups = timing.take_groups(series, groups)
        parts = self._read(series, groups is not None)
        timing.check_size(self.size, "columns")
        self._rows = np.concatenate(parts)
        numbers = timing.series_numbers([len(part) for part in parts], groups)
        present = np.isnan(self._rows).sum(axis=1) == 0
        if not present.all():
            self.preparation += (f"broke the series at {np.sum(~present)} incomplete rows",)
        if observation_noise:
            self.preparation += ("used the second lag as an instrument",)
        self._estimate(consecutive_runs(numbers, present, 3 if observation_noise else 2))
        self.maxlags = timing.window_lags(self.cov_type, maxlags, self.nobs)
        for caution in self._doubts(numbers[self._windows[:, 0]]):
            self.cautions += (caution,)
            warn(caution)

    def split(
        self, rng: np.random.Generator, fraction: float = 0.5
    ) -> tuple["Autoregression", "Autoregression"]:
        kept = draw_blocks(self.nobs, self.maxlags, rng, fraction)
        return self._part(kept), self._part(~kept)

    def subsample(self, rng: np.random.Generator, fraction: float = 0.5) -> "Autoregression":
        return self._part(draw_blocks(self.nobs, self.maxlags, rng, fraction))

    def working_variance(self, vectors: FloatArray) -> FloatArray:
        return self._fit.working_variance(vectors)

    def _build_noise(self) -> Noise:
        return RegressionNoise(self._fit, self.maxlags)

    def _forget_rows(self) -> None:
        none = np.empty((0, self.size))
        self._rows, self._windows = none, np.empty((0, 2), dtype=np.intp)
        self._fit = replace(self._fit, residuals=none, regressors=none)
        self._rows_forgotten = True

    def _read(self, series: Any, grouped: bool) -> list[FloatArray]:
        """The values of each series, with the columns in one order."""
        several = are_tables(series)
        tables = [as_table(part) for part in (series if several else [series])]
        self.labels = tables[0].labels
        self.preparation = tuple(dict.fromkeys(step for t in tables for step in t.steps))
        self.cautions = tuple(dict.fromkeys(caution for t in tables for caution in t.cautions))
        if not grouped and (caution := repeats_caution(tables[0], within=False)):
            self.cautions += (caution,)
            warn(caution)
        for table in tables:
            if odd := sorted(set(self.labels) ^ set(table.labels), key=str):
                raise InputError(
                    f"The series must have the same columns; some lack {listing(odd)}."
                )
            if table.weights is not None:
                raise InputError("An autoregression takes no row weights.")
            if ordered := [label for label in table.labels if label in table.ordered]:
                raise InputError(
                    f"An autoregression takes numbers, not the categories in {listing(ordered)}."
                )
            if table.blocks:
                raise InputError(
                    "An autoregression takes no composition, since centred log-ratios are "
                    "collinear. Use Covariance."
                )
            if table.scale is not None:
                raise InputError(
                    "An autoregression takes no scaled table: scaling each column by its own "
                    "variance would make the regression matrix asymmetric."
                )
        return [t.values[:, [t.labels.index(label) for label in self.labels]] for t in tables]

    def _estimate(self, windows: IntArray) -> None:
        self._windows, self.nobs = windows, len(windows)
        if self.nobs < 2 * self.size + 5:
            raise InputError(
                f"Too few transitions between complete rows: {self.nobs}, where {self.size} nodes "
                f"need at least {2 * self.size + 5}."
            )
        lagged = self._rows[windows.T]
        constant = np.flatnonzero((lagged == lagged[:, :1]).all(axis=1).any(axis=0))
        if len(constant):
            names = listing(self.labels[k] for k in constant)
            raise InputError(f"Constant columns carry no information: remove {names}.")
        lagged -= lagged.mean(axis=1, keepdims=True)
        *earlier, regressors, responses = lagged
        try:
            with blas_threads():
                projected = regressors
                for past in earlier:
                    projected = past @ np.linalg.solve(past.T @ past, past.T @ regressors)
                self._fit = fit_symmetric(responses, regressors, projected)
        except np.linalg.LinAlgError as error:
            raise InputError(
                "The columns are collinear, or exact functions of the row before: remove "
                "duplicated columns, totals and trends."
            ) from error
        self.operator = self._fit.operator

    def _part(self, kept: BoolArray) -> "Autoregression":
        self._require_rows()
        part = self._blank()
        part._estimate(self._windows[kept])
        return part

    def _doubts(self, series: IntArray) -> list[str]:
        doubts, residuals = [], self._fit.residuals
        radius = np.abs(np.linalg.eigvalsh(self.operator)).max()
        if self._windows.shape[1] == 3:
            if self.nobs * self._weakest_instrument() < 20:
                doubts.append(
                    "The second lag is a weak instrument (f is near 0 at an eigenvalue of W), so "
                    "the estimates and their standard errors may be unreliable."
                )
        elif radius > 1 - 10 / self.nobs:
            doubts.append(
                "The series is short for its memory, or may not be stationary: the regression has "
                f"an eigenvalue of size {radius:.3f}. Remove any trend, or take differences."
            )
        else:
            products = np.einsum("ti,ti->t", residuals[1:], residuals[:-1])
            memory = products.mean() / self.size
            if chdtrc(1, products.sum() ** 2 / (products @ products)) < timing.CAUTION_LEVEL / 10:
                doubts.append(
                    f"The residuals are autocorrelated ({memory:.2f} at lag 1), so one lag does "
                    "not describe the series. If it is seen with error, use observation_noise=True"
                    + ("." if self.cov_type == "hac" else "; otherwise use cov_type='hac'.")
                )
        if self._fit.symmetry_pvalue() < timing.CAUTION_LEVEL / 10:
            doubts.append(
                "The data reject a symmetric regression matrix: the influences may be directed, or "
                "the columns in different units."
            )
        totals = pd.DataFrame(residuals).groupby(series)
        between, dof = np.sum(totals.size() @ totals.mean() ** 2), (totals.ngroups - 1) * self.size
        if dof and between > 2 * dof and chdtrc(dof, between) < timing.CAUTION_LEVEL:
            doubts.append(
                "The series have different means, which bias the regression. Centre each one first."
            )
        return doubts

    def _weakest_instrument(self) -> float:
        """The smallest squared canonical correlation of X(t) with X(t − 1)."""
        regressors = self._rows[self._windows[:, 1]] @ self._fit.basis / np.sqrt(self._fit.spread)
        return float(1 / np.linalg.eigvalsh(np.cov(regressors, rowvar=False))[-1])
