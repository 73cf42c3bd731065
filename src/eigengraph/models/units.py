"""The independent units of groups that are to be compared."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from eigengraph._utils.arrays import FloatArray, IntArray, correlations_of
from eigengraph._utils.errors import InputError
from eigengraph._utils.pairs import blocks, triangle
from eigengraph.estimation.groups.units import Units, totals
from eigengraph.estimation.logarithm.matrix import null_directions
from eigengraph.moments.incomplete import em_influences
from eigengraph.noise.long_run import Window, effective_count
from eigengraph.observations.covariance import Covariance
from eigengraph.observations.groups import differences
from eigengraph.observations.moments import Moments
from eigengraph.observations.sample import Sample

#: Units are merged at random down to this many, which moves a standard error by about 1%; or until
#: units × pairs are this many numbers; but never to fewer than the last number in a group.
_MOST_UNITS, _MOST_NUMBERS, _FEWEST_UNITS = 6000, 50_000_000, 50
#: Gaussian noise is spread over at most so many units. That is exact up to 44 nodes.
_GAUSSIAN_UNITS = 1000
#: A stretch of a series is this many times its window, which is unbiased only on average over the
#: pairs, whereas the largest statistic comes from the pairs with the most memory.
_WINDOWS_IN_STRETCH = 2
#: Stretches are shortened if a series would have fewer than this many.
_FEWEST_STRETCHES = 8


def units_of(
    groups: Sequence[Covariance], people: Sequence[IntArray] | None, rng: np.random.Generator
) -> list[Units]:
    """Return the units of each group.

    For paired groups, `people` numbers each row of each table, the same person by the same number.
    """
    size, count = groups[0].size, len(groups)
    most = max(min(_MOST_UNITS, _MOST_NUMBERS // len(triangle(size)[0])), _FEWEST_UNITS * count)
    samples = {k: _rows(group) for k, group in enumerate(groups) if not is_gaussian(group)}
    owners = {}
    if samples:
        numbers = people and [people[k][sample.positions] for k, sample in samples.items()]
        joined = _owners([groups[k] for k in samples], list(samples.values()), numbers)
        owners = dict(zip(samples, _merged(joined, most, rng), strict=True))
    start = 1 + max((numbers.max() for numbers in owners.values()), default=0)
    return [
        _from_rows(group, samples[k], owners[k])
        if k in samples
        else _gaussian(group, min(most // count, _GAUSSIAN_UNITS), start + k * _GAUSSIAN_UNITS)
        for k, group in enumerate(groups)
    ]


def is_gaussian(group: Covariance) -> bool:
    """Tell whether the noise follows from the covariance alone, without the rows."""
    group._require_rows()
    return group.cov_type == "gaussian" and not group._incomplete


def _rows(group: Covariance) -> Sample:
    moments = group._moments[0]
    return (
        differences(moments.sample) if moments.by_em and moments.sample.within else moments.sample
    )


def _window(group: Covariance) -> Window:
    return group._dependence if isinstance(group._dependence, Window) else Window()


def _owners(
    groups: list[Covariance], samples: list[Sample], people: Sequence[IntArray] | None
) -> list[IntArray]:
    """Number the sets of rows that a person, a cluster or a stretch of time ties together."""
    windows = [_window(group) for group in groups]
    length = _WINDOWS_IN_STRETCH * max((window.lags + 1) * window.stride for window in windows)
    counts = [len(sample.weights) for sample in samples]
    serial = [window != Window() for window in windows]
    if people is None:
        own = [np.arange(count) for count in counts]
        own = [_stretches(n, length) if cut else n for n, cut in zip(own, serial, strict=True)]
        numbers = np.concatenate([n + sum(counts[:k]) for k, n in enumerate(own)])
    else:
        numbers = np.concatenate(people)
        numbers = _stretches(numbers, length) if any(serial) else numbers
    clusters = [
        sample.groups if group.cov_type == "cluster" else np.arange(count)
        for group, sample, count in zip(groups, samples, counts, strict=True)
    ]
    starts = np.cumsum([numbers.max() + 1, *(np.max(one) + 1 for one in clusters)])  # type: ignore[arg-type]
    others = np.concatenate([one + start for one, start in zip(clusters, starts, strict=False)])
    ties = sparse.coo_array((np.ones(len(numbers)), (numbers, others)), (starts[-1],) * 2)
    components = connected_components(ties, directed=False)[1][numbers]
    return np.split(np.unique(components, return_inverse=True)[1], np.cumsum(counts)[:-1])


def _stretches(numbers: IntArray, length: int) -> IntArray:
    count = numbers.max() + 1
    return numbers * min(max(count // length, _FEWEST_STRETCHES), count) // count


def _merged(owners: list[IntArray], most: int, rng: np.random.Generator) -> list[IntArray]:
    """Merge owners that appear in the same groups, until about `most` units are left."""
    present = np.zeros((1 + max(numbers.max() for numbers in owners), len(owners)), bool)
    for k, numbers in enumerate(owners):
        present[numbers, k] = True
    if present.sum() <= most:
        return owners
    patterns = np.unique(present @ 2.0 ** np.arange(len(owners)), return_inverse=True)[1]
    merged, start = np.zeros(len(present), np.intp), 0
    for pattern, count in enumerate(np.bincount(patterns)):
        slots = min(count, max(most * count // present.sum(), most // (4 * len(owners))))
        merged[patterns == pattern] = start + rng.permutation(count) % slots
        start += slots
    return [merged[numbers] for numbers in owners]


def _filled(group: Covariance) -> tuple[FloatArray, FloatArray]:
    """Return the correlations, with the eigenvalue 1 along what a composition does not show.

    With them come the divisors that take the unscaled columns to their scale.
    """
    matrix, spread = correlations_of(group.operator), np.sqrt(np.diag(group.operator))
    if group.blind is not None:
        unknown = null_directions(group.blind, spread)
        matrix = matrix + unknown @ unknown.T
    return correlations_of(matrix), spread * np.sqrt(np.diag(matrix)) / group._factors()


def _gaussian(group: Covariance, count: int, start: int) -> Units:
    inflation = 1.0
    if group._sample is not None:
        inflation = group._sample.count / effective_count(group._sample.weights)
    correlations, spread = _filled(group)
    return Units(
        matrix=correlations,
        nobs=group.nobs,
        masses=np.full(count, group.nobs / count),
        owners=start + np.arange(count),
        inflation=inflation,
        **_doubts(
            group, spread, 1 / (group.nobs - 1) + (len(triangle(group.size)[0]) >= count) / count
        ),
    )


def _from_rows(group: Covariance, sample: Sample, row_owners: IntArray) -> Units:
    owners, places = np.unique(row_owners, return_inverse=True)
    if len(owners) < 2:
        raise InputError("The clusters and the pairs tie all rows of a group together.")
    members = _members(places, _window(group))
    shares = sparse.csc_array(members * sample.weights)
    masses, moments = shares @ np.ones(len(places)), group._moments[0]
    correlations, spread = _filled(group)
    noise: dict[str, Any]
    if moments.latent is None and not moments.by_em:
        noise = {"rows": (sample.values - moments.mean) / spread, "shares": shares}
    else:
        units = np.outer(spread, spread)[triangle(group.size)]
        noise = {"influences": _influences(moments, sample, members) / units}
    # Products of normal variables have an excess kurtosis of 6, which costs degrees of freedom.
    doubt = 1 / max(effective_count(masses) - 1, 1) + 3 / group.nobs
    return Units(
        matrix=correlations,
        nobs=group.nobs,
        masses=masses,
        owners=owners,
        single_rows=len(owners) == len(places),
        inflation=1 / (1 - sample.spent),
        **noise,
        **_doubts(group, spread, doubt),
    )


def _members(places: IntArray, window: Window) -> sparse.csc_array:
    """Return the part of each row in each unit. Prewhitening shifts some across their borders."""
    rows, gain = np.arange(len(places)), window.persistence / (1 - window.persistence)
    later = places[np.minimum(rows + window.stride, len(rows) - 1)]
    parts = np.repeat([1 + gain, -gain], len(rows))
    return sparse.csc_array((parts, (np.r_[places, later], np.r_[rows, rows])))


def _influences(moments: Moments, sample: Sample, members: sparse.csc_array) -> FloatArray:
    weights, latent = sample.weights, moments.latent
    if latent is None:
        fitted = moments.mean, moments.covariance, moments.blind
        return em_influences(sample.values, weights, *fitted, lambda rows: totals(members, rows))
    parts = blocks(len(weights), len(latent.matrix) ** 2)
    return totals(members, (latent.influence(part) * weights[part, None] for part in parts))


def _doubts(group: Covariance, spread: FloatArray, doubt: float) -> dict[str, Any]:
    """Return the degrees of freedom, 1/`doubt` at most, and any noise between imputations."""
    count = len(group._moments)
    if count < 2:
        return {"dof": 1 / doubt}
    places = triangle(group.size)
    matrices = np.array([one.covariance[places] for one in group._moments])
    between = (matrices - matrices.mean(axis=0)) / np.outer(spread, spread)[places]
    further = max(1 / group.noise.dof - 1 / group.nobs, 0) if group.cov_type != "cluster" else 0
    return {
        "between": between * np.sqrt((1 + 1 / count) / (count - 1)),
        "dof": 1 / (doubt + further),
        "imputation_dof": 1 / further if further else np.inf,
    }
