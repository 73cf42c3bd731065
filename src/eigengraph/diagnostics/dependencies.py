"""Columns that are nearly a linear function of others: centred rows, and summary columns.

Such a relation gives the correlation matrix an eigenvalue far below the rest, and its eigenvector
holds the coefficients. Every pair of columns in the relation then has a partial correlation that
says nothing of the graph. Several relations give as many small eigenvalues.

References
----------
Belsley, Kuh and Welsch (1980), "Regression Diagnostics", chapter 3, for judging which columns take
part by their share of the inverse's diagonal.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.options import listing
from eigengraph.account.steps import Finding
from eigengraph.diagnostics.correlations import Correlations
from eigengraph.diagnostics.wording import some_of
from eigengraph.graphs.supports import Labels
from eigengraph.moments.spectrum import Spectrum
from eigengraph.moments.thin import ThinCovariance
from eigengraph.tables.sample import Sample

#: The ratio of neighbouring eigenvalues that makes a gap. Ordinary real tables stay below it.
_LEAST_GAP = 7
#: With few rows to spare, a gap must also be so large that chance gives it this rarely.
_CHANCE = 1e-3
#: A column takes part if the relation makes this share of its entry on the inverse's diagonal. Two
#: such columns get a partial correlation of about this size. Around a true hub they get none.
_LEAST_SHARE = 0.2
#: Its coefficient must also have this t statistic.
_LEAST_T = 3.5
#: Two columns that nearly agree are just a strong edge.
_FEWEST_MEMBERS = 3
#: Fewer columns among others that cancel are more likely a balance, as of flows, than centred rows.
_FEWEST_CENTRED = 5
#: A summary's standardised coefficient is √m times those of its m independent parts.
_DOMINANCE = 1.5
#: Where this share of the columns is seen to take part, the relation is put down to all of them.
_NEARLY_ALL = 0.8
#: Eigenvalues below the first are rounding errors of 0, as are shares of variance below the second.
_EXACT, _NONE_LEFT = 1e-12, 1e-9
#: A column that correlates with one other as highly as this follows it, and sums up nothing.
_COPY = 0.98
#: Rounding, gaps and drifting weights leave a summary at most this share of its variance for each
#: part. A few columns under strong common factors predict each other less well.
_LEFT_BY_A_PART = 0.005
#: The variance of the sum of all columns counts as absent if it is this many times too small.
_LEAST_RATIO = 5
#: That sum must rest on about so many columns, or one negative correlation could explain it.
_FEWEST_SUMMED = 6


@dataclass(frozen=True)
class CentredRows(Finding):
    """Columns have nearly the same sum in every row, as after removing each row's mean."""

    #: The columns of each such sum. There are none if the one sum holds the whole table.
    blocks: tuple[Labels, ...]
    #: The largest variance of a sum, as a share of what independent columns would give.
    variance_ratio: float
    are_positive: bool

    def warning(self) -> str:
        which, option = "The columns", "composition=True"
        if self.blocks:
            which += f" {listing(self.blocks[0])}"
            option = "their list as composition"
        if self.variance_ratio < _NONE_LEFT:
            seen = "are linearly dependent: their sum is constant."
        else:
            seen = (
                f"have a nearly constant sum, with {100 * self.variance_ratio:.2g}% of the "
                "variance that independent columns would give."
            )
        if others := self.blocks[1:]:
            seen += f" The same holds for {some_of([listing(block, 3) for block in others])}."
            option = "a list for each block as composition"
        logs = ", and with log=True too if they are shares" if self.are_positive else ""
        return (
            f"{which} {seen} It seems that the rows were centred, as by subtracting each row's "
            "mean or a global signal. That gives false edges, mostly negative. Use the values "
            f"before centring, or prepare the table with {option}{logs}."
        )


@dataclass(frozen=True)
class SummaryColumns(Finding):
    """A column is nearly a weighted sum of others, as a score or an index is. So may be several."""

    columns: Labels
    #: For each of them, its parts, and the share of its variance that they leave unexplained.
    parts: tuple[Labels, ...]
    unexplained: tuple[float, ...]

    def warning(self) -> str:
        if self.unexplained[0] < _NONE_LEFT:
            fit = "so that they are linearly dependent"
        else:
            fit = f"which leave only {100 * self.unexplained[0]:.2g}% of its variance unexplained"
        seen = (
            f"Column {self.columns[0]!r} looks like a summary of {listing(self.parts[0])}, {fit}."
        )
        remedy = f"If it was computed from them, leave it out with exclude={self.columns[0]!r}."
        if len(self.columns) > 1:
            pairs = zip(self.columns[1:], self.parts[1:], strict=True)
            others = [f"{column!r}, of {listing(parts, 3)}" for column, parts in pairs]
            seen += f" The same holds for {some_of(others)}."
            remedy = f"If they were computed so, leave them out with exclude={[*self.columns]!r}."
        return (
            f"{seen} A total, a score or an index is joined to all its parts, and gives false "
            f"edges between them. {remedy}"
        )


@dataclass(frozen=True, eq=False)
class _Relation:
    """A combination of the standardised columns that hardly varies, and the columns that count."""

    coefficients: FloatArray
    variance: float
    members: IntArray

    def is_centring(self, spread: FloatArray) -> bool:
        """Tell whether enough members enter with one sign, and alike on either scale."""
        coefficients = self.coefficients[self.members]
        if len(self.members) < min(_FEWEST_CENTRED, len(spread)) or np.ptp(np.sign(coefficients)):
            return False
        raw = np.abs(coefficients) / spread[self.members]
        return self._dominant() is None or raw.max() < _DOMINANCE * raw.min()

    def summary(self, spectrum: Spectrum) -> int | None:
        """Return the member that stands out by its size or its sign, and copies no other."""
        column = self._dominant()
        if column is None:
            is_positive = self.coefficients[self.members] > 0
            fewer = min(self.members[is_positive], self.members[~is_positive], key=len)
            if len(fewer) != 1:
                return None
            column = int(fewer[0])
        parts = self.members[self.members != column]
        if self.unexplained(column) > _LEFT_BY_A_PART * len(parts):
            return None
        correlations = spectrum.vectors[parts] @ (spectrum.values * spectrum.vectors[column])
        return column if np.abs(correlations).max() < _COPY else None

    def unexplained(self, column: int) -> float:
        """Return the share of a member's variance that the other columns leave."""
        return float(self.variance / self.coefficients[column] ** 2)

    def _dominant(self) -> int | None:
        sizes = np.abs(self.coefficients[self.members])
        second, largest = np.sort(sizes)[-2:]
        return int(self.members[sizes.argmax()]) if largest > _DOMINANCE * second else None


def near_dependencies(sample: Sample, correlations: Correlations) -> list[Finding]:
    """Return the findings of centred rows and of summary columns."""
    if len(sample.labels) < _FEWEST_MEMBERS:
        return []
    spectrum, count = _spectrum_and_count(sample, correlations)
    findings = [] if spectrum is None else _in_spectrum(sample, spectrum, count)
    if not findings and not sample.blocks:
        findings = _constant_sum(sample, correlations)
    if not findings and not sample.blocks and spectrum is None:
        findings = _summary_of_all(sample)
    return findings


def _in_spectrum(sample: Sample, spectrum: Spectrum, count: float) -> list[Finding]:
    """Return what the relations below a gap in the spectrum of `count` rows show."""
    known = len(sample.blocks)
    # The log-ratios of a composition have an eigenvalue 0 for each block, which is allowed for.
    values, vectors = spectrum.values[known:].clip(_EXACT**2), spectrum.vectors[:, known:]
    spare = count - 1 - len(values)
    small = _count_below_gap(values.clip(_EXACT), spare)
    if not small:
        return []
    relations = _relations(values, vectors, small, spare)
    # A cluster of columns that follow a few common factors has nearly as many relations as columns.
    involved = {k for relation in relations for k in relation.members.tolist()}
    if len(involved) < 2 * len(relations) + 1:
        return []
    centred = [relation for relation in relations if relation.is_centring(spectrum.spread)]
    summaries = {
        column: relation
        for relation in relations
        if relation not in centred and (column := relation.summary(spectrum)) is not None
    }
    findings: list[Finding] = []
    if centred:
        ratio = max(one.variance / float(np.sum(one.coefficients**2)) for one in centred)
        findings.append(_centred_rows(sample, [one.members for one in centred], ratio))
    if summaries:
        findings.append(_summary_columns(sample.labels, summaries))
    return findings


def _spectrum_and_count(
    sample: Sample, correlations: Correlations
) -> tuple[Spectrum | None, float]:
    """Return the spectrum to examine and its effective number of rows; None if they are too few."""
    size, weights = len(sample.labels) - len(sample.blocks), sample.weights
    if sample.ordinal is None:
        count = _effective_count(weights) * sample.nobs / sample.count
        if sample.incomplete:
            count *= np.mean(~np.isnan(sample.values), axis=0).min()
        return (correlations.spectrum if count >= size + 2 else None), count
    # A score is linear in the codes of its items, not in their latent variables.
    complete = ~np.isnan(sample.values).any(axis=1)
    rows, weights = sample.values[complete], weights[complete]
    if len(rows) < size + 2 or not np.ptp(rows, axis=0).all():
        return None, len(rows)
    count = _effective_count(weights)
    covariance = np.cov(rows, rowvar=False, aweights=weights)
    return (Spectrum.of_matrix(covariance) if count >= size + 2 else None), count


def _effective_count(weights: FloatArray) -> float:
    """Return Kish's number of equally weighted rows."""
    return float(weights.sum() ** 2 / (weights @ weights))


def _count_below_gap(values: FloatArray, spare: float) -> int:
    """Return how many of the rising eigenvalues lie below the last gap among the lowest third.

    With d rows to spare, chance makes the two smallest eigenvalues differ by a ratio above t with a
    probability of the order of t^(−(d + 1)/2).
    """
    least = max(_LEAST_GAP, (10 / _CHANCE) ** (2 / (spare + 1)))
    most = max(len(values) // _FEWEST_MEMBERS, 1)
    gaps = np.flatnonzero(values[1 : most + 1] >= least * values[:most])
    return int(gaps[-1]) + 1 if len(gaps) else 0


def _relations(
    values: FloatArray, vectors: FloatArray, small: int, spare: float
) -> list[_Relation]:
    """Return the relations in the first `small` eigenvectors that have enough members.

    Those eigenvectors mix the relations. A pivoted QR decomposition picks the column that weighs
    most in each, and each relation is then written without the other relations' pivots.
    """
    basis = vectors[:, :small]
    pivots = scipy.linalg.qr(basis.T, mode="r", pivoting=True)[1][:small]
    mixing = np.linalg.inv(basis[pivots])
    variances = values[:small] @ mixing**2
    # What the inverse's diagonal would be without these relations.
    remainder = vectors[:, small:] ** 2 @ (1 / values[small:])
    least = max(_LEAST_SHARE / (1 - _LEAST_SHARE), _LEAST_T**2 / spare)
    relations = []
    for place in np.argsort(pivots):
        coefficients, variance = basis @ mixing[:, place], variances[place]
        members = np.flatnonzero(coefficients**2 / max(variance, _EXACT) > least * remainder)
        if len(members) >= _FEWEST_MEMBERS:
            relations.append(_Relation(coefficients, float(variance), members))
    return relations


def _centred_rows(sample: Sample, blocks: list[IntArray], ratio: float) -> CentredRows:
    are_positive = not (sample.values[:, blocks[0]] < 0).any()
    if len(blocks) == 1 and len(blocks[0]) >= _NEARLY_ALL * len(sample.labels):
        blocks = []
    named = tuple(tuple(sample.labels[k] for k in block) for block in blocks)
    return CentredRows(named, float(ratio), are_positive)


def _summary_columns(labels: Labels, relations: dict[int, _Relation]) -> SummaryColumns:
    items = sorted(relations.items())
    return SummaryColumns(
        columns=tuple(labels[column] for column, _ in items),
        parts=tuple(tuple(labels[k] for k in one.members if k != column) for column, one in items),
        unexplained=tuple(one.unexplained(column) for column, one in items),
    )


def _constant_sum(sample: Sample, correlations: Correlations) -> list[Finding]:
    """Look whether the sum of all columns varies far less than most combinations of them do.

    Since that one direction is known beforehand, this needs neither a gap nor many rows.
    """
    covariance = correlations.covariance
    if sample.ordinal is not None:  # it is the codes that would have been centred
        covariance = np.cov(sample.filled(), rowvar=False, aweights=sample.weights)
    variances = covariance.diagonal()
    if variances.sum() ** 2 < _FEWEST_SUMMED * (variances @ variances):
        return []
    is_thin = isinstance(covariance, ThinCovariance)
    of_sum = np.sum(covariance.root.sum(axis=1) ** 2) if is_thin else covariance.sum()
    ratio = float(of_sum / variances.sum())
    least = _least_ratio(sample)
    if least * ratio >= 1:
        return []
    # Common factors and close neighbours may cancel in the sum, but the rest of the columns cannot.
    eigenvalues = correlations.spectrum.values[correlations.spectrum.values > _NONE_LEFT]
    if least * ratio >= np.median(eigenvalues) * len(eigenvalues) / len(variances):
        return []
    return [_centred_rows(sample, [np.arange(len(variances))], ratio)]


def _summary_of_all(sample: Sample) -> list[Finding]:
    """Look for a summary of all other columns, where the rows are too few for a spectrum.

    It follows their sum far more closely than any other column does. Unlike a true hub, it also
    leaves them with a constant sum once it is regressed out of each.
    """
    values = sample.filled()
    centred = values - values.mean(axis=0)
    squares, sums = np.einsum("ti,ti->i", centred, centred), centred.sum(axis=1)
    # For each column, the sum of squares of the others' sum, and what the column leaves of it.
    products = sums @ centred
    others = sums @ sums - 2 * products + squares
    left = (others - (products - squares) ** 2 / squares).clip(0)
    best = int(np.argmin(left))
    separately = np.sum(squares - (centred[:, best] @ centred) ** 2 / squares[best])
    if _least_ratio(sample) * left[best] >= min(separately, np.partition(left, 1)[1]):
        return []
    parts = tuple(label for k, label in enumerate(sample.labels) if k != best)
    return [SummaryColumns((sample.labels[best],), (parts,), (float(left[best] / others[best]),))]


def _least_ratio(sample: Sample) -> float:
    """Return how many times too small one of N variances must be, to be put down to a relation.

    Chance makes a variance on d degrees of freedom t times too small about t^(−d/2) of the time.
    """
    dof = max(min(sample.nobs, _effective_count(sample.weights)) - 2, 1)
    return max(_LEAST_RATIO, (len(sample.labels) / _CHANCE) ** (2 / dof))
