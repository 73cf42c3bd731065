"""Dependent rows as independent units, which can be permuted, flipped or left out.

`Window.terms` overlaps its stretches of time, which is more precise but gives terms that depend on
each other. The stretches here do not overlap.
"""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.progress import advance
from eigengraph.noise.long_run import Window

#: A stretch of a series is this many times its window, which is unbiased only on average over the
#: pairs, whereas the largest statistic comes from the pairs with the most memory.
_WINDOWS_IN_STRETCH = 2
#: Stretches are shortened if a series would have fewer than this many, too few for a variance.
_FEWEST_STRETCHES = 8


def stretch_length(windows: Iterable[Window]) -> int:
    """Return the number of rows in a stretch that is long enough for each of these windows."""
    return _WINDOWS_IN_STRETCH * max((window.lags + 1) * window.stride for window in windows)


def stretches(numbers: IntArray, length: int) -> IntArray:
    """Return the stretch of each time in `numbers`, for equal stretches of about `length` times.

    Times and stretches are both numbered from 0.
    """
    times = numbers.max() + 1
    count = min(max(times // length, _FEWEST_STRETCHES), times)
    return numbers * count // times


def shortfall(window: Window, length: float) -> float:
    """Return the factor by which squared totals of stretches of `length` rows are too small.

    They leave out the covariances across the borders. For an AR(1) with the window's persistence φ,
    a total of L terms has 1 − 2φ (1 − φᴸ)/((1 − φ²) L) times the long-run variance.
    """
    phi, terms = window.persistence, max(length / window.stride, 1)
    return 1 / (1 - 2 * phi * (1 - phi**terms) / ((1 - phi**2) * terms))


def unit_totals(shares: sparse.csc_array, pieces: Iterable[FloatArray]) -> FloatArray:
    """Return the totals (units, m) of rows that arrive in consecutive pieces (b, m).

    `shares` is units × rows, and holds the weight of each row in each unit.
    """
    total, start = np.zeros((0, 0)), 0
    for piece in pieces:
        advance("computing standard errors")
        if not start:
            total = np.zeros((shares.shape[0], piece.shape[1]), piece.dtype)
        part = shares[:, start : start + len(piece)].tocsr().astype(piece.dtype)
        touched = np.flatnonzero(np.diff(part.indptr))
        total[touched] += part[touched] @ piece
        start += len(piece)
    return total
