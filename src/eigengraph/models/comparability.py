"""What would make groups of one population seem to differ: their columns' types, or their noise."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.account.steps import Account, Finding, Step, raise_warnings
from eigengraph.account.wording import joined
from eigengraph.observations.covariance import Covariance

#: Median depths count as unequal from this ratio on. The test of strength is the first to lose its
#: level: with 200 rows a group, it rejects about one time in five at a ratio of 1.4.
_DEPTH_RATIO = 1.2
#: With fewer rows than this for each column, much of the weights' bias is left uncorrected. That
#: cancels between groups of one size, but not once their sizes are further apart than the ratio.
_FEW_ROWS, _SIZE_RATIO = 2, 1.25


@dataclass(frozen=True)
class UnlikeColumnTypes(Step):
    """Some columns were ordinal in only some groups, and so are taken as numeric in all."""

    columns: tuple[Hashable, ...]

    def describe(self) -> str:
        return (
            f"The columns {listing(self.columns, len(self.columns))} were ordinal in only some "
            "groups, and so were taken as numeric in all."
        )

    def warning(self) -> str:
        return (
            f"The columns {listing(self.columns)} are ordinal in only some groups. Polychoric and "
            "Pearson correlations cannot be compared, so they are taken as numeric in all. To keep "
            "them ordinal, give every group as Covariance(table, ordinal=[...]) with one list."
        )


@dataclass(frozen=True)
class UnequalDepths(Finding):
    """The groups are compositions of counts, and their median totals are far apart."""

    medians: tuple[float, ...]

    def warning(self) -> str:
        return (
            "The groups differ in sequencing depth: their median row totals are "
            f"{joined([f'{median:.0f}' for median in self.medians])}. Shallow counts are noisier, "
            "which weakens their weights, so groups from one population can seem to differ. Thin "
            "the deeper counts to the same depth, or compare only the abundant parts."
        )


@dataclass(frozen=True)
class UnequalShortGroups(Finding):
    """The smallest group has few rows for the columns, and another group has many more."""

    size: int
    fewest: int
    most: int

    def warning(self) -> str:
        return (
            f"One group has only {self.fewest} rows for {self.size} columns, and another has "
            f"{self.most}. Their weights are then biased by different amounts, so the differences "
            "and the strength test can mislead, though the global test holds. Compare fewer "
            "columns, or groups of one size."
        )


@dataclass(frozen=True)
class ComparedMatrices(Finding):
    """A group was given as a covariance matrix, without its rows."""

    def warning(self) -> str:
        return (
            "The rows behind a matrix are taken for normal. Real rows have heavier tails, and "
            "these tests then often find differences that are not there. Give the rows if you "
            "have them."
        )


def treated_alike(groups: Sequence[Covariance]) -> tuple[list[Covariance], Account]:
    """Return the groups with a column ordinal only if it is so in all that have rows."""
    none = np.zeros(groups[0].size, dtype=bool)
    marks = {
        place: none if group.sample.ordinal is None else group.sample.ordinal
        for place, group in enumerate(groups)
        if group.sample is not None
    }
    alike = list(groups)
    if not marks:
        return alike, ()
    always, ever = np.all(list(marks.values()), axis=0), np.any(list(marks.values()), axis=0)
    columns = tuple(groups[0].labels[k] for k in np.flatnonzero(ever & ~always))
    if not columns:
        return alike, ()
    for place, own in marks.items():
        if np.array_equal(own, always):
            continue
        try:
            alike[place] = groups[place].with_ordinal(always)
        except InputError as error:
            raise InputError(
                f"The columns {listing(columns)} are ordinal in only some groups, and group "
                f"{place + 1} cannot take them as numeric. {error}"
            ) from error
        warned = {step.warning() for step in groups[place].account}
        raise_warnings(step for step in alike[place].account if step.warning() not in warned)
    return alike, (UnlikeColumnTypes(columns),)


def findings_between(groups: Sequence[Covariance]) -> Account:
    """Return the reasons why these groups might differ by chance more often than the tests say."""
    findings: list[Step] = []
    samples = [group.sample for group in groups if group.sample is not None]
    if len(samples) < len(groups):
        findings.append(ComparedMatrices())
    size, counts = groups[0].size, [group.nobs for group in groups]
    if min(counts) < _FEW_ROWS * size and max(counts) > _SIZE_RATIO * min(counts):
        findings.append(UnequalShortGroups(size, min(counts), max(counts)))
    depths = [sample.without_gaps().depths for sample in samples]
    known = [np.nanmedian(depth, axis=0) for depth in depths if depth is not None]
    if len(known) == len(groups) and len({len(medians) for medians in known}) == 1:
        for medians in np.transpose(known):  # one for each block of counts
            if medians.max() >= _DEPTH_RATIO * medians.min():
                findings.append(UnequalDepths(tuple(medians.tolist())))
    return tuple(findings)
