"""Random parts of a sample: of its rows, of its transitions, or of its covariance matrix."""

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray, spectral

#: A block is this many windows long, so that few of its rows depend on those of other blocks.
_WINDOWS_IN_BLOCK = 5
#: Blocks are shortened if a series would have fewer than this many.
_FEWEST_BLOCKS = 10


def consecutive_runs(series: IntArray, present: BoolArray, length: int) -> IntArray:
    """Return the rows of each run of `length` consecutive, present observations of one series."""
    order = np.argsort(series, kind="stable")
    runs = order[np.arange(max(len(order) - length + 1, 0))[:, None] + np.arange(length)]
    return runs[present[runs].all(axis=1) & (series[runs[:, 0]] == series[runs[:, -1]])]


def draw_blocks(
    count: int, lags: int, rng: np.random.Generator, fraction: float, random_rounding: bool = False
) -> BoolArray:
    """Mark a share of `count` consecutive terms, in blocks that outlast a memory of `lags`.

    The number of blocks is rounded to the nearest whole number, or else up or down at random.
    """
    length = max(min(_WINDOWS_IN_BLOCK * (lags + 1), count // _FEWEST_BLOCKS), 1) if lags else 1
    block = (np.arange(count) + rng.integers(length)) // length
    blocks = block[-1] + 1
    places = rng.permutation(blocks) + (rng.random() if random_rounding else 0.5)
    return (places < fraction * blocks)[block]


def draw_groups(
    starts: IntArray, count: int, rng: np.random.Generator, fraction: float
) -> BoolArray:
    """Mark the rows of a share of the groups, which begin at `starts` among `count` rows."""
    chosen = rng.permutation(len(starts)) + rng.random() < fraction * len(starts)
    return np.repeat(chosen, np.diff(starts, append=count))


def split_covariance(
    covariance: FloatArray, counts: tuple[int, int], rng: np.random.Generator
) -> list[FloatArray]:
    """Draw the N × N covariances of two parts of Gaussian rows, given that of all the rows.

    For independent Wishart matrices A₁ and A₂ with the sum A, the matrices A^−½ Aₖ A^−½ have a
    matrix beta law and sum to I. With (n K̂)^½ on both sides they are the parts' sums of squares.
    """
    draws = [_wishart(rng, count, len(covariance)) for count in counts]
    values, vectors = np.linalg.eigh(draws[0] + draws[1])
    spread, axes = np.linalg.eigh(covariance * sum(counts))
    root = spectral(axes, np.sqrt(np.maximum(spread, 0))) @ spectral(vectors, values**-0.5)
    return [root @ draw @ root.T / count for draw, count in zip(draws, counts, strict=True)]


def _wishart(rng: np.random.Generator, dof: int, size: int) -> FloatArray:
    """Draw the sum of squares of `dof` standard normal rows, by Bartlett's factor if it has one."""
    if dof < size:
        rows = rng.standard_normal((dof, size))
        return rows.T @ rows
    factor = np.tril(rng.standard_normal((size, size)), -1)
    np.fill_diagonal(factor, np.sqrt(rng.chisquare(dof - np.arange(size))))
    return factor @ factor.T
