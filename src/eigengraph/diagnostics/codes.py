"""Numbers that look like codes for a missing value, such as 99 among answers from 1 to 5.

A value is suspect only if it is a customary code and also lies apart from the rest of its column,
so a 99 among percentages or ages passes. Nothing is changed: the user is warned.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import product

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph._utils.options import listing
from eigengraph.account.steps import Finding
from eigengraph.diagnostics.correlations import Correlations
from eigengraph.graphs.supports import Labels
from eigengraph.tables.sample import Sample

_REPEATED_DIGITS = [digit * (10**length // 9) for digit in range(5, 10) for length in range(2, 10)]
_BELOW_NINES = [10**length - k for length in range(2, 10) for k in range(2, 6)]  # 98, 997, ...
_DECIMALS = [99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99]
_LONG = [*_REPEATED_DIGITS, *_BELOW_NINES, *_DECIMALS]
_CODES = np.array([7, 8, 9, *range(-9, 0), *_LONG, *np.negative(_LONG), -32767, -32768, 1e20])

#: A rating scale has at most the levels 0 to 10.
_MOST_LEVELS = 11
#: A gap that should hold this many values is empty by chance with probability exp(−10).
_EXPECTED_IN_GAP = 10
#: A table holds long-tailed counts if this many columns, and this share of them, look like such.
_FEWEST_COUNTS, _LEAST_SHARE_OF_COUNTS = 3, 0.1
#: The largest value of a long-tailed count is at least this many times its mean.
_LONG_TAIL = 4
#: In such a table, the top of a count's tail may by chance be hit by this many rows.
_MOST_TIES = 3


@dataclass(frozen=True)
class LooksLikeMissingCode(Finding):
    """These `columns` hold customary `codes` for a missing value, apart from their other values."""

    codes: tuple[float, ...]
    columns: Labels

    def warning(self) -> str:
        shown, names = ", ".join(f"{code:.10g}" for code in self.codes), listing(self.columns, 20)
        if len(self.codes) == 1:
            return (
                f"The value {shown} in {names} looks like a code for a missing value, but is used "
                "as a number. If it is one, list it in na_values, for all columns or for each."
            )
        return (
            f"The values {shown} in {names} look like codes for missing values, but are used as "
            "numbers. If they are, list them in na_values, for all columns or for each."
        )


def missing_codes(sample: Sample, correlations: Correlations) -> list[LooksLikeMissingCode]:
    """Look for codes in a table, unless `prepare` did so before it transformed the values."""
    table = sample.table
    return [] if table.is_prepared else codes_in(table.values, table.labels)


def codes_in(values: FloatArray, labels: Labels) -> list[LooksLikeMissingCode]:
    """Return a finding for each set of suspect values, naming the columns that hold it."""
    lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
    ends_in_code = np.isin(lowest, _CODES) | np.isin(highest, _CODES)
    if not ends_in_code.any():
        return []
    ordinary = _tops_of_counts(values, lowest, highest)
    found: dict[tuple[float, ...], list[Hashable]] = {}
    for k in np.flatnonzero(ends_in_code & ~ordinary):
        if codes := _suspects(values[:, k]):
            found.setdefault(codes, []).append(labels[k])
    return [LooksLikeMissingCode(codes, tuple(columns)) for codes, columns in found.items()]


def _tops_of_counts(values: FloatArray, lowest: FloatArray, highest: FloatArray) -> BoolArray:
    """Mark the columns whose largest value is an ordinary count, to judge by the other columns.

    The top of a long-tailed count always lies apart, and among many such columns some end in 9 or
    99 by chance. The sign is that others end as high, in values that are no codes.
    """
    seen = ~np.isnan(values)
    means = np.sum(values, axis=0, where=seen) / np.maximum(seen.sum(axis=0), 1)
    are_counts = (lowest >= 0) & ~np.any(values != np.trunc(values), axis=0, where=seen)
    long_tailed = are_counts & (highest >= np.maximum(_LONG_TAIL * means, _MOST_LEVELS))
    tops = highest[long_tailed & ~np.isin(highest, _CODES)]
    if len(tops) < max(_FEWEST_COUNTS, _LEAST_SHARE_OF_COUNTS * len(highest)):
        return np.zeros(len(highest), dtype=bool)
    ties = np.sum(values == highest, axis=0)
    ordinary: BoolArray = are_counts & (highest <= 2 * tops.max()) & (ties <= _MOST_TIES)
    return ordinary


def _suspects(column: FloatArray) -> tuple[float, ...]:
    """Return the largest set of codes, at either end of the column, that lie apart."""
    levels, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    is_code = np.isin(levels, _CODES)
    low = int(np.cumprod(is_code & (levels < 0)).sum())
    high = int(np.cumprod((is_code & (levels > 0))[::-1]).sum())
    for below, above in sorted(product(range(low + 1), range(high + 1)), key=sum, reverse=True):
        stop = len(levels) - above
        if below >= stop or not below + above:
            continue
        rest, times = levels[below:stop], counts[below:stop]
        if above and not _lies_apart(levels[stop], counts[stop], rest, times):
            continue
        if below and not _lies_apart(levels[below - 1], counts[below - 1], rest[::-1], times[::-1]):
            continue
        return (*levels[:below].tolist(), *levels[stop:].tolist())
    return ()


def _lies_apart(code: float, count: int, levels: FloatArray, counts: IntArray) -> bool:
    """Return whether a code is out of place beside these levels, the last being nearest to it."""
    gap, spread = abs(code - levels[-1]), abs(levels[-1] - levels[0])
    if len(levels) == 1:
        return abs(code) >= 99  # otherwise a variable with two values
    whole = bool((levels == np.trunc(levels)).all())
    scale = whole and len(levels) <= _MOST_LEVELS and counts.sum() >= 2 * len(levels)
    # A skewed variable can reach 88 or 99 once, but hardly -99 or 999.
    if abs(code) > 9 and gap > spread and (count > 1 or scale or not 0 < code < 100):
        return True
    # Among fractions, exact repeats are no accident.
    if not whole and code == round(code) and count > 2 and gap > spread / 2:
        return True
    sign_is_odd = code < 0 <= levels.min()
    if sign_is_odd and gap > 1 and code <= -9:
        return True
    if not (scale or (sign_is_odd and count > 1)):
        return False
    # On a scale, ask how many answers the unused levels before the code should have had, if their
    # counts fell geometrically from that of the last level to that of the code.
    empty = min(round(gap / np.median(np.abs(np.diff(levels)))) - 1, 100)
    if empty < 1:
        return False
    return bool(np.geomspace(counts[-1], count, empty + 2)[1:-1].sum() >= _EXPECTED_IN_GAP)
