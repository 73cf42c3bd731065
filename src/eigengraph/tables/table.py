"""The one place where a user's frame is read: which columns are nodes, and their numbers."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError
from eigengraph.account.steps import Finding, Step, phrases_of
from eigengraph.files.labels import column_positions
from eigengraph.tables import refusals
from eigengraph.tables.categories import binary_levels, level_codes, order_advice
from eigengraph.tables.columns import (
    STATA_IMPUTATION,
    STATA_INCOMPLETE,
    STATA_ROW,
    counts_rows,
    describes_rows,
    holds_remarks,
    is_ordered,
    named_like_a_unit,
    node_numbers,
    numbers_imputations,
    repeats_identifiers,
    shuffled_row_numbers,
    to_numbers,
)
from eigengraph.tables.frames import aligned, as_frame, stack, with_indexed_units, without_polars
from eigengraph.tables.layouts import LONG_ADVICE, long_doubt
from eigengraph.tables.matrices import refuse_a_matrix
from eigengraph.tables.record import Table
from eigengraph.tables.steps import (
    CodedBinary,
    LeftOut,
    SetAside,
    ShuffledRowNumbers,
    TextColumn,
    Weighted,
)

#: What the record calls the columns that tell whose row it is.
_NAMING = ("identifiers", "row numbers", "row names")


@dataclass(frozen=True)
class LooksLong(Finding):
    """The table was read as wide, but some columns seem to name the nodes of a long table."""

    message: str

    def warning(self) -> str:
        return self.message


def as_table(
    data: Any,
    *,
    columns: Any = None,
    exclude: Any = None,
    weights: Any = None,
    reserved: Sequence[int] = (),
) -> Table:
    """Return the nodes' columns of any table, as a copy. Missing values stay in.

    Unless `columns` names the nodes, columns of dates, times, years, identifiers and remarks are
    set aside, and the account says so. `reserved` are positions of columns with another use.
    Nothing is warned of here: the public call raises the warnings of the account.
    """
    if isinstance(data, Table):
        return _narrow(data, columns, exclude, weights, reserved)
    frame = as_frame(data)
    labels, dtypes = frame.columns.tolist(), frame.dtypes.tolist()
    steps: list[Step] = []
    row_weights, reserved = _weights(frame, weights, steps, reserved)
    wanted = _wanted(frame, columns, exclude, reserved, steps)
    if not len(frame):
        raise InputError("The table has no rows.")

    refusals.refuse_too_many_nodes(len(wanted), len(frame))
    chosen = frame if len(wanted) == len(labels) else frame.iloc[:, wanted]
    refuse_a_matrix(chosen)
    refusals.refuse_a_row_of_units(frame, wanted)

    doubts: list[Finding] = []
    if columns is None and (message := long_doubt(chosen)):
        doubts.append(LooksLong(message))
    frame, binary = _with_binary_codes(frame, wanted, columns is not None)
    steps += [CodedBinary(label, levels) for label, levels in binary.items()]
    if columns is None:
        numbers, aside = _find_nodes(frame, wanted, doubts)
    else:
        aside = {}
        numbers = {k: node_numbers(frame.iloc[:, k], labels[k]) for k in wanted}
        refusals.refuse_infinite({labels[k]: column for k, column in numbers.items()})
    if aside:
        steps.append(SetAside({labels[k]: aside[k] for k in sorted(aside)}))
    if len(numbers) < 2:
        done = f" ({'; '.join(phrases_of(steps))})" if steps else ""
        words = (order_advice(frame.iloc[:, k], labels[k]) for k in aside if aside[k] == "text")
        advice = max(words, key=len, default="")
        if len(numbers) == 1 and aside:
            advice += f" {LONG_ADVICE}"
        raise InputError(
            f"The table needs columns for at least two nodes, but has {len(numbers)}{done}.{advice}"
        )

    nodes = tuple(labels[k] for k in numbers)
    values = stack(list(numbers.values()))
    refusals.refuse_a_summary_row(values, [frame.index[-1], *(frame.iat[-1, k] for k in aside)])
    frame = with_indexed_units(frame)
    labels = frame.columns.tolist()
    others = [k for k in range(frame.shape[1]) if k not in numbers]
    return Table(
        values=values,
        labels=nodes,
        index=frame.index,
        lines=np.arange(1, len(frame) + 1),
        weights=row_weights,
        account=(*steps, *doubts),
        ordered=tuple(labels[k] for k in numbers if is_ordered(dtypes[k])),
        binary=tuple(binary),
        aside=frame.iloc[:, others].copy(),
        identifiers=tuple(
            labels[k] for k in others if aside.get(k) in _NAMING or _names_units(frame.iloc[:, k])
        ),
        imputation_column=_stata_imputations(frame, nodes),
    )


def _stata_imputations(frame: pd.DataFrame, nodes: tuple[Hashable, ...]) -> str | None:
    """Return the column of the imputations, if the frame is in Stata's style mlong or flong."""
    if STATA_IMPUTATION in frame.columns and STATA_ROW in frame.columns:
        is_stack = STATA_IMPUTATION not in nodes and frame[STATA_IMPUTATION].nunique() > 1
        return STATA_IMPUTATION if is_stack else None
    if STATA_INCOMPLETE in frame.columns and any(str(node).startswith("_1_") for node in nodes):
        raise InputError(
            "The table holds imputations in Stata's style wide, with a column for each. Save it "
            "after `mi convert flong` or `mi convert mlong`."
        )
    return None


def _weights(
    frame: pd.DataFrame, weights: Any, steps: list[Step], reserved: Sequence[int]
) -> tuple[FloatArray | None, Sequence[int]]:
    """Return the rows' weights, and `reserved` with their column. Adds to `steps`."""
    if weights is None:
        return None, reserved
    weights = without_polars(weights)
    if isinstance(weights, str) or not hasattr(weights, "__len__"):
        k, *more = column_positions(frame, weights, "weights")
        if more:
            raise InputError("weights must name one column.")
        column, reserved = frame.iloc[:, k], [*reserved, k]
        steps.append(Weighted(frame.columns.tolist()[k]))
    elif np.ndim(weights) == 1:
        column = pd.Series(aligned(weights, frame, "weights"))
        steps.append(Weighted(None))
    else:
        raise InputError("weights must be the name of a column, or a number for each row.")
    values = to_numbers(column, "weights")
    bad = np.flatnonzero(~(np.isfinite(values) & (values >= 0)))
    if len(bad):
        raise InputError(
            f"weights must be finite and not negative, but data row {bad[0] + 1} has "
            f"{values[bad[0]]:g}."
        )
    if not values.any():
        raise InputError("All the weights are zero.")
    return values.copy(), reserved


def _with_binary_codes(
    frame: pd.DataFrame, wanted: list[int], chosen: bool
) -> tuple[pd.DataFrame, dict[Any, list[str]]]:
    """Return the frame with its binary nodes as 0 and 1, and their levels by label."""
    binary, dtypes = {}, frame.dtypes.tolist()
    for k in (k for k in wanted if dtypes[k].kind == "O"):
        column, label = frame.iloc[:, k], frame.columns.tolist()[k]
        describing = not chosen and (
            describes_rows(column, label) or repeats_identifiers(column, label)
        )
        if not describing and (levels := binary_levels(column, chosen)):
            codes, binary[label] = level_codes(column, label, levels), levels
            frame = frame.copy(deep=False)
            frame.isetitem(k, np.where(codes < 0, np.nan, codes))
    return frame, binary


def _names_units(column: pd.Series) -> bool:
    """Whether a column that is no node holds identifiers, by its name and its values."""
    if not named_like_a_unit(column.name) or numbers_imputations(column, column.name):
        return False
    return column.dropna().is_unique or repeats_identifiers(column, column.name)


def _find_nodes(
    frame: pd.DataFrame, wanted: list[int], doubts: list[Finding]
) -> tuple[dict[int, FloatArray], dict[int, str]]:
    """Return the nodes' numbers and what the other columns hold, by position. Adds to `doubts`."""
    labels = frame.columns.tolist()
    numbers: dict[int, FloatArray] = {}
    aside: dict[int, str] = {}
    columns = [column for _, column in frame.items()]
    for k in wanted:
        column = columns[k]
        if numbers_imputations(column, labels[k]) or labels[k] in (
            STATA_IMPUTATION,
            STATA_INCOMPLETE,
        ):
            aside[k] = "imputations"
        elif repeats_identifiers(column, labels[k]):
            aside[k] = "identifiers"
        elif reason := describes_rows(column, labels[k]):
            aside[k] = reason
        elif holds_remarks(column, labels[k]):
            aside[k] = "text"
            doubts.append(TextColumn(labels[k], order_advice(column, labels[k])))
        else:
            numbers[k] = node_numbers(column, labels[k])
    refusals.refuse_infinite({labels[k]: column for k, column in numbers.items()})

    for k in list(numbers):
        reason, doubt = counts_rows(numbers[k], labels[k], k == 0)
        if doubt:
            doubts.append(doubt)
        if reason:
            aside[k] = reason
            del numbers[k]
    for k in shuffled_row_numbers(numbers, labels):
        aside[k] = "identifiers"
        del numbers[k]
        doubts.append(ShuffledRowNumbers(labels[k]))
    return numbers, aside


def _narrow(
    table: Table, columns: Any, exclude: Any, weights: Any, reserved: Sequence[int]
) -> Table:
    """Return a prepared table with fewer columns or with weights, and the rest as it was."""
    if columns is None and exclude is None and weights is None and not reserved:
        return table
    if weights is not None and table.weights is not None:
        raise InputError("The table already has weights.")
    if weights is not None and (table.regressors or table.scale):
        raise InputError("Give the weights to prepare, so that its transforms use them too.")
    frame, steps = table.to_frame(), list(table.account)
    row_weights, reserved = _weights(frame, weights, steps, reserved)
    wanted = _wanted(frame, columns, exclude, reserved, steps)
    if len(wanted) < 2:
        raise InputError("The table needs a column for each of at least two nodes.")
    if len(wanted) < len(table.labels) and table.scale == "conditional":
        raise InputError("Conditional variances depend on the columns: choose them before scaling.")
    labels = tuple(table.labels[k] for k in wanted)
    if not all(set(block) <= set(labels) for block in table.blocks):
        raise InputError("Log-ratios depend on all the parts: choose them before composition.")
    return replace(
        table,
        values=np.ascontiguousarray(table.values[:, wanted]),
        labels=labels,
        aside=_with_left_out(table, wanted),
        weights=table.weights if weights is None else row_weights,
        account=tuple(steps),
    )


def _with_left_out(table: Table, wanted: list[int]) -> pd.DataFrame:
    """Return the columns that are no nodes, with those now left out if they are still raw."""
    if table.transforms:
        return table.aside
    left = np.setdiff1d(np.arange(len(table.labels)), wanted)
    return pd.concat([table.aside, table.to_frame().iloc[:, left]], axis=1)


def _wanted(
    frame: pd.DataFrame, columns: Any, exclude: Any, reserved: Sequence[int], steps: list[Step]
) -> list[int]:
    """Return the positions of the columns that the options allow as nodes. Adds to `steps`."""
    every = range(frame.shape[1])
    chosen = every if columns is None else column_positions(frame, columns, "columns")
    unwanted = {
        *reserved,
        *([] if exclude is None else column_positions(frame, exclude, "exclude")),
    }
    wanted = [k for k in chosen if k not in unwanted]
    left = sorted(set(every) - {*wanted, *reserved})
    if left:
        steps.append(LeftOut(tuple(frame.columns[left].tolist())))
    return wanted
