"""Regressing covariates, a trend and a seasonal cycle out of the columns, all at once."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.errors import InputError
from eigengraph.tables.covariates import Covariate, Covariates, new_regressors
from eigengraph.tables.dates import read_dates
from eigengraph.tables.record import Table
from eigengraph.tables.seasons import Cycle, Season, choose_season, gaps_in_season
from eigengraph.tables.steps import Transform, with_columns
from eigengraph.tables.transforms import numbers_in

#: Directions of the design whose singular value is below this share of the largest are redundant.
_REDUNDANT = 1e-10
#: Residuals below this share of the values are rounding errors.
_NOTHING_LEFT = 1e-11


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """The regression of N columns on p regressors, of which the first is the constant.

    The fitted values are (design − `centre`) @ `coefficients`, which is p × N. A column with no
    observed value has NaN there. `rank` counts the independent regressors, the constant too.
    """

    centre: FloatArray
    coefficients: FloatArray
    residuals: FloatArray
    rank: int


def least_squares(values: FloatArray, design: FloatArray, weights: FloatArray) -> LeastSquares:
    """Regress each of the n × N `values` on the n × p `design`, using the rows where both are seen.

    Redundant regressors are allowed: the coefficients are then those of least norm.
    """
    usable = np.asarray(~np.isnan(design).any(axis=1))
    if not usable.any():
        raise InputError("Every row lacks the value of a covariate.")
    centre = np.r_[0, design[usable, 1:].mean(axis=0)]
    reach = np.abs(design[usable] - centre).max(axis=0)
    # A regressor that is constant up to rounding must not be blown up to size 1.
    reach[reach <= _NOTHING_LEFT * np.abs(centre)] = np.inf
    design, root = (design - centre) / reach, np.sqrt(weights)
    residuals = np.full(values.shape, np.nan)
    coefficients = np.full((design.shape[1], values.shape[1]), np.nan)
    observed = usable[:, None] & ~np.isnan(values)
    alike: dict[bytes, list[int]] = {}
    for k, seen in enumerate(observed.T):
        alike.setdefault(np.packbits(seen).tobytes(), []).append(k)
    rank = 1
    for columns in alike.values():
        seen = observed[:, columns[0]]
        if not root[seen].any():
            continue
        cells, rooted = np.ix_(np.flatnonzero(seen), np.array(columns)), root[seen, None]
        fitted, _, found, _ = np.linalg.lstsq(
            design[seen] * rooted, values[cells] * rooted, rcond=_REDUNDANT
        )
        residuals[cells] = values[cells] - design[seen] @ fitted
        coefficients[:, columns] = fitted / reach[:, None]
        rank = max(rank, int(found))
    return LeastSquares(centre, coefficients, residuals, rank)


@dataclass(frozen=True)
class Regressed(Transform):
    """The columns were replaced by their residuals.

    The regressors are, in order: the Legendre polynomials in the row number up to the degree
    `trend`, the `covariates` and the `season`. They took `dof` degrees of freedom beyond the mean.
    """

    trend: int
    covariates: tuple[Covariate, ...]
    centre: FloatArray
    coefficients: Mapping[Hashable, FloatArray]
    season: Season | None = None
    covariate_names: str = ""
    dof: int = 0

    def __post_init__(self) -> None:
        # A saved file holds these as plain tuples.
        object.__setattr__(self, "covariates", tuple(Covariate(*c) for c in self.covariates))
        object.__setattr__(self, "season", Season(*self.season) if self.season else None)

    @property
    def name(self) -> str:
        return "season" if self.season else "regression"

    @property
    def by_row_number(self) -> str:
        """What was regressed out that depends on the row number, or "" if nothing does."""
        if self.trend:
            return "A trend"
        return "A seasonal cycle" if self.season and self.season.counts_rows else ""

    def phrase(self) -> str:
        return f"regressed out {self._regressors_named()} (n is lower by {self.dof})"

    def describe(self) -> str:
        return (
            f"By least squares we regressed out of each column {self._regressors_named()}, which "
            f"lowered the number of observations by {self.dof}."
        )

    def repeat(self, frame: pd.DataFrame) -> pd.DataFrame:
        if self.by_row_number:
            raise InputError(
                f"{self.by_row_number} in the row number was regressed out, and new rows have no "
                "place in it."
            )
        return with_columns(frame, self._residuals(frame, np.arange(len(frame))))

    def repeat_with_own_trend(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Repeat the step, but fit whatever depends on the row number to the new rows."""
        numbered = frame.index.dtype.kind == "i" and frame.index.is_monotonic_increasing
        rows = frame.index.to_numpy() if numbered else np.arange(len(frame))
        design, season = _polynomials(rows, self.trend), self.season
        if season and season.counts_rows:
            design = np.hstack([design, season.regressors(None, rows)])
        if len(frame) <= design.shape[1]:
            raise InputError(f"{self.by_row_number} cannot be fitted to {len(frame)} new rows.")
        columns = self._residuals(frame, rows)
        own = least_squares(np.column_stack(list(columns.values())), design, np.ones(len(frame)))
        return with_columns(frame, dict(zip(columns, own.residuals.T, strict=True)))

    def _residuals(self, frame: pd.DataFrame, rows: IntArray) -> dict[Any, FloatArray]:
        columns = numbers_in(frame, self.coefficients)
        parts = [_polynomials(rows, self.trend)]
        parts += [new_regressors(frame, covariate) for covariate in self.covariates]
        if self.season:
            dates = read_dates(frame.drop(columns=list(columns)), self.season.day_first)
            if dates is None and not self.season.counts_rows:
                raise InputError("The new rows lack the dates that place them in the season.")
            parts.append(self.season.regressors(dates, rows))
        design = np.hstack(parts) - self.centre
        return {label: x - design @ self.coefficients[label] for label, x in columns.items()}

    def _regressors_named(self) -> str:
        names = [self.covariate_names] if self.covariate_names else []
        if self.trend:
            names.append(f"a trend of degree {self.trend}")
        if self.season:
            names.append(str(self.season))
        return " and ".join(names)


@dataclass(frozen=True, eq=False)
class Design:
    """What is to be regressed out."""

    covariates: Covariates | None
    trend: int
    cycle: Cycle | int | None
    #: The `lines` of the rows that were read. Those that are dropped keep their place in time.
    lines: IntArray

    def __bool__(self) -> bool:
        return bool(self.covariates or self.trend or self.cycle)

    def row_numbers(self, table: Table) -> IntArray:
        """Return the place of each of the table's rows among those that were read."""
        return np.searchsorted(self.lines, table.lines)

    def on(self, table: Table) -> tuple[FloatArray, Season | None]:
        """Return the regressors for the rows that the table still has, and its season."""
        if self.trend >= len(table):
            raise InputError(f"trend must be below the {len(table)} rows, not {self.trend}.")
        rows = self.row_numbers(table)
        parts, season = [_polynomials(rows, self.trend)], None
        if self.covariates:
            parts.append(self.covariates.at(table.lines))
        if self.cycle:
            season = choose_season(self.cycle, table.dates, rows)
            parts.append(season.regressors(table.dates, rows))
        return np.hstack(parts), season


def _polynomials(rows: IntArray, degree: int) -> FloatArray:
    """Return the Legendre polynomials up to the degree, in a time that runs from −1 to 1."""
    times = np.interp(rows, (rows.min(), rows.max()), (-1, 1))
    return np.asarray(np.polynomial.legendre.legvander(times, degree))


def regressed(table: Table, design: Design) -> Table:
    """Replace each column by its residuals, from weighted least squares on its observed rows."""
    regressors, season = design.on(table)
    fit = least_squares(table.values, regressors, table.row_weights)
    largest = np.fmax.reduce(np.abs(np.where(np.isnan(fit.residuals), np.nan, table.values)))
    emptied = np.fmax.reduce(np.abs(fit.residuals)) <= _NOTHING_LEFT * largest
    if emptied.any():
        raise InputError(
            f"Nothing is left of column {table.labels_of(emptied)[0]!r} after the regression: it "
            "is constant, or one of the covariates. Leave it out with exclude."
        )
    step = Regressed(
        trend=design.trend,
        covariates=design.covariates.terms if design.covariates else (),
        centre=fit.centre,
        coefficients={
            label: slopes
            for label, slopes in zip(table.labels, fit.coefficients.T, strict=True)
            if not np.isnan(slopes).any()
        },
        season=season,
        covariate_names=design.covariates.names if design.covariates else "",
        dof=fit.rank - 1,
    )
    # Columns with different gaps get different regressions, after which they no longer sum to 0.
    values = table.centred(fit.residuals)
    table = table.fitted(step, values=values, regressors=table.regressors + step.dof)
    if season and season.counts_rows:
        table = table.after(*gaps_in_season(season.cycle, table.dates, design.row_numbers(table)))
    return table
