"""Labelled numbers, with the record of how they were made."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.graphs.supports import Labels
from eigengraph.moments.scaling import Scale

#: A step of the preparation as plain data: its "kind", and what it takes to repeat it.
Step = Mapping[str, Any]
#: The kinds of step that change the numbers, and so must not be taken twice.
TRANSFORMS = ("log", "log1p", "difference", "rank_normal", "regression", "composition", "scale")
#: The key in `DataFrame.attrs` of the transforms that a frame's numbers have been through.
PREPARED = "eigengraph_transforms"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Table:
    """Numbers with a column for each node, and the record of how they were made.

    `prepare` returns one, and whatever takes a table takes this too.

    Attributes
    ----------
    values : numpy.ndarray
        n × N and read-only, with NaN for missing values.
    labels : tuple
        The names of the columns, which are the nodes.
    index : pandas.Index
        The names of the rows.
    weights : numpy.ndarray or None
        A weight for each row.
    steps : tuple of str
        What was done to the data. Summaries list these steps.
    cautions : tuple of str
        The doubts about the data, which were also given as warnings.

    Examples
    --------
    >>> import eigengraph as eg
    >>> data = {"year": [2001, 2002, 2003], "a": [1.0, 4.0, 2.0], "b": [3.0, 1.0, 7.0]}
    >>> table = eg.prepare(data, difference=1)
    >>> table.labels, table.shape
    (('a', 'b'), (2, 2))
    >>> table.steps
    ("set aside 'year' (years)", 'differences at lag 1')
    >>> table.to_frame()
         a    b
    1  3.0 -2.0
    2 -2.0  6.0
    """

    values: FloatArray
    labels: Labels
    index: pd.Index
    weights: FloatArray | None = None
    steps: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    #: The degrees of freedom that regressions took, beyond the mean.
    regressors: int = 0
    #: Which variances were set to 1. That changes the noise of the covariance.
    scale: Scale | None = None
    #: Whether a transform was estimated from just the observed part of an incomplete column.
    fitted_on_observed: bool = False
    #: The labels of the columns that were ordered categories.
    ordered: Labels = ()
    #: The labels of the columns that were two unordered categories, and are now 0 and 1.
    binary: Labels = ()
    #: The parts of each composition. They hold centred log-ratios, times `units`.
    blocks: tuple[Labels, ...] = ()
    #: The steps from which new rows can be prepared in the same way.
    recipe: tuple[Step, ...] = ()
    #: The columns that are no nodes, as they were given.
    aside: pd.DataFrame = field(default_factory=pd.DataFrame)
    #: The labels of those among them that tell whose row it is.
    identifiers: Labels = ()

    def __post_init__(self) -> None:
        self.values.flags.writeable = False

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    @property
    def transforms(self) -> list[str]:
        """The kinds of the steps that changed the numbers."""
        return transforms_of(self.recipe)

    @property
    def units(self) -> FloatArray:
        """What scaling has multiplied each column by."""
        units = np.ones(len(self.labels))
        for step in self.recipe:
            if step["kind"] == "scale":
                units *= [step["factors"][label] for label in self.labels]
        return units

    def take(self, rows: Any) -> "Table":
        """Return the rows at these positions, with the same record."""
        return replace(
            self,
            values=self.values[rows],
            index=self.index[rows],
            weights=None if self.weights is None else self.weights[rows],
            aside=self.aside.iloc[rows] if len(self.aside) else self.aside,
        )

    def to_frame(self) -> pd.DataFrame:
        """Return the numbers alone.

        Returns
        -------
        pandas.DataFrame
            A copy, with a column for each node. It lacks the record, on which standard errors
            depend, so fit the table itself.
        """
        columns = pd.Index(self.labels, tupleize_cols=False)
        frame = pd.DataFrame(self.values, self.index, columns, copy=True)
        if self.transforms:
            frame.attrs[PREPARED] = self.transforms
        return frame

    def require_complete(self, advice: str = "") -> None:
        """Raise `InputError`, naming the columns, if any value is missing."""
        lost = np.isnan(self.values)
        if lost.any():
            names = listing(self.labels[k] for k in np.flatnonzero(lost.any(axis=0)))
            raise InputError(
                f"Missing values (NaN) in {names}: {lost.any(axis=1).sum()} of {len(lost)} rows, "
                f"the first being data row {lost.any(axis=1).argmax() + 1}. {advice}".strip()
            )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return self.values.astype(dtype or float, copy=bool(copy))

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        steps = "".join(f"; {step}" for step in self.steps)
        return f"<Table: {len(self)} rows, {len(self.labels)} nodes{steps}>"


def transforms_of(steps: Iterable[Step]) -> list[str]:
    """Return the kinds of the steps that change the numbers."""
    return [step["kind"] for step in steps if step["kind"] in TRANSFORMS]
