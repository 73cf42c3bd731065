"""One run of a study: one method on one draw of one scenario."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from eigengraph.arrays import FloatArray
from eigengraph.comparison.journal import Record
from eigengraph.comparison.methods import Method, resolve, resolve_all
from eigengraph.comparison.rankings import best_in_hindsight, precision_curve, ranking_of
from eigengraph.comparison.scenarios import Scenario
from eigengraph.comparison.scores import score
from eigengraph.errors import InputError
from eigengraph.graphs.supports import as_weights
from eigengraph.observations.base import Observations
from eigengraph.observations.covariance import as_observations

_ORACLE = "-oracle"


@dataclass(frozen=True, eq=False)
class Entrant(Method):
    """A method in a study. An oracle cuts its ranking where the truth says is best."""

    #: The method with its options, whatever the user has named it.
    definition: str
    oracle: bool


def resolve_entrants(methods: Any) -> list[Entrant]:
    """`resolve_all`, for which a name may also end in "-oracle"."""
    if isinstance(methods, Mapping):
        named = {name: _entrant(_mark_oracles(method)) for name, method in methods.items()}
        return cast(list[Entrant], resolve_all(named))
    return [_entrant(method) for method in resolve_all(_mark_oracles(methods))]


def _mark_oracles(methods: Any) -> Any:
    """One method or a list of them, with each oracle resolved and the rest untouched."""
    several = isinstance(methods, Iterable) and not isinstance(methods, str)
    parts = list(methods) if several else [methods]
    if several and not (len(parts) == 2 and isinstance(parts[1], Mapping)):
        return [_mark_oracles(method) for method in parts]
    if not isinstance(parts[0], str) or not parts[0].partition(":")[0].endswith(_ORACLE):
        return methods
    name = parts[0].replace(_ORACLE, "", 1)
    plain = resolve((name, parts[1]) if several else name)
    head, colon, options = plain.name.partition(":")
    title = f"{head}{_ORACLE}{colon}{options}"
    return Entrant(title, plain.select, title, oracle=True)


def _entrant(method: Any) -> Entrant:
    plain = resolve(method)
    if isinstance(plain, Entrant):
        return plain
    return Entrant(plain.name, plain.select, plain.name, oracle=False)


@dataclass(frozen=True, eq=False)
class Draw:
    """One replication of a scenario. It depends on nothing else in the study."""

    name: str
    scenario: Scenario
    nobs: int | None
    replication: int
    seed: int

    def sample(self) -> tuple[Observations, FloatArray]:
        rng = self.generator(0)
        drawn = self.scenario(rng) if self.nobs is None else self.scenario(rng, nobs=self.nobs)
        if not isinstance(drawn, tuple | list) or len(drawn) != 2:
            raise InputError("A scenario must return a pair: the data and the true graph.")
        observations = as_observations(drawn[0])
        return observations, as_weights(drawn[1], observations.labels, "the true graph")

    def generator(self, stream: int) -> np.random.Generator:
        """Stream 0 is the scenario's and 1 the methods'. All sample sizes share them."""
        name = int.from_bytes(hashlib.sha256(ascii(self.name).encode()).digest()[:4], "big")
        key = (name, self.replication, stream)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))


def fingerprint(observations: Observations, truth: FloatArray) -> list[float]:
    """Numbers that tell two draws apart, but that rounding hardly moves."""
    probe = np.sqrt(np.arange(1, len(truth) + 1))
    return [float(probe @ np.abs(matrix) @ probe) for matrix in (observations.operator, truth)]


def same_draw(first: list[float], second: list[float]) -> bool:
    return bool(np.allclose(first, second, rtol=1e-9, atol=0))


def key_of(record: Mapping[str, Any]) -> tuple[Any, ...]:
    return record["scenario"], record["nobs"], record["replication"], record["method"]


def run(item: tuple[Draw, Entrant]) -> Record:
    """The record of one run. Failures are recorded, not raised."""
    draw, method = item
    record: Record = {
        "scenario": draw.name,
        "nobs": draw.nobs,
        "replication": draw.replication,
        "method": method.name,
        "definition": method.definition,
    }
    try:
        observations, truth = draw.sample()
    except Exception as failure:
        return record | {"error": f"The scenario failed: {type(failure).__name__}: {failure}"}
    record |= {"observed": int(observations.nobs), "draw": fingerprint(observations, truth)}
    outcome = method.run(observations, int(draw.generator(1).integers(2**31)))
    record |= {"error": outcome.error, "warnings": " | ".join(outcome.warnings) or None}
    estimate = outcome.estimate
    if estimate is None:
        return record
    try:
        ranking = ranking_of(estimate)
    except Exception as failure:
        ranking, record["warnings"] = None, f"No ranking: {type(failure).__name__}: {failure}"
    if method.oracle:
        if ranking is None:
            return record | {"error": "The method does not rank the pairs, so it has no oracle."}
        estimate = best_in_hindsight(ranking, truth)
    if ranking is not None and np.triu(truth, 1).any():
        curve, record["average_precision"] = precision_curve(ranking, truth)
        record["curve"] = curve.round(4).tolist()
    edges = int(np.triu(estimate.edges, 1).sum())
    return record | score(estimate, truth) | {"edges": edges, "seconds": outcome.seconds}
