"""What formats 1 to 3 saved of a preparation, as the steps that `score` repeats.

Format 3 has a recipe: a list of dictionaries, each with a "kind". Earlier formats have only the
phrases, from which the steps that fitted nothing can be told.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from eigengraph.account.steps import SavedStep, Step
from eigengraph.graphs.supports import Labels
from eigengraph.observations.estimate import ScaleOfFit
from eigengraph.tables.arranging import Rearranged
from eigengraph.tables.compositions import LogRatios
from eigengraph.tables.covariates import Covariate
from eigengraph.tables.groups import RemovedGroupMeans
from eigengraph.tables.regression import Regressed
from eigengraph.tables.repeating import Unrepeatable
from eigengraph.tables.steps import BlankedCodes, CodedBinary, transforms_of
from eigengraph.tables.transforms import (
    Differenced,
    DroppedZeroRows,
    NormalScores,
    TookLogs,
    UnitVariance,
)

#: How the phrases begin for the transforms that took something from the fitted rows.
_FITTED_PHRASES = {
    "normal scores": "rank_normal",
    "regressed out": "regression",
    "scaled to unit": "scale",
}


def steps_of_recipe(
    recipe: Mapping[str, Any] | None, phrases: Iterable[str], labels: Labels
) -> tuple[SavedStep, ...]:
    """Return the steps without words, since the old result has its own words for them."""
    steps = _from_phrases(list(phrases), labels) if recipe is None else _from_recipe(recipe)
    return tuple(SavedStep(name=step.kind, data=step.values()) for step in steps)


def _from_recipe(recipe: Mapping[str, Any]) -> list[Step]:
    steps = [step for entry in recipe["steps"] for step in _from_entry(entry)]
    steps.append(ScaleOfFit(recipe["factors"], recipe["blind"]))
    if recipe["within"] is not None:
        steps.append(RemovedGroupMeans(tuple(recipe["within"])))
    return steps


def _from_entry(entry: Mapping[str, Any]) -> Iterator[Step]:
    match entry["kind"]:
        case "layout":
            yield Rearranged(*entry["options"])
        case "na_values":
            yield BlankedCodes(entry["codes"])
        case "binary":
            yield from (CodedBinary(label, levels) for label, levels in entry["levels"].items())
        case "drop_zero_rows":
            yield DroppedZeroRows(tuple(entry["columns"]))
        case "log" | "log1p":
            yield TookLogs(tuple(entry["columns"]), plus_one=entry["kind"] == "log1p")
        case "composition":
            yield LogRatios(tuple(entry["blocks"]))
        case "difference":
            yield Differenced(tuple(entry["columns"]), entry["lag"])
        case "rank_normal":
            yield NormalScores(entry["curves"])
        case "regression":
            terms = [
                Covariate(t["label"], t["levels"], t.get("origin")) for t in entry["covariates"]
            ]
            yield Regressed(entry["trend"], tuple(terms), entry["centre"], entry["coefficients"])
        case "scale":
            yield UnitVariance(entry["factors"])
        case kind:
            raise ValueError(f"unknown step {kind!r} in the recipe")


def _from_phrases(phrases: list[str], labels: Labels) -> list[Step]:
    steps = [step for phrase in phrases for step in _from_phrase(phrase, labels)]
    names = transforms_of(steps)
    if "rank_normal" in names and "scale" not in names:  # normal scores were scaled without mention
        steps.append(Unrepeatable("scale", "normal scores of the ranks"))
    if "composition" in names:
        # The direction in which scaled log-ratios are singular depends on the unknown scales.
        steps.append(ScaleOfFit(None if "scale" in names else 1.0, np.ones((len(labels), 1))))
    if any(phrase.startswith("removed the means") for phrase in phrases):
        steps.append(RemovedGroupMeans(()))
    return steps


def _from_phrase(phrase: str, labels: Labels) -> Iterator[Step]:
    if phrase in ("log", "log1p"):
        yield TookLogs(labels, plus_one=phrase == "log1p")
    elif phrase.startswith("differences at lag"):
        yield Differenced(labels, int(phrase.split()[-1]))
    elif phrase.startswith("restored the common level"):
        yield LogRatios((labels,))
    elif phrase.endswith("all-zero rows"):
        yield DroppedZeroRows(labels)
    for start, name in _FITTED_PHRASES.items():
        if phrase.startswith(start):
            yield Unrepeatable(name, phrase)
