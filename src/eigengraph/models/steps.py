"""The steps of a model itself: a split, a given support, and the paper's procedures."""

import math
from dataclasses import dataclass

from eigengraph.account.steps import Step
from eigengraph.account.wording import counted
from eigengraph.account.works import EIGENSPACES, Work

_PAPER = f"{EIGENSPACES.authors} ({EIGENSPACES.year})"
_CONTRAST = "contrast (the norm of the commutator over that of W)"
_SCORES = {"refit": "refitted on the whole sample", "training": "as estimated on that half"}


@dataclass(frozen=True)
class Split(Step):
    """The numbers of observations that chose the edges, and that estimated their weights."""

    selecting: int
    estimating: int

    def describe(self) -> str:
        return (
            f"The observations were split at random: {self.selecting} selected the edges, and the "
            f"other {self.estimating} gave the weights and their tests."
        )


@dataclass(frozen=True)
class GivenSupport(Step):
    """The user named the edges, or asked for every allowed pair."""

    complete: bool

    def describe(self) -> str:
        if self.complete:
            return "Every allowed pair was fitted as an edge, with no selection."
        return "The edges were given, not selected."


@dataclass(frozen=True)
class Procedure(Step):
    """One of the paper's ways to select edges."""

    def cites(self) -> tuple[Work, ...]:
        return (EIGENSPACES,)


@dataclass(frozen=True)
class BackwardToThreshold(Procedure):
    """Algorithm 1 on the whole sample, until every |τ| reaches `threshold`."""

    threshold: float

    def describe(self) -> str:
        return (
            f"Edges were selected by backward elimination, Algorithm 1 of {_PAPER}: from all "
            "allowed pairs, the one with the least ratio of weight to standard error was dropped, "
            f"again and again, until every such ratio reached {self.threshold:g} in absolute value."
        )


@dataclass(frozen=True)
class BackwardOnHalf(Procedure):
    """Algorithm 1 on a random half, stopped by the training-sample rule."""

    scoring: str
    min_edges: int

    def describe(self) -> str:
        return (
            f"Edges were selected by backward elimination, Algorithm 1 of {_PAPER}, on a random "
            f"half of the sample. {_stopping_rule(self.scoring, self.min_edges)}"
        )


@dataclass(frozen=True)
class Bagging(Procedure):
    """Backward elimination on the most promising of many halves, and the `rule` that joins them."""

    subsamples: int
    usable: int
    rule: str
    scoring: str
    min_edges: int

    def describe(self) -> str:
        kept = min(math.ceil(2 * math.sqrt(self.subsamples)), self.usable)
        if self.rule == "smallest":
            name = f"bagging, Algorithm 2 of {_PAPER}"
            outcome = "The smallest of these supports was selected."
        else:
            name = f"a majority vote over the backward eliminations of {_PAPER}"
            outcome = "The edges that more than half of these supports hold were selected."
        return (
            f"Edges were selected by {name}. Backward elimination was run on the {kept} of "
            f"{self.subsamples} random halves of the sample whose fit on all allowed pairs came "
            "closest to commuting with the whole sample's matrix. "
            f"{_stopping_rule(self.scoring, self.min_edges)} {outcome}"
        )


@dataclass(frozen=True)
class Thresholding(Procedure):
    """The weights above `threshold` in the fit on all pairs.

    If that was chosen from the data, it took so many `halves` and left at least `min_edges`.
    """

    threshold: float
    halves: int = 0
    min_edges: int = 0

    def describe(self) -> str:
        rule = (
            f"Edges were selected by thresholding, as in {_PAPER}: they are the pairs whose weight "
            f"in the fit on all allowed pairs exceeded {self.threshold:.4g} in absolute value."
        )
        if not self.halves:
            return rule
        return (
            f"{rule} That is the highest threshold which left at least "
            f"{counted(self.min_edges, 'edge')} and a {_CONTRAST} within the median contrast of "
            f"the fits on all allowed pairs to {self.halves} random halves of the sample."
        )


@dataclass(frozen=True)
class BestSubset(Procedure):
    """The support of least contrast plus `penalty` for each entry of W."""

    penalty: float
    from_noise: bool
    min_edges: int

    def describe(self) -> str:
        origin = ", a value set from the noise level" if self.from_noise else ""
        return (
            f"Edges were selected by the l0-penalised criterion of {_PAPER}: among all supports "
            f"with at least {counted(self.min_edges, 'edge')}, they minimise the {_CONTRAST} plus "
            f"{self.penalty:.3g} for each nonzero entry of W{origin}."
        )


@dataclass(frozen=True)
class OtherStepOfPath(Step):
    """The user took another support from a procedure's path than the one that it chose."""

    step: int
    selected_step: int

    def describe(self) -> str:
        return (
            f"That rule chose step {self.selected_step} of the procedure's path of supports, but "
            f"we report step {self.step}."
        )


@dataclass(frozen=True)
class NotIdentifiable(Step):
    """The paper's procedures cannot be relied on for the graph that they found."""

    def note(self) -> str:
        return (
            "The selected graph is not identifiable from its eigenspaces, so this procedure cannot "
            "be relied on to find it. See eigengraph.identifiability, and prefer method='auto'."
        )


def _stopping_rule(scoring: str, min_edges: int) -> str:
    """Return the sentence on the training-sample rule, by which a half chooses its support."""
    return (
        f"The support kept from a half was the last with at least {counted(min_edges, 'edge')} "
        f"whose {_CONTRAST} on the whole sample, with its weights {_SCORES[scoring]}, was within "
        "that of the half's fit on all allowed pairs."
    )
