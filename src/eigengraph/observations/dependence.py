"""The choice of a covariance's noise: how its rows depend on each other."""

from dataclasses import dataclass, field

import numpy as np

from eigengraph._utils.errors import InputError
from eigengraph._utils.options import as_integer
from eigengraph.account.steps import Finding, Step
from eigengraph.account.works import ANDREWS_MONAHAN, LIANG_ZEGER, NEWEY_WEST, Work
from eigengraph.noise.bandwidth import plain_lags, unbiased_window
from eigengraph.noise.long_run import Clusters, Dependence, Window
from eigengraph.observations.estimate import Estimate
from eigengraph.tables.sample import Sample

#: Up to this many nodes, the noise of a long series is formed from totals of a few rows.
_MOST_POOLED_NODES = 50
#: The window of a wider series is chosen on so many evenly spaced columns, which show its memory.
_MOST_WINDOW_NODES = 1000


@dataclass(frozen=True)
class IndependentRows(Step):
    """The noise is that of independent rows, which are `normal` or have any law."""

    normal: bool

    def describe(self) -> str:
        if self.normal:
            return "The sampling variance of the matrix was that of independent, normal rows."
        return (
            "The sampling variance of the matrix was estimated from the rows' influences on it, "
            "taking them as independent but not as normal."
        )


@dataclass(frozen=True)
class SerialRows(Step):
    """The noise is a Bartlett sum over `lags` lags, after prewhitening by `persistence`.

    Its terms are totals of `stride` rows. `detected` says whether a test chose this kind of noise.
    """

    lags: int
    persistence: float = 0.0
    stride: int = 1
    detected: bool = False

    def describe(self) -> str:
        why = "The rows were taken to be in time order"
        if self.detected:
            why += ", since a test found them serially dependent"
        terms = f" of totals of {self.stride} rows" if self.stride > 1 else ""
        whitening = ""
        if self.persistence:
            whitening = (
                f", after prewhitening with the coefficient {self.persistence:.4f} "
                f"({ANDREWS_MONAHAN})"
            )
        return (
            f"{why}. The sampling variance of the matrix was estimated by a Bartlett window up to "
            f"lag {self.lags}{terms} ({NEWEY_WEST}){whitening}."
        )

    def note(self) -> str:
        if not self.detected:
            return ""
        return (
            "The rows depend on their neighbours, so they are taken to be in time order. Standard "
            "errors and tests allow for that (HAC); cov_type='robust' treats the rows as "
            "independent."
        )

    def cites(self) -> tuple[Work, ...]:
        return (NEWEY_WEST, ANDREWS_MONAHAN) if self.persistence else (NEWEY_WEST,)


@dataclass(frozen=True)
class ClusteredRows(Step):
    """The noise is that of `count` independent groups."""

    count: int

    def describe(self) -> str:
        return (
            f"The sampling variance of the matrix was estimated from the totals of {self.count} "
            f"independent groups, which allows any dependence within a group ({LIANG_ZEGER})."
        )

    def note(self) -> str:
        return f"Standard errors allow for dependence in {self.count} groups."

    def cites(self) -> tuple[Work, ...]:
        return (LIANG_ZEGER,)


@dataclass(frozen=True)
class TimeOrderNotUsed(Step):
    """One of the paper's procedures took serially dependent rows as independent."""

    def note(self) -> str:
        return (
            "The rows depend on their neighbours, but this method treats them as independent "
            "unless it is given cov_type='hac'."
        )


@dataclass(frozen=True)
class OnlyTheMatrix(Step):
    """The rows were not given, so their noise is assumed."""

    def describe(self) -> str:
        return (
            "Only the matrix was given, and its sampling variance was taken to be that of "
            "independent, normal rows."
        )

    def note(self) -> str:
        return (
            "The rows behind the matrix are taken for normal. With heavier tails, standard errors "
            "and p-values are too small."
        )


@dataclass(frozen=True)
class NormalityNotBorneOut(Finding):
    """A matrix came without its rows, and no sparse model fits it."""

    def warning(self) -> str:
        return (
            "Without a sparse model that fits, nothing bears out the normal noise that is assumed "
            "for a matrix. On real tables the intervals are then often too short. Give the rows if "
            "you have them."
        )


@dataclass(frozen=True, eq=False)
class NoiseChoice:
    """The kind of noise, with the `step` that says so. Subsamples keep that of the whole."""

    cov_type: str
    step: Step
    #: The window over a series. Without lags, it stands for independent rows.
    window: Window = field(default_factory=Window)
    #: The last lag of the plain window, which also sets the length of a subsample's blocks.
    maxlags: int = 0

    def dependence(self, sample: Sample | None) -> Dependence:
        """Return how the rows of this sample depend on each other."""
        return _clusters_of(sample) if sample and self.cov_type == "cluster" else self.window


def noise_type(sample: Sample, cov_type: str) -> str:
    """Return the kind of noise that "auto" stands for on this sample, or else the one asked for."""
    if sample.within and sample.incomplete and cov_type not in ("auto", "cluster"):
        raise InputError(
            "With within=True, incomplete rows need cluster-robust noise. Leave out cov_type."
        )
    if cov_type != "auto":
        return cov_type
    if sample.groups is not None:
        return "cluster"
    return "hac" if sample.in_time else "robust"


def choose_noise(estimate: Estimate, asked: str, maxlags: int | None) -> NoiseChoice:
    """Return the noise for the options `cov_type` and `maxlags` of `Covariance`."""
    sample = estimate.sample
    assert sample is not None
    cov_type = noise_type(sample, asked)
    if cov_type == "cluster":
        return NoiseChoice(cov_type, ClusteredRows(len(sample.starts)))
    if cov_type != "hac":
        return independent_rows(cov_type)
    if maxlags is not None:
        lags, count = as_integer(maxlags, "maxlags", 0), len(sample.weights)
        if lags >= count / 2:
            raise InputError(f"maxlags must be below half the {count} rows.")
        return plain_window(lags)
    size = len(sample.labels)
    some = slice(None, None, (size - 1) // _MOST_WINDOW_NODES + 1)
    values = sample.values[:, some]
    centred = np.where(np.isnan(values), 0, values - estimate.mean[some])
    may_stride = size <= _MOST_POOLED_NODES and not sample.incomplete and sample.ordinal is None
    window = unbiased_window(centred, sample.weights, may_stride)
    step = SerialRows(window.lags, window.persistence, window.stride, detected=asked == "auto")
    return NoiseChoice(cov_type, step, window, plain_lags(centred))


def independent_rows(cov_type: str) -> NoiseChoice:
    """Return "robust" or "gaussian" noise."""
    return NoiseChoice(cov_type, IndependentRows(normal=cov_type == "gaussian"))


def plain_window(lags: int) -> NoiseChoice:
    """Return HAC noise by a Bartlett window that is not prewhitened."""
    return NoiseChoice("hac", SerialRows(lags), Window(lags), lags)


def _clusters_of(sample: Sample) -> Clusters:
    """Return the groups with the usual correction G/(G − 1).

    Within groups, the noise is stated for n − G rows, although its totals are of all n.
    """
    count = len(sample.starts)
    if count < 2:
        raise InputError("Cluster-robust standard errors need at least two groups.")
    factor = count / (count - 1)
    if sample.within:
        factor *= 1 - count / sample.count
    return Clusters(sample.starts, factor)
