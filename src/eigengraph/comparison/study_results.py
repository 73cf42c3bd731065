"""The runs of a study, and their means with Monte-Carlo standard errors."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eigengraph._utils.errors import InputError
from eigengraph._utils.options import check_choice
from eigengraph._utils.writing import File
from eigengraph.comparison.journal import Record
from eigengraph.comparison.rankings import RECALLS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CELL = ["scenario", "nobs", "method"]
_MEASURES = [
    "exact",
    "edge_errors",
    "precision",
    "recall",
    "f1",
    "weight_error",
    "average_precision",
    "edges",
    "seconds",
]


class Study:
    """What `study` returns.

    Attributes
    ----------
    runs
        A row for each scenario, sample size, replication and method, with its scores, time,
        `error`, `warnings`, and the `version` of the software that ran.
    """

    def __init__(self, records: Sequence[Record], oracles: Collection[str]) -> None:
        remarks = ["error", "warnings", "version"]
        columns = [*_CELL, "replication", *_MEASURES, *remarks, "observed", "curve"]
        runs = pd.DataFrame(list(records), columns=columns)
        runs[_MEASURES] = runs[_MEASURES].astype(float)
        observed = runs.pop("observed").astype(float)
        # A scenario that sets its own sample size is listed under its usual one.
        usual = observed.groupby(runs["scenario"]).transform("median").round()
        runs["nobs"] = runs["nobs"].astype(float).fillna(usual).fillna(0).astype(int)
        runs.insert(3, "oracle", runs["method"].isin(oracles))
        self._curves = runs.pop("curve").dropna()
        self._drawn = observed.notna()
        self.runs = runs

    @property
    def failures(self) -> pd.DataFrame:
        """The runs that failed.

        Returns
        -------
        pandas.DataFrame
            The `scenario`, `nobs`, `method`, `replication` and `error` of each.

        Examples
        --------
        >>> import eigengraph as eg
        >>> study = eg.study("kite-exp", "efficient", nobs=5000, replications=2)
        >>> study.failures.empty
        True
        """
        failed = self.runs["error"].notna()
        return self.runs.loc[failed, [*_CELL, "replication", "error"]].reset_index(drop=True)

    def to_frame(self) -> pd.DataFrame:
        """Return the mean scores of each scenario, sample size and method.

        A method's failure counts against `exact`, and is left out of the other means. A method that
        failed on every draw has no scores.

        Returns
        -------
        pandas.DataFrame
            Each score's mean, followed by its Monte-Carlo standard error in a column that ends in
            `_se`. Last comes the `version` of the software, or each if the runs had several.

        Examples
        --------
        >>> import eigengraph as eg
        >>> study = eg.study("kite-exp", "efficient", nobs=5000, replications=2)
        >>> study.to_frame()[["nobs", "replications", "recall", "recall_se"]]
           nobs  replications  recall  recall_se
        0  5000             2     1.0        0.0
        """
        runs = self.runs.assign(failed=self.runs["error"].notna())
        worked = ~runs.groupby(_CELL)["failed"].transform("all")
        runs.loc[runs["failed"] & self._drawn & worked, "exact"] = 0.0
        cells = runs.groupby([*_CELL, "oracle"], sort=False)
        columns = {"replications": cells.size(), "failures": cells["failed"].sum()}
        for name in _MEASURES:
            columns |= {name: cells[name].mean(), f"{name}_se": cells[name].sem()}
        columns["version"] = cells["version"].agg(_each_version)
        return pd.DataFrame(columns).reset_index()

    def precision_recall(self) -> pd.DataFrame:
        """Return the mean precision-recall curves of the methods that rank the pairs.

        Returns
        -------
        pandas.DataFrame
            For each scenario, sample size and method, the `precision` and `precision_se` at the
            `recall` 0.05, 0.10, …, 1.

        Examples
        --------
        >>> import eigengraph as eg
        >>> study = eg.study("kite-exp", "efficient", nobs=5000, replications=2)
        >>> study.precision_recall()[["recall", "precision"]].tail(1)
            recall  precision
        19     1.0        1.0
        """
        points = self.runs.loc[self._curves.index.repeat(len(RECALLS)), _CELL].assign(
            recall=np.tile(RECALLS, len(self._curves)),
            precision=np.array(self._curves.tolist(), float).ravel(),
        )
        cells = points.groupby([*_CELL, "recall"], sort=False)["precision"]
        return cells.agg(precision="mean", precision_se="sem").reset_index()

    def plot(self, kind: str = "exact", *, ax: Any = None, file: File | None = None) -> "Figure":
        """Draw a score against the sample size, or the precision-recall curves.

        Parameters
        ----------
        kind
            The name of a score, or "precision-recall".
        ax
            A sequence of matplotlib Axes, with one for each panel.
        file
            An image file to write.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, with a panel for each scenario; for curves, also for each sample size.

        Examples
        --------
        >>> import eigengraph as eg
        >>> study = eg.study("kite-exp", "efficient", nobs=5000, replications=2)
        >>> figure = study.plot("f1", file="f1.svg")
        """
        from eigengraph.output.plots import studies

        check_choice(kind, "kind", [*_MEASURES, "precision-recall"])
        methods = list(self.runs["method"].unique())
        oracles = set(self.runs.loc[self.runs["oracle"], "method"])
        if kind != "precision-recall":
            return studies.score_against_size(self.to_frame(), kind, methods, oracles, ax, file)
        if self._curves.empty:
            raise InputError(
                "This study has no curves: no method ranks the pairs, or curves=False."
            )
        return studies.precision_recall(self.precision_recall(), methods, oracles, ax, file)

    def __repr__(self) -> str:
        frame = self.to_frame()
        oracle = ["oracle"] if frame["oracle"].any() else []
        shown = [*_CELL, *oracle, "failures", "exact", "exact_se", "edge_errors", "f1", "seconds"]
        table = frame[shown].round(3).to_string(index=False)
        return f"Study of {frame['replications'].max()} replications\n{table}"


def _each_version(versions: pd.Series) -> str | None:
    return "; ".join(versions.dropna().unique()) or None
