"""Series whose regression on their last value is K."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray, blas_threads
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import check_choice, listing
from eigengraph.account.steps import Account, Finding, Step, raise_warnings
from eigengraph.diagnostics import processes
from eigengraph.diagnostics.codes import codes_in
from eigengraph.diagnostics.repeats import repeats_in
from eigengraph.moments.regression import SymmetricRegression, fit_symmetric
from eigengraph.noise.base import Noise
from eigengraph.noise.regression import RegressionNoise, working_variance
from eigengraph.observations import series as timing
from eigengraph.observations.base import Observations
from eigengraph.observations.subsamples import consecutive_runs, draw_blocks
from eigengraph.tables.frames import are_tables
from eigengraph.tables.groups import series_numbers, take_groups
from eigengraph.tables.record import Table
from eigengraph.tables.table import as_table


@dataclass(frozen=True)
class RegressedOnLastRow(Step):
    """K̂ is the symmetric regression of each row on the one before, perhaps with an instrument."""

    transitions: int
    instrumented: bool

    def phrase(self) -> str:
        return "used the second lag as an instrument" if self.instrumented else ""

    def describe(self) -> str:
        instrument = " To allow for errors of observation, the second lag served as an instrument."
        return (
            "The matrix was that of the regression of each row on the one before, fitted to "
            f"{self.transitions} transitions by generalised least squares under the constraint of "
            f"symmetry.{instrument if self.instrumented else ''}"
        )


@dataclass(frozen=True)
class UncorrelatedResiduals(Step):
    """The noise of an autoregression is a sandwich without lags."""

    def describe(self) -> str:
        return (
            "The sampling variance of the matrix was estimated by a sandwich, which allows the "
            "residuals unequal variances but no serial correlation."
        )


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
        series, groups = take_groups(series, groups)
        tables, read = _read(series, grouped=groups is not None)
        self.labels = tables[0].labels
        timing.check_size(self.size, "columns")
        self._rows = np.concatenate(
            [t.values[:, [t.labels.index(label) for label in self.labels]] for t in tables]
        )
        numbers = series_numbers([len(table) for table in tables], groups)
        present = np.asarray(~np.isnan(self._rows).any(axis=1))
        self._estimate(consecutive_runs(numbers, present, 3 if observation_noise else 2))
        self.maxlags = timing.window_lags(self.cov_type, maxlags, self.nobs)

        steps: list[Step] = []
        if numbers.max():
            steps.append(timing.SeveralSeries(int(numbers.max()) + 1))
        if not present.all():
            steps.append(timing.BrokenAtGaps(int(np.sum(~present)), of_states=False))
        steps.append(RegressedOnLastRow(self.nobs, bool(observation_noise)))
        has_hac = self.cov_type == "hac"
        steps.append(timing.SerialTransitions(self.maxlags) if has_hac else UncorrelatedResiduals())
        steps += self._findings(numbers[self._windows[:, 0]])
        self.account = (*read, *steps)
        raise_warnings(steps)

    def split(
        self, rng: np.random.Generator, fraction: float = 0.5
    ) -> tuple["Autoregression", "Autoregression"]:
        kept = draw_blocks(self.nobs, self.maxlags, rng, fraction)
        return self._part(kept), self._part(~kept)

    def subsample(self, rng: np.random.Generator, fraction: float = 0.5) -> "Autoregression":
        return self._part(draw_blocks(self.nobs, self.maxlags, rng, fraction))

    def working_variance(self, vectors: FloatArray) -> FloatArray:
        return working_variance(self._fit, vectors)

    def _build_noise(self) -> Noise:
        return RegressionNoise(self._fit, self.maxlags)

    def _forget_rows(self) -> None:
        none = np.empty((0, self.size))
        self._rows, self._windows = none, np.empty((0, 2), dtype=np.intp)
        self._fit = replace(self._fit, residuals=none, regressors=none)
        self._rows_forgotten = True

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
        self.require_rows()
        part = self._blank()
        part._estimate(self._windows[kept])
        return part

    def _findings(self, series: IntArray) -> list[Finding]:
        """Check the model. `series` numbers the series of each transition."""
        fit = self._fit
        if self._windows.shape[1] == 3:
            of_memory = processes.weak_instrument(fit, self._rows[self._windows[:, 1]])
        else:
            of_memory = processes.near_unit_root(fit) or processes.autocorrelated_residuals(
                fit, has_hac=self.cov_type == "hac"
            )
        found = (
            of_memory,
            processes.asymmetric_regression(fit),
            processes.unequal_means(fit, series),
        )
        return [finding for finding in found if finding]


def _read(series: Any, grouped: bool) -> tuple[list[Table], Account]:
    """Return the table of each series, and their steps without repeats. Warns of what is new."""
    tables = []
    for given in series if are_tables(series) else [series]:
        table = as_table(given)
        if not table.is_prepared:
            table = table.after(*codes_in(table.values, table.labels))
            raise_warnings(table.account)
        tables.append(table)
    worded = {(s.kind, s.describe(), s.warning()): s for table in tables for s in table.account}
    account = tuple(worded.values())
    if not grouped and (repeats := repeats_in(tables[0], offers_within=False)):
        account += (repeats,)
        raise_warnings([repeats])
    for table in tables:
        if odd := sorted(set(tables[0].labels) ^ set(table.labels), key=str):
            raise InputError(f"The series must have the same columns; some lack {listing(odd)}.")
        _refuse_unsuited(table)
    return tables, account


def _refuse_unsuited(table: Table) -> None:
    if table.weights is not None:
        raise InputError("An autoregression takes no row weights.")
    if ordered := [label for label in table.labels if label in table.ordered]:
        raise InputError(
            f"An autoregression takes numbers, not the categories in {listing(ordered)}."
        )
    if table.blocks:
        raise InputError(
            "An autoregression takes no composition, since centred log-ratios are collinear. Use "
            "Covariance."
        )
    if table.scale is not None:
        raise InputError(
            "An autoregression takes no scaled table: scaling each column by its own variance "
            "would make the regression matrix asymmetric."
        )
