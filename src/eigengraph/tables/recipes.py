"""The recorded steps of a preparation, repeated on new rows with what was fitted to the old."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.files.missing import blank_codes
from eigengraph.graphs.supports import Labels
from eigengraph.tables.categories import level_codes
from eigengraph.tables.columns import node_numbers
from eigengraph.tables.compositions import log_ratios, membership
from eigengraph.tables.covariates import new_regressors
from eigengraph.tables.layouts import arrange
from eigengraph.tables.record import Step

#: How a result without a recipe words the steps that took something from the fitted rows.
_FITTED_PHRASES = {
    "normal scores": "rank_normal",
    "regressed out": "regression",
    "scaled to unit": "scale",
}


def repeat_steps(steps: Iterable[Step], frame: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    """Return the frame after the steps, with the nodes `labels` and any other columns it had."""
    steps = list(steps)
    for step in steps:
        if step["kind"] == "layout" and not _is_wide(frame, labels):
            frame = arrange(frame, *step["options"]).table
    unlabelled = frame.columns.tolist() == list(range(frame.shape[1]))
    if unlabelled and frame.shape[1] == len(labels) and set(frame.columns) != set(labels):
        frame = frame.set_axis(pd.Index(labels, tupleize_cols=False), axis=1)
    if missing := [label for label in labels if label not in frame.columns]:
        raise InputError(f"The new rows lack the columns {listing(missing)}.")
    for step in steps:
        if "phrase" in step:
            raise InputError(
                f"The fit was saved without what it takes to repeat the step {step['phrase']!r}."
            )
        if step["kind"] != "layout":
            frame = _STEPS[step["kind"]](frame, step)
    return frame


def steps_from_phrases(phrases: Iterable[str], labels: Labels) -> list[Step]:
    """Return the steps of a result that has only their description. Some cannot be repeated."""
    steps: list[Step] = []
    for phrase in phrases:
        if phrase in ("log", "log1p"):
            steps.append({"kind": phrase, "columns": labels})
        elif phrase.startswith("differences at lag"):
            steps.append({"kind": "difference", "lag": int(phrase.split()[-1]), "columns": labels})
        elif phrase.startswith("restored the common level"):
            steps.append({"kind": "composition", "blocks": [labels]})
        elif phrase.endswith("all-zero rows"):
            steps.append({"kind": "drop_zero_rows", "columns": labels})
        for start, kind in _FITTED_PHRASES.items():
            if phrase.startswith(start):
                steps.append({"kind": kind, "phrase": phrase})
    kinds = [step["kind"] for step in steps]
    if "rank_normal" in kinds and "scale" not in kinds:  # normal scores are scaled without mention
        steps.append({**steps[kinds.index("rank_normal")], "kind": "scale"})
    return steps


def _is_wide(frame: pd.DataFrame, labels: Labels) -> bool:
    if frame.columns.tolist() == list(range(frame.shape[1])):
        return frame.shape[1] == len(labels)
    return set(labels) <= set(frame.columns)


def _numbers(frame: pd.DataFrame, labels: Iterable[Any]) -> dict[Any, Any]:
    """Those of the columns that the new rows have; a later step may have left out the others."""
    return {label: node_numbers(frame[label], label) for label in labels if label in frame.columns}


def _with(frame: pd.DataFrame, columns: dict[Any, Any]) -> pd.DataFrame:
    changed = [columns.get(label, column.array) for label, column in frame.items()]
    return pd.DataFrame(dict(enumerate(changed)), frame.index).set_axis(frame.columns, axis=1)


def _without_codes(frame: pd.DataFrame, step: Step) -> pd.DataFrame:
    for key, codes in step["codes"].items():
        with suppress(InputError):  # new rows need not have the columns that are no nodes
            frame = blank_codes(frame, {key: codes})
    return frame


def _binary(frame: pd.DataFrame, step: Step) -> pd.DataFrame:
    columns = {}
    for label, levels in step["levels"].items():
        if label in frame.columns and frame[label].dtype.kind == "O":
            codes = level_codes(frame[label], label, levels)
            columns[label] = np.where(codes < 0, np.nan, codes)
    return _with(frame, columns)


def _without_zero_rows(frame: pd.DataFrame, step: Step) -> pd.DataFrame:
    return frame[np.any([x != 0 for x in _numbers(frame, step["columns"]).values()], axis=0)]


def _logarithm(frame: pd.DataFrame, step: Step) -> pd.DataFrame:
    name, columns = step["kind"], _numbers(frame, step["columns"])
    function, floor = (np.log1p, -1) if name == "log1p" else (np.log, 0)
    if low := [label for label, x in columns.items() if (x <= floor).any()]:
        raise InputError(f"{name} needs values above {floor}, unlike {listing(low)}.")
    return _with(frame, {label: function(x) for label, x in columns.items()})


def _differences(frame: pd.DataFrame, step: Step) -> pd.DataFrame:
    lag, columns = step["lag"], _numbers(frame, step["columns"])
    if len(frame) <= lag:
        raise InputError(f"Differences at lag {lag} need more than {lag} rows.")
    return _with(frame.iloc[lag:], {label: x[lag:] - x[:-lag] for label, x in columns.items()})


def _normal_scores(frame: pd.DataFrame, step: Step) -> pd.DataFrame:
    """A value beyond those of the fitted rows gets the score of the nearest."""
    curves = step["curves"]
    return _with(frame, {k: np.interp(x, *curves[k]) for k, x in _numbers(frame, curves).items()})


def _residuals(frame: pd.DataFrame, step: Step) -> pd.DataFrame:
    if step["trend"]:
        raise InputError(
            "A trend in the row number was regressed out, and new rows have no place in it."
        )
    regressors = [new_regressors(frame, term) for term in step["covariates"]]
    design = np.hstack([np.ones((len(frame), 1)), *regressors]) - step["centre"]
    slopes = step["coefficients"]
    return _with(frame, {k: x - design @ slopes[k] for k, x in _numbers(frame, slopes).items()})


def _log_ratios(frame: pd.DataFrame, step: Step) -> pd.DataFrame:
    parts = _numbers(frame, (label for block in step["blocks"] for label in block))
    members = membership(step["blocks"], tuple(parts))
    ratios = log_ratios(np.column_stack(list(parts.values())), members)
    return _with(frame, dict(zip(parts, ratios.T, strict=True)))


def _scaled(frame: pd.DataFrame, step: Step) -> pd.DataFrame:
    factors = step["factors"]
    return _with(
        frame, {label: x * factors[label] for label, x in _numbers(frame, factors).items()}
    )


_STEPS: dict[str, Callable[[pd.DataFrame, Step], pd.DataFrame]] = {
    "na_values": _without_codes,
    "binary": _binary,
    "drop_zero_rows": _without_zero_rows,
    "log": _logarithm,
    "log1p": _logarithm,
    "difference": _differences,
    "rank_normal": _normal_scores,
    "regression": _residuals,
    "composition": _log_ratios,
    "scale": _scaled,
}
