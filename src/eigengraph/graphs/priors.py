"""What is known of the graph before the data are seen."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import as_flag, as_fraction, as_integer, as_number, listing
from eigengraph.account.steps import Step
from eigengraph.account.wording import counted, joined
from eigengraph.graphs.supports import Labels, allowed_pairs, entries, pairs_of, to_matrix


@dataclass(frozen=True)
class PriorKnowledge(Step):
    """The user's limits on a selection. The first three are numbers of pairs or nodes."""

    forbidden: int = 0
    required: int = 0
    self_loops: int = 0
    nonnegative: bool = False
    max_degree: int | None = None

    def describe(self) -> str:
        limits = []
        if self.forbidden:
            limits.append(f"excluded {counted(self.forbidden, 'pair')}")
        if self.required:
            limits.append(f"required {counted(self.required, 'edge')}")
        if self.self_loops:
            limits.append(f"allowed a self-loop at {counted(self.self_loops, 'node')}")
        if self.nonnegative:
            limits.append("selected no negative weight")
        if self.max_degree:
            limits.append(f"allowed no node more than {counted(self.max_degree, 'edge')}")
        return f"From prior knowledge we {joined(limits)}." if limits else ""

    def note(self) -> str:
        return self.describe()


@dataclass(frozen=True)
class Priors:
    """Limits on a support, or the `support` itself if that is known.

    `required` holds the allowed self-loops too, since they are not selected.
    """

    allowed: BoolArray
    required: BoolArray
    nonnegative: bool = False
    max_degree: int | None = None
    min_relevance: float | None = None
    fdr: float | None = None
    support: IntArray | None = None

    @property
    def has_loops(self) -> bool:
        """Whether the fit will have a self-loop."""
        if self.support is None:
            return bool(self.allowed.diagonal().any())
        return bool((self.support[:, 0] == self.support[:, 1]).any())

    @property
    def allowed_count(self) -> int:
        """The number of allowed pairs and self-loops."""
        return int(np.count_nonzero(self.allowed) + np.trace(self.allowed)) // 2

    @property
    def knowledge(self) -> PriorKnowledge:
        """These limits on a selection, for its account."""
        size, loops = len(self.allowed), int(np.trace(self.allowed))
        required = int(np.count_nonzero(self.required) - np.trace(self.required)) // 2
        forbidden = size * (size - 1) // 2 + loops - self.allowed_count
        return PriorKnowledge(forbidden, required, loops, self.nonnegative, self.max_degree)

    def room(self, pairs: IntArray) -> FloatArray:
        """Return how many more edges each node may take beside these."""
        size = len(self.allowed)
        degrees = np.bincount(pairs[pairs[:, 0] != pairs[:, 1]].ravel(), minlength=size)
        most = np.inf if self.max_degree is None else float(self.max_degree)
        return most - degrees

    def wrongly_negative(self, pairs: IntArray, weights: FloatArray) -> BoolArray:
        """Return which weights are negative although the priors rule that out."""
        return self.nonnegative & (weights < 0) & ~entries(self.required, pairs)

    def strongest(self, strength: FloatArray, most: int) -> IntArray:
        """Return the required pairs, and the `most` allowed ones of greatest positive strength."""
        pairs = pairs_of(self.allowed & ~self.required & (strength > 0))
        pairs = pairs[np.argsort(-entries(strength, pairs), kind="stable")]
        pairs = self.within_degrees(pairs)
        return pairs_of(self.required | to_matrix(pairs[:most], True, len(strength)))

    def within_degrees(self, pairs: IntArray) -> IntArray:
        """Return those of these pairs, taken in their order, for which `max_degree` leaves room."""
        if self.max_degree is None:
            return pairs
        room, fitting = self.room(pairs_of(self.required)), []
        for place, pair in enumerate(pairs):
            if room[pair].min() > 0:
                room[pair] -= 1
                fitting.append(place)
        return pairs[fitting]


def strongest_at_weaker_end(weights: FloatArray) -> FloatArray:
    """Return, for each pair, the largest absolute weight at either end, whichever is smaller."""
    strongest = np.abs(weights - np.diag(np.diag(weights))).max(axis=1)
    return np.minimum.outer(strongest, strongest)


def relevance(pairs: IntArray, weights: FloatArray, present: BoolArray, size: int) -> FloatArray:
    """Return each weight as a share of the strongest present edge at its weaker end."""
    yardsticks = entries(strongest_at_weaker_end(to_matrix(pairs, weights * present, size)), pairs)
    return weights / np.maximum(yardsticks, np.abs(weights)).clip(1e-300)


def known_support(allowed: BoolArray, pairs: IntArray) -> Priors:
    """Return the prior knowledge that the support is exactly `pairs`."""
    return Priors(allowed, to_matrix(pairs, True, len(allowed)), support=pairs)


def as_priors(
    labels: Labels,
    allowed: BoolArray,
    required: Any,
    nonnegative: Any,
    max_degree: Any,
    min_relevance: Any,
    fdr: Any,
) -> Priors:
    """Return the limits that a user's options of these names stand for."""
    mask = np.diag(np.diag(allowed))
    if required is not None:
        pairs = allowed_pairs(required, allowed, labels, "the required set")
        mask |= to_matrix(pairs, True, len(labels))
    priors = Priors(
        allowed,
        mask,
        as_flag(nonnegative, "nonnegative"),
        None if max_degree is None else as_integer(max_degree, "max_degree", 1),
        None if min_relevance is None else as_number(min_relevance, "min_relevance", 0, 1),
        None if fdr is None else as_fraction(fdr, "fdr"),
    )
    crowded = np.flatnonzero(priors.room(pairs_of(mask)) < 0)
    if len(crowded):
        raise InputError(
            f"The required edges exceed max_degree at {listing(labels[k] for k in crowded)}."
        )
    return priors
