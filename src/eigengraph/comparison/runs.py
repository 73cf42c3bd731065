"""One run of a study: one method on one draw of one scenario."""

import hashlib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError
from eigengraph.comparison.journal import Record
from eigengraph.comparison.oracles import StudyMethod
from eigengraph.comparison.rankings import precision_curve, ranking_of
from eigengraph.comparison.scenarios import Scenario
from eigengraph.comparison.scores import score
from eigengraph.graphs.supports import as_edge_weights
from eigengraph.observations.base import Observations
from eigengraph.observations.covariance import as_observations


class RunName(NamedTuple):
    """What tells the runs of one study apart."""

    scenario: str
    nobs: int | None
    replication: int
    method: str


@dataclass(frozen=True, eq=False)
class Draw:
    """One replication of a scenario. It depends on nothing else in the study."""

    name: str
    scenario: Scenario
    nobs: int | None
    replication: int
    seed: int

    def sample(self) -> tuple[Observations, FloatArray, list[str]]:
        """Return the observations, the true weights, and any warnings about them."""
        size = {} if self.nobs is None else {"nobs": self.nobs}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            drawn = self.scenario(self.generator(0), **size)
            if not isinstance(drawn, tuple | list) or len(drawn) != 2:
                raise InputError("A scenario must return a pair: the data and the true graph.")
            observations = as_observations(drawn[0])
        truth = as_edge_weights(drawn[1], observations.labels, "the true graph")
        return observations, truth, list(dict.fromkeys(str(w.message) for w in caught))

    def generator(self, stream: int) -> np.random.Generator:
        """Return the scenario's generator (stream 0) or the methods' (stream 1).

        They do not depend on the sample size, so all sizes of a replication share one graph.
        """
        name = int.from_bytes(hashlib.sha256(ascii(self.name).encode()).digest()[:4], "big")
        key = (name, self.replication, stream)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))


def fingerprint(observations: Observations, truth: FloatArray) -> list[float]:
    """Return two numbers that tell two draws apart, but that rounding hardly moves."""
    probe = np.sqrt(np.arange(1, len(truth) + 1))
    return [float(probe @ np.abs(matrix) @ probe) for matrix in (observations.operator, truth)]


def same_draw(first: list[float], second: list[float]) -> bool:
    return bool(np.allclose(first, second, rtol=1e-9, atol=0))


def name_of(record: Mapping[str, Any]) -> RunName:
    return RunName(*(record[field] for field in RunName._fields))


def run(item: tuple[Draw, StudyMethod], curves: bool) -> Record:
    """Run one method on one draw, and return the record. A failure is recorded, not raised."""
    draw, method = item
    record: Record = {
        "scenario": draw.name,
        "nobs": draw.nobs,
        "replication": draw.replication,
        "method": method.name,
        "definition": method.definition,
    }
    try:
        observations, truth, remarks = draw.sample()
    except Exception as failure:
        return record | {"error": f"The scenario failed: {type(failure).__name__}: {failure}"}
    record["observed"] = int(observations.nobs)
    record["draw"] = fingerprint(observations, truth)
    seed = int(draw.generator(1).integers(2**31))
    outcome = method.given(truth).run(observations, seed)
    remarks += outcome.warnings
    estimate = outcome.estimate
    if estimate is not None:
        record |= score(estimate, truth)
        record["edges"] = int(np.triu(estimate.edges, 1).sum())
        record["seconds"] = outcome.seconds
        record["version"] = estimate.version
        try:
            ranking = ranking_of(estimate) if curves else None
        except Exception as failure:
            ranking = None
            remarks.append(f"No ranking: {type(failure).__name__}: {failure}")
        if ranking is not None and np.triu(truth, 1).any():
            curve, record["average_precision"] = precision_curve(ranking, truth)
            record["curve"] = curve.round(4).tolist()
    return record | {"error": outcome.error, "warnings": " | ".join(remarks) or None}
