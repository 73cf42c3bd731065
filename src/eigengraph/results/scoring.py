"""The log-likelihood of new rows under a fit, once they are prepared as the fitted rows were."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import null_space, solve_triangular

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.account.steps import Finding, raise_warnings, values_of
from eigengraph.observations.estimate import ScaleOfFit
from eigengraph.output.record import Record
from eigengraph.results.fitted import covariance
from eigengraph.tables.arranging import Rearranged
from eigengraph.tables.frames import as_frame, with_indexed_units
from eigengraph.tables.groups import RemovedGroupMeans, series_numbers
from eigengraph.tables.record import PREPARED, Table
from eigengraph.tables.regression import Regressed
from eigengraph.tables.repeating import Unrepeatable, repeat_steps, repeatable_steps
from eigengraph.tables.steps import Repeatable, Transform, transforms_of
from eigengraph.tables.table import as_table

#: The log-likelihood ratio at which one reading of the rows is clearly better than the other.
_DECISIVE = 10.0
#: Rows resemble the fitted ones if their misfit is below that of variances 1.5 times as large,
#: plus this many times the 1/n that chance gives.
_ALIKE, _BY_CHANCE = 0.1, 3.0
#: Residuals have the mean 0 up to rounding, which is this share of their spread at most.
_ROUNDING = 1e-3
_REMEDY = "Prepare the new rows with the same options of prepare, and pass its result."


@dataclass(frozen=True)
class MaybePreparedTwice(Finding):
    """`score` prepared a Table as the fitted rows were, but it seems to have been so already."""

    def warning(self) -> str:
        return (
            "The new rows were given the fit's preparation, but resemble the fitted rows more "
            f"without it. If they had it already, they now have it twice. {_REMEDY}"
        )


@dataclass(frozen=True)
class TakenAsPrepared(Finding):
    """`score` left new rows as they came, although it is not sure that they were prepared."""

    def warning(self) -> str:
        return (
            "The new rows were taken as prepared already, since they then resemble the fitted rows "
            "more. If they are raw, pass prepare(rows), without options."
        )


def mean_log_likelihood(record: Record, rows: Any) -> float:
    """Return the mean Gaussian log-density of the rows under the fitted model."""
    if record.process != "covariance":
        raise InputError(f"score needs a fit to a covariance, not to this {record.process}.")
    if record.latent:
        raise InputError(
            "score needs numeric columns. This fit is of the latent variables behind ordinal ones."
        )
    reader = _Reader(record)
    centred, matrix = reader.read(rows), reader.covariance
    if reader.contrasts is not None:
        centred, matrix = centred @ reader.contrasts, reader.contrasts.T @ matrix @ reader.contrasts
    try:
        root = np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError as error:
        raise InputError("The fitted covariance is singular, so rows have no density.") from error
    squares = np.sum(solve_triangular(root, centred.T, lower=True) ** 2) / len(centred)
    return float(-(len(root) * np.log(2 * np.pi) + squares) / 2 - np.log(np.diag(root)).sum())


class _Reader:
    """Takes new rows, raw or prepared, to centred numbers on the scale of a fit."""

    def __init__(self, record: Record) -> None:
        scale = ScaleOfFit(**values_of(record.account, ScaleOfFit) or {})
        if scale.factors is None:
            raise InputError(
                "The fit is of a scaled composition, and was saved without the scales that its "
                "log-ratios need. Fit it again."
            )
        self._record, self._factors = record, scale.factors
        self._steps = repeatable_steps(record.account)
        self._within = values_of(record.account, RemovedGroupMeans)
        self.covariance = covariance(record)
        #: An orthonormal basis of the log-ratios and the other columns; None without compositions.
        self.contrasts = None if scale.blind is None else null_space(scale.blind.T)

    def read(self, rows: Any) -> FloatArray:
        """Return the rows after the steps that they have not been through."""
        frame = as_frame(rows, "The new rows")
        if isinstance(rows, Table):
            frame, done = pd.concat([frame, rows.aside], axis=1), rows.transforms
        else:
            done = list(getattr(rows, "attrs", {}).get(PREPARED, ()))
        steps = _steps_left(self._steps, done)
        if not transforms_of(steps):
            return self._centred(frame, steps)
        as_given = None
        with suppress(InputError):
            as_given = self._centred(frame, [s for s in steps if isinstance(s, Rearranged)])
        try:
            prepared = self._centred(frame, steps)
        except InputError as error:
            if as_given is None:
                raise
            is_regressed = not {"regression", "season"}.isdisjoint(transforms_of(steps))
            if self._is_alike(as_given) and (not is_regressed or _has_mean_zero(as_given)):
                return as_given
            # Preparing the rows anew would supply what these steps may lack.
            if any(isinstance(step, Regressed | Unrepeatable) for step in steps):
                raise InputError(f"{error} {_REMEDY}") from error
            raise
        if as_given is None:
            return prepared
        return self._likelier(prepared, as_given, isinstance(rows, Table))

    def _likelier(self, prepared: FloatArray, as_given: FloatArray, is_table: bool) -> FloatArray:
        """Return the prepared rows, unless they were clearly prepared already, by other means."""
        gain = self._misfit(prepared) - self._misfit(as_given)
        if gain * prepared.size / 2 < _DECISIVE:
            return prepared
        if is_table:
            raise_warnings([MaybePreparedTwice()])
            return prepared
        if self._is_alike(prepared) or not self._is_alike(as_given):
            raise_warnings([TakenAsPrepared()])
        return as_given

    def _centred(self, frame: pd.DataFrame, steps: list[Repeatable]) -> FloatArray:
        labels, means = self._record.labels, self._record.means
        frame = repeat_steps(steps, frame, labels)
        if means is None and len(frame) < 2:
            raise InputError("This fit knows no means, so score needs several rows to centre them.")
        table = as_table(frame, columns=list(labels))
        table.require_complete("Leave the incomplete rows out of the score.")
        values = table.values * self._factors
        if self._within is not None:
            return self._within_groups(values, frame, list(self._within["columns"]))
        return values - (values.mean(axis=0) if means is None else means)

    def _within_groups(
        self, values: FloatArray, frame: pd.DataFrame, keys: list[Any]
    ) -> FloatArray:
        """Return the deviations from the groups' means, scaled up to have the covariance K."""
        frame = with_indexed_units(frame)
        if not keys or not set(keys) <= set(frame.columns):
            if _has_mean_zero(values):
                return values
            given = f"give them the columns {listing(keys)}, or " if keys else ""
            raise InputError(
                "The fit is of the variation within groups, which the new rows do not name: "
                f"{given}take each group's mean from its rows."
            )
        groups = series_numbers([len(frame)], frame[keys])
        counts = np.bincount(groups)[groups]
        if (counts == 1).all():
            raise InputError("Every group has one new row, so nothing varies within the groups.")
        deviations = values - pd.DataFrame(values).groupby(groups).transform("mean").to_numpy()
        return deviations[counts > 1] / np.sqrt(1 - 1 / counts[counts > 1, None])

    def _misfit(self, centred: FloatArray) -> float:
        """Return the mean of r − 1 − log r, for each column's mean square r over its fitted one."""
        variances = np.diag(self.covariance)
        if self.contrasts is not None:
            projection = self.contrasts @ self.contrasts.T
            centred = centred @ projection
            variances = np.diag(projection @ self.covariance @ projection)
        ratios = np.maximum(np.mean(centred**2, axis=0) / variances, np.finfo(float).tiny)
        return float(np.mean(ratios - 1 - np.log(ratios)))

    def _is_alike(self, centred: FloatArray) -> bool:
        return self._misfit(centred) < _ALIKE + _BY_CHANCE / len(centred)


def _steps_left(steps: list[Repeatable], done: list[str]) -> list[Repeatable]:
    """Return the steps that remain for rows that have been through the transforms `done`."""
    wanted = transforms_of(steps)
    if not done:
        return steps
    # The fitted rows may have had their first steps before they came to `prepare`.
    if not wanted or sorted(done[-len(wanted) :]) == sorted(wanted):
        return []
    if done != wanted[: len(done)]:
        raise InputError(
            f"The new rows were prepared by {listing(done)}, but the fitted ones by "
            f"{listing(wanted)}. Pass the raw rows."
        )
    transforms: list[Repeatable] = [step for step in steps if isinstance(step, Transform)]
    return transforms[len(done) :]


def _has_mean_zero(values: FloatArray) -> bool:
    return bool((np.abs(values.mean(axis=0)) < _ROUNDING * values.std(axis=0)).all())
