"""Stepwise selection on a quadratic model of the discrepancy."""

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray
from eigengraph._utils.sweep import Sweep, Sweeper
from eigengraph.graphs.priors import Priors

#: Only so many of the weakest edges are offered for a swap, which costs a row of the matrix each.
_SWAP_CANDIDATES = 300
#: A plan has at most so many moves for each pair, in case rounding makes it circle.
_MOVES_PER_PAIR = 3
#: A smaller gain of one move, or of a swap, may be rounding; as may this share of a variance.
_LEAST_GAIN, _LEAST_GAIN_OF_SWAP, _LEAST_VARIANCE = 1e-6, 1e-3, 1e-8


def plan(
    start: Sweep, penalties: FloatArray, priors: Priors, frozen: BoolArray, most: int
) -> list[tuple[int, ...]]:
    """Return greedy drops, additions and swaps that each lower discrepancy + Σ penalties.

    `frozen` pairs stay as they are, and the support grows to no more than `most` pairs.
    """
    sweep = Sweeper(start)
    floor = _LEAST_VARIANCE * np.abs(np.diag(start.matrix))
    frozen, pairs = frozen.copy(), start.pairs
    moves: list[tuple[int, ...]] = []
    for _ in range(_MOVES_PER_PAIR * len(pairs)):
        inside = sweep.inside
        # A pair whose variance rounding has made negative cannot move.
        variance = np.where(inside, -1, 1) * sweep.diagonal
        movable = ~frozen & (variance > np.where(inside == start.inside, floor, 0))
        variance = np.where(movable, variance, np.inf)
        statistics = sweep.values**2 / variance
        weights = np.where(inside, sweep.values, sweep.values / variance)
        negative = priors.wrongly_negative(pairs, weights)
        room = priors.room(pairs[inside])
        fits = (room[pairs].min(axis=1) > 0) & (inside.sum() < most)
        gains = np.where(inside, penalties - statistics, statistics - penalties)
        gains[~movable | (~inside & (negative | ~fits))] = -np.inf
        move: tuple[int, ...]
        forced = np.where(movable & inside & negative, -weights, 0)
        if forced.any():
            move = (int(forced.argmax()),)
            frozen[move] = True
        elif gains.max() > _LEAST_GAIN:
            move = (int(gains.argmax()),)
        else:
            move = _best_swap(sweep, penalties, statistics, movable, room, priors.nonnegative)
        if not move:
            break
        for place in move:
            sweep.toggle(place)
        moves.append(move)
    return moves


def _best_swap(
    sweep: Sweeper,
    penalties: FloatArray,
    statistics: FloatArray,
    movable: BoolArray,
    room: FloatArray,
    nonnegative: bool,
) -> tuple[int, ...]:
    """Return the edge to drop and the pair to add in its place, or () if no swap gains."""
    old, new = np.flatnonzero(movable & sweep.inside), np.flatnonzero(movable & ~sweep.inside)
    if not len(old) or not len(new):
        return ()
    old = old[np.argsort((statistics - penalties)[old])[:_SWAP_CANDIDATES]]
    cross, diagonal = sweep.rows(old)[:, new], sweep.diagonal
    score = sweep.values[new] - cross * (sweep.values[old] / diagonal[old])[:, None]
    variance = diagonal[new] - cross**2 / diagonal[old, None]
    gains = score**2 / variance - penalties[new] + (penalties - statistics)[old, None]
    gains[~(variance > 0)] = -np.inf
    if nonnegative:
        gains[score < 0] = -np.inf
    for ends in sweep.pairs[new].T:
        # A node without room can take the new edge only if the old one ends there too.
        freed = (sweep.pairs[old, :, None] == ends).any(axis=1)
        gains[np.where(freed, room[ends] + 1, room[ends]) <= 0] = -np.inf
    row, column = np.unravel_index(gains.argmax(), gains.shape)
    return (int(old[row]), int(new[column])) if gains[row, column] > _LEAST_GAIN_OF_SWAP else ()
