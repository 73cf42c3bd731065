"""Multiple imputations in a file of R, stacked as mice's `complete(imputed, "long")` does."""

import re

import numpy as np
import pandas as pd

from eigengraph.files import limits
from eigengraph.files.labels import IMPUTATIONS
from eigengraph.files.r_objects import r_frame, r_shape
from eigengraph.files.r_values import RValue

#: The column that numbers the imputations.
_NUMBERS = ".imp"
#: The classes of the lists of completed tables that mice, Amelia and mitml return.
_LIST_CLASSES = {"mild", "mi", "mitml.list"}
#: The classes of Amelia and mitools that hold such a list under the name "imputations".
_HOLDER_CLASSES = {"amelia", "imputationList"}
_NUMBERED = re.compile(r"(imp(utation)?|m)?[ _.]?\d+", re.IGNORECASE)
#: Imputations share their observed cells. So the share of equal cells exceeds that of rows which
#: do not belong together by far more than this, whereas two waves or groups stay below it.
_LEAST_AGREEMENT = 0.35


def stacked_imputations(value: RValue, name: str) -> pd.DataFrame | None:
    """Return the completed tables under each other, or None if the object holds no imputations."""
    tables = _completed(value) if "mids" in value.attribute("class") else _listed(value, name)
    if len(tables) < 2:
        return None
    limits.check_shape(len(tables) * len(tables[0]), tables[0].shape[1], name)
    stacked = pd.concat(tables, ignore_index=True)
    if _NUMBERS not in stacked:
        stacked.insert(0, _NUMBERS, np.repeat(np.arange(1, len(tables) + 1), len(tables[0])))
    stacked.attrs = {**tables[0].attrs, IMPUTATIONS: _NUMBERS}
    return stacked


def _listed(value: RValue, name: str) -> list[pd.DataFrame]:
    """Return the tables of a list, if its class or their agreement shows them to be imputations."""
    classes = set(value.attribute("class"))
    declared = bool(classes & (_LIST_CLASSES | _HOLDER_CLASSES))
    if classes & _HOLDER_CLASSES:
        value = dict(value.items())["imputations"]
    items = list(value.items())
    if len(items) < 2 or not all("data.frame" in item.attribute("class") for _, item in items):
        return []
    forms = {(r_shape(item), tuple(item.attribute("names"))) for _, item in items}
    if len(forms) > 1 or not (declared or all(_NUMBERED.fullmatch(own) for own, _ in items)):
        return []
    rows, columns = r_shape(items[0][1])
    limits.check_shape(len(items) * rows, columns, name)
    tables = [r_frame(item) for _, item in items]
    return tables if declared or _agree(tables[0], tables[1]) else []


def _agree(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    """Tell whether most columns of two tables have many more equal cells than chance gives."""
    cells, others = first.to_numpy(dtype=object), second.to_numpy(dtype=object)
    same = (cells == others).mean(axis=0)
    by_chance = (cells == np.roll(others, 1, axis=0)).mean(axis=0)
    return bool(np.median(same - by_chance) > _LEAST_AGREEMENT)


def _completed(mids: RValue) -> list[pd.DataFrame]:
    """Fill the incomplete table of mice's object with each of its sets of draws."""
    parts = dict(mids.items())
    original, where = r_frame(parts["data"]), r_frame(parts["where"]).astype(bool)
    draws = {label: r_frame(one) for label, one in parts["imp"].items() if r_shape(one)[0]}
    tables = []
    for number in range(int(parts["m"].vector()[0])):
        table = original.copy()
        for label, drawn in draws.items():
            table.loc[where[label].to_numpy(), label] = drawn.iloc[:, number].to_numpy()
        tables.append(table)
    return tables
