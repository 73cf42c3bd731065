"""Cutting the groups of a comparison into independent units."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from eigengraph._utils.arrays import FloatArray, IntArray, correlations_of, spectral
from eigengraph._utils.errors import InputError
from eigengraph._utils.pairs import triangle
from eigengraph.noise.influences import InfluenceNoise
from eigengraph.noise.long_run import Window, effective_count
from eigengraph.noise.units import shortfall, stretch_length, stretches, unit_totals
from eigengraph.observations.covariance import Covariance
from eigengraph.observations.units import Units, mixing
from eigengraph.tables.groups import differences
from eigengraph.tables.sample import Sample

#: Units are merged at random down to this many, which moves a standard error by about 1%; or until
#: units × pairs are this many numbers; but never to fewer than the last number in a group.
_MOST_UNITS, _MOST_NUMBERS, _FEWEST_UNITS = 6000, 50_000_000, 50
#: Gaussian noise is spread over at most so many units. That is exact up to 44 nodes.
_GAUSSIAN_UNITS = 1000
#: A product of two normal variables has an excess kurtosis of 6. That adds half of it, over n, to
#: the inverse of the degrees of freedom of a variance.
_HALF_KURTOSIS = 3


def units_of(
    groups: Sequence[Covariance], people: Sequence[IntArray] | None, rng: np.random.Generator
) -> list[Units]:
    """Return the units of each group.

    For paired groups, `people` numbers each row of each table, the same person by the same number.
    """
    entries, count = len(triangle(groups[0].size)[0]), len(groups)
    most = max(min(_MOST_UNITS, _MOST_NUMBERS // entries), _FEWEST_UNITS * count)
    places = [place for place, group in enumerate(groups) if not is_gaussian(group)]
    units: dict[int, Units] = {}
    if places:
        with_rows = [groups[place] for place in places]
        numbers = None if people is None else [people[place] for place in places]
        owners = _owners(with_rows, numbers)
        merged = _merged(owners, most, rng)
        for place, group, own, joined in zip(places, with_rows, owners, merged, strict=True):
            units[place] = _from_rows(group, joined, len(own) / len(np.unique(own)))
    for place, group in enumerate(groups):
        if place not in units:
            start = 1 + max((other.owners.max() for other in units.values()), default=0)
            units[place] = _simulated(group, min(most // count, _GAUSSIAN_UNITS), start, rng)
    return [_with_imputations(units[place], group) for place, group in enumerate(groups)]


def is_gaussian(group: Covariance) -> bool:
    """Tell whether the noise follows from the covariance alone, without the rows."""
    group.require_rows()
    return group.sample is None or (group.cov_type == "gaussian" and not group.sample.incomplete)


def _rows(group: Covariance) -> Sample:
    """Return the rows that K̂ was estimated from. EM within groups works on their differences."""
    moments = group.moments[0]
    if moments.by_em and moments.sample.within:
        return differences(moments.sample)
    return moments.sample


def _window(group: Covariance) -> Window:
    return group.dependence if isinstance(group.dependence, Window) else Window()


def _owners(groups: list[Covariance], people: Sequence[IntArray] | None) -> list[IntArray]:
    """Number the sets of rows that a person, a cluster or a stretch of time ties together."""
    samples, windows = [_rows(group) for group in groups], [_window(group) for group in groups]
    counts = [len(sample.weights) for sample in samples]
    length = stretch_length(windows)
    if people is None:
        own = [
            np.arange(count) if window == Window() else stretches(np.arange(count), length)
            for count, window in zip(counts, windows, strict=True)
        ]
        numbers = _numbered_on(own)
    else:
        numbers = np.concatenate([own[s.positions] for own, s in zip(people, samples, strict=True)])
        if any(window != Window() for window in windows):
            numbers = stretches(numbers, length)
    clusters = [
        sample.groups if group.cov_type == "cluster" and sample.groups is not None else np.arange(n)
        for group, sample, n in zip(groups, samples, counts, strict=True)
    ]
    # Each row is an edge between its person or stretch and its cluster.
    ends = numbers, _numbered_on(clusters) + numbers.max() + 1
    ties = sparse.coo_array((np.ones(len(numbers)), ends), (ends[1].max() + 1,) * 2)
    components = connected_components(ties, directed=False)[1][numbers]
    return np.split(np.unique(components, return_inverse=True)[1], np.cumsum(counts)[:-1])


def _numbered_on(parts: Sequence[IntArray]) -> IntArray:
    """Join arrays of numbers, each raised so that it shares none with the earlier ones."""
    starts = np.cumsum([0, *(part.max() + 1 for part in parts[:-1])])
    return np.concatenate([part + start for part, start in zip(parts, starts, strict=True)])


def _merged(owners: list[IntArray], most: int, rng: np.random.Generator) -> list[IntArray]:
    """Merge owners that appear in the same groups, until about `most` units are left."""
    present = np.zeros((1 + max(numbers.max() for numbers in owners), len(owners)), bool)
    for place, numbers in enumerate(owners):
        present[numbers, place] = True
    if present.sum() <= most:
        return owners
    patterns = np.unique(present @ 2.0 ** np.arange(len(owners)), return_inverse=True)[1]
    # However small a group is beside the others, it keeps a quarter of an equal share.
    fewest = most // (4 * len(owners))
    merged, start = np.zeros(len(present), np.intp), 0
    for pattern, count in enumerate(np.bincount(patterns)):
        slots = min(count, max(most * count // present.sum(), fewest))
        merged[patterns == pattern] = start + rng.permutation(count) % slots
        start += slots
    return [merged[numbers] for numbers in owners]


def _spread(group: Covariance) -> FloatArray:
    """Return the standard deviations of the columns, in the units of the rows."""
    return np.sqrt(np.diag(group.operator)) / group.scale_factors


def _from_rows(group: Covariance, row_owners: IntArray, rows_in_stretch: float) -> Units:
    owners, places = np.unique(row_owners, return_inverse=True)
    if len(owners) < 2:
        raise InputError("The clusters and the pairs tie all rows of a group together.")
    sample, moments, spread = _rows(group), group.moments[0], _spread(group)
    members = sparse.csc_array((np.ones(len(places)), (places, np.arange(len(places)))))
    masses = members @ sample.weights
    units = Units(
        matrix=correlations_of(group.operator),
        nobs=group.nobs,
        masses=masses,
        owners=owners,
        single_rows=len(owners) == len(places),
        inflation=shortfall(_window(group), rows_in_stretch) / (1 - sample.spent),
        dof=1 / (1 / max(effective_count(masses) - 1, 1) + _HALF_KURTOSIS / group.nobs),
    )
    if not (group.latent or moments.sample.incomplete):
        shares = sparse.csr_array(members * sample.weights)
        return replace(units, rows=(sample.values - moments.mean) / spread, shares=shares)
    noise = moments.noise(group.dependence, False)
    assert isinstance(noise, InfluenceNoise)
    totals = unit_totals(members, noise.influences()) * (masses.sum() / noise.count)
    units = replace(units, influences=totals / np.outer(spread, spread)[triangle(group.size)])
    if group.latent and units.single_rows:
        # An influence on a latent correlation depends on the group's own estimate and thresholds.
        # It is small when that estimate is extreme, which no permutation reproduces.
        return replace(units, unseen_dof=units.dof)
    return units


def _simulated(group: Covariance, count: int, start: int, rng: np.random.Generator) -> Units:
    """Return `count` random units, numbered from `start`, that have the group's Gaussian noise.

    That noise is S (A + Aᵀ) S/√n, for the symmetric root S of R and an upper triangular A of
    independent normal numbers, whose variance is 1 off the diagonal and ½ on it.
    """
    size, places = group.size, triangle(group.size)
    values, vectors = np.linalg.eigh(correlations_of(group.operator))
    root = spectral(vectors, np.sqrt(values.clip(0)))
    changes, upper = mixing(count, len(places[0]), rng), np.zeros((size, size))
    changes[:, places[0] == places[1]] *= np.sqrt(0.5)
    for change in changes:
        upper[places] = change
        half = root @ upper @ root
        change[:] = (half + half.T)[places] * np.sqrt(group.nobs)
    inflation = 1.0
    if group.sample is not None:
        inflation = group.sample.count / effective_count(group.sample.weights)
    inverse_dof = 1 / (group.nobs - 1)
    if len(places[0]) >= count:  # the random units then only sample the noise
        inverse_dof += 1 / count
    return Units(
        matrix=correlations_of(group.operator),
        nobs=group.nobs,
        masses=np.full(count, group.nobs / count),
        owners=start + np.arange(count),
        simulated=True,
        influences=changes,
        inflation=inflation,
        dof=1 / inverse_dof,
    )


def _with_imputations(units: Units, group: Covariance) -> Units:
    """Add the noise between any imputations, by Rubin's rule, and its degrees of freedom."""
    count = len(group.moments)
    if count < 2:
        return units
    places, spread = triangle(group.size), _spread(group)
    matrices = np.array([one.covariance[places] for one in group.moments])
    between = (matrices - matrices.mean(axis=0)) / np.outer(spread, spread)[places]
    units = replace(units, between=between * np.sqrt((1 + 1 / count) / (count - 1)))
    inverse_dof = 1 / group.noise.dof - 1 / group.nobs
    if group.cov_type == "cluster" or inverse_dof <= 0:
        return units
    dof, unseen_dof = (1 / (1 / own + inverse_dof) for own in (units.dof, units.unseen_dof))
    return replace(units, dof=dof, unseen_dof=unseen_dof)
