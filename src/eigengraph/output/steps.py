"""The steps with which every account opens and ends. They are read off the finished results."""

import math
from dataclasses import dataclass
from typing import Literal

from eigengraph._utils.version import __version__
from eigengraph.account.steps import Account, Step
from eigengraph.account.wording import counted, joined
from eigengraph.account.works import EIGENSPACES, Work
from eigengraph.estimation.problems import POOR_FIT
from eigengraph.output.record import Record

#: Below so many observations, the asymptotic tests were seen to reject too often.
_FEW_ROWS = 50

_MATRICES = {
    "covariance": "the covariance matrix",
    "autoregression": "the matrix that regresses each row on the one before",
    "Markov chain": "the symmetrised transition matrix",
    "operator": "the given matrix",
}
_SCALES = {
    "sum(|W|) = 1": "so that their absolute values sum to 1 over both triangles of W",
    "sum(W) = 1": "to sum to 1 over both triangles of W",
    "Frobenius norm = 1": "so that W has a Frobenius norm of 1",
    "v'w = 1, random v": "so that v'w = 1, for a vector v of random normal numbers",
    "v'w = 1, given v": "so that v'w = 1, for a vector v that we chose",
}
_LINKS_SCALE = "f(0) = f'(0) = 1"


def software(version: str = __version__) -> str:
    """Return the name by which a paragraph cites this package."""
    return f"eigengraph {version}"


@dataclass(frozen=True)
class Opening(Step):
    """What was estimated, from how many observations, and with which release."""

    size: int
    nobs: int
    version: str
    method: str
    process: str
    #: Whether the estimator ignores the units of the columns, or fits them.
    any_units: bool
    factors: int

    @classmethod
    def of(cls, results: Record, nobs: int, version: str = __version__) -> "Opening":
        """Return the opening for results that rest on `nobs` observations in all."""
        has_own_scales = results.link is not None and results.link.scales.nunique() > 1
        any_units = results.estimator == "logarithm" or has_own_scales
        factors = 0 if results.factors is None else results.factors.shape[1]
        size = len(results.labels)
        return cls(size, nobs, version, results.method, results.process, any_units, factors)

    def describe(self) -> str:
        matrix, besides = _MATRICES[self.process], []
        if self.any_units:
            besides.append("the units of the columns")
        if self.factors:
            besides.append(counted(self.factors, "hidden factor"))
        if besides:
            matrix += f", up to {joined(besides)},"
        return (
            f"We estimated a graph on {self.size} nodes from {self.nobs} observations with "
            f"{software(self.version)} (method '{self.method}'), which takes {matrix} to be a "
            f"function f of the graph's matrix of weights W ({EIGENSPACES})."
        )

    def cites(self) -> tuple[Work, ...]:
        return (EIGENSPACES,)


@dataclass(frozen=True)
class GraphSize(Step):
    """How many pairs are reported, and how many more are held in the fit as controls."""

    edges: int
    loops: int
    controls: int
    estimator: str

    def describe(self) -> str:
        size = counted(self.edges, "edge")
        if self.loops:
            size += f" and {counted(self.loops, 'self-loop')}"
        elif not self.edges:
            size = "no edges"
        if not self.controls:
            return f"The graph has {size}."
        others = counted(self.controls, "further pair")
        if self.estimator == "logarithm":
            return (
                f"The graph has {size}, and the fitted matrix holds {others}. Such controls are "
                "not reported, and do not affect the edges' weights."
            )
        return (
            f"The graph has {size}, and the fit holds {others}. Such controls are too doubtful or "
            "too weak to report, but omitting them would bias the edges' weights."
        )

    def note(self) -> str:
        return "" if self.edges or self.loops else "The graph has no edges."


@dataclass(frozen=True)
class Scaled(Step):
    """The rule that fixed the scale of W."""

    normalization: str

    def describe(self) -> str:
        if self.normalization == _LINKS_SCALE:
            return f"The weights were left on the scale on which {_LINKS_SCALE}."
        rule = _SCALES.get(self.normalization, f"so that {self.normalization}")
        return f"The weights were scaled {rule}."


Treatment = Literal["conditional", "averaged", "thresholded", "approximate", "split"]

_WIDENED = (
    "Standard errors were widened for the selection, so that intervals hold on average over the "
    "reported edges."
)
_TREATMENTS = {
    "conditional": "Standard errors are conditional on the selected edges.",
    "averaged": _WIDENED,
    "thresholded": _WIDENED,
    "approximate": "Standard errors allow for the model's misfit, but are conditional on the "
    "selected edges.",
    "split": "",
}
_SAME_DATA = "The edges were selected on these data"
_TRY_A_SPLIT = "the option split gives ones that are valid after selection."
_TREATMENT_NOTES = {
    "conditional": f"{_SAME_DATA}. P-values and intervals are conditional on that choice, and too "
    f"optimistic for weak edges; {_TRY_A_SPLIT}",
    "averaged": f"{_SAME_DATA}, and the standard errors allow for that: each edge's error includes "
    "the chance that it is no edge. Intervals hold on average over the reported edges, not for "
    "each weak one.",
    "thresholded": f"{_SAME_DATA}, and the standard errors allow for that. Intervals hold on "
    "average over the reported edges. An edge was chosen for being significant, so a small p-value "
    "is no further evidence, and an edge that barely passed can show a large one.",
    "approximate": f"{_SAME_DATA}. P-values and intervals are for the weights that fit best on "
    "these edges and any controls. They allow for the misfit but not for the selection, so they "
    f"are optimistic near p = 0.05; {_TRY_A_SPLIT}",
    "split": "The edges were selected on other observations, so p-values and intervals are valid "
    "after selection.",
}


@dataclass(frozen=True)
class AfterSelection(Step):
    """How the standard errors treat the choice of the edges.

    `joint` says that the weights were fitted together, so that each depends on the others.
    """

    treatment: Treatment
    joint: bool = True

    @classmethod
    def of(cls, results: Record) -> "AfterSelection":
        """Return the treatment that the estimator of these results gives."""
        if results.selection == "split":
            return cls("split", joint=results.estimator != "logarithm")
        if results.estimator == "logarithm" and results.probabilities is not None:
            return cls("thresholded", joint=False)
        if results.approximate and results.estimator != "logarithm":
            return cls("approximate")
        return cls("conditional" if results.probabilities is None else "averaged")

    def describe(self) -> str:
        return _TREATMENTS[self.treatment]

    def note(self) -> str:
        note = _TREATMENT_NOTES[self.treatment]
        if self.treatment == "split" and self.joint:
            note += " If the fit lacks true edges, they are for the best fit without those."
        return note


@dataclass(frozen=True)
class ReferenceLaw(Step):
    """The law behind p-values and intervals: t, or normal if `dof` is infinite."""

    dof: float

    def describe(self) -> str:
        if math.isinf(self.dof):
            return "Tests and intervals use the normal law."
        return f"Tests and intervals use a t law with {self.dof:.0f} degrees of freedom."


@dataclass(frozen=True)
class TestsWithheld(Step):
    """The asymptotic law cannot be trusted. `problem` gives the reason, and then any advice."""

    __test__ = False  # pytest would take the name for that of a class of tests

    problem: str

    def describe(self) -> str:
        reason = self.problem.split(". ")[0].rstrip(".")
        return f"{reason}. No tests or intervals are therefore reported."

    def warning(self) -> str:
        return f"{self.problem} P-values and intervals are withheld."


@dataclass(frozen=True)
class PoorFit(Step):
    """The test of fit rejects a model that is presented as exact."""

    statistic: float
    df: float
    pvalue: float

    def describe(self) -> str:
        return (
            f"The test of fit rejected the model (chi-squared = {self.statistic:.1f} on "
            f"{round(self.df, 1):g} degrees of freedom, p < {POOR_FIT:g}), so the graph is an "
            "approximation."
        )

    def warning(self) -> str:
        return (
            f"The model fits badly (p = {self.pvalue:.2g}): K is not quite a function of a matrix "
            "on this support. Read the graph as an approximation."
        )


@dataclass(frozen=True)
class FewObservations(Step):
    """The sample is too small for the tests to be sure of their level."""

    nobs: int

    def warning(self) -> str:
        return (
            f"The tests are asymptotic. With only {self.nobs} observations, p-values may be too "
            "small and intervals too narrow."
        )


@dataclass(frozen=True)
class FallingLink(Step):
    """The matrix K̂ tends to be smaller where Ŵ is larger."""

    def note(self) -> str:
        return "f mostly falls, so a positive weight stands for a negative entry of K."


def conclusions(results: Record) -> Account:
    """Return the steps that end an account: the graph's size, its scale and its tests."""
    loops = int((results.pairs[:, 0] == results.pairs[:, 1]).sum())
    edges, controls = len(results.pairs) - loops, len(results.control_pairs)
    steps: list[Step] = [GraphSize(edges, loops, controls, results.estimator)]
    if len(results.pairs):
        steps.append(Scaled(results.normalization))
    if results.problem is not None:
        steps.append(TestsWithheld(results.problem))
    elif len(results.pairs):
        if results.selection != "given":
            steps.append(AfterSelection.of(results))
        steps.append(ReferenceLaw(results.df_resid))
        if results.nobs < _FEW_ROWS:
            steps.append(FewObservations(results.nobs))
    test = results.goodness_of_fit
    if test is not None and test.pvalue < POOR_FIT and not results.approximate:
        steps.append(PoorFit(test.statistic, test.df, test.pvalue))
    if _falls(results):
        steps.append(FallingLink())
    return tuple(steps)


def _falls(results: Record) -> bool:
    """Return whether the values of f are negatively correlated with the eigenvalues of Ŵ."""
    if not len(results.pairs) or not len(results.eigenvalues):
        return False
    values, levels = results.eigenvalues.T
    return bool((values - values.mean()) @ levels < 0)
