"""Regressions for each node in turn, which propose its neighbours."""

from itertools import combinations

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray

#: A regression needs so many rows for each regressor.
_ROWS_PER_REGRESSOR = 4
#: A column with less of its variance left is a combination of the chosen ones, up to rounding.
_EXPLAINED = 1e-8
#: The refits of a trimmed regression, by when its outliers have nearly always settled.
_REFITS = 4
#: The weight of a node's absent pairs, which decide only what the other pairs leave open.
_TIE_BREAK = 1e-4


def forward_regressions(
    correlations: FloatArray, allowed: BoolArray, nobs: int, penalty: float
) -> tuple[FloatArray, FloatArray]:
    """Regress each node on the neighbours that forward selection finds.

    Returns the N × N coefficients, with a row for each response, and the N residual variances. A
    neighbour enters if its likelihood ratio exceeds `penalty`.
    """
    coefficients = np.zeros(correlations.shape)
    for node, row in enumerate(allowed):
        chosen = _forward_selection(correlations, node, row, nobs, penalty)
        gram = correlations[np.ix_(chosen, chosen)]
        coefficients[node, chosen] = np.linalg.solve(gram, correlations[node, chosen])
    return coefficients, 1 - np.sum(coefficients * correlations, axis=1)


def _forward_selection(
    correlations: FloatArray, node: int, allowed: BoolArray, nobs: int, penalty: float
) -> list[int]:
    """Return the regressors in the order in which they enter."""
    chosen: list[int] = []
    # Given the chosen columns: every column's variance, and its covariance with the response.
    variances, covariances = np.ones(len(allowed)), correlations[node].copy()
    components = np.zeros((0, len(allowed)))
    while len(chosen) < nobs // _ROWS_PER_REGRESSOR and variances[node] > _EXPLAINED:
        usable = allowed & (variances > _EXPLAINED)
        squares = np.zeros(len(allowed))  # the squared partial correlations with the response
        squares[usable] = covariances[usable] ** 2 / (variances[usable] * variances[node])
        best = int(squares.argmax())
        if -(nobs - len(chosen)) * np.log1p(-min(squares[best], 1 - 1e-12)) <= penalty:
            break
        component = correlations[best] - components[:, best] @ components
        component /= np.sqrt(variances[best])
        variances -= component**2
        covariances -= component * component[node]
        components = np.vstack([components, component])
        chosen.append(best)
    return chosen


def rival_neighbours(
    scores: FloatArray, errors: FloatArray, shifts: FloatArray, graph: BoolArray, penalty: float
) -> list[tuple[int, BoolArray]]:
    """Return the nodes that other neighbours may suit, each with those, the most promising first.

    `scores` are the N × N weights over their `errors`. A node's weights are known only up to a
    combination of the N × r `shifts`. A pair costs its squared score or, as an edge, the `penalty`.
    A rival differs from `graph` in more than one edge, and costs at most one edge more.
    """
    found = []
    for node in np.flatnonzero(graph.any(axis=1)).tolist():
        others = np.arange(len(graph)) != node
        own, present = np.where(others, scores[node], 0), graph[node] & others
        design = np.where(others[:, None], shifts / errors[node][:, None], 0)
        squares = _trimmed_fits(own, design, present, penalty)
        costs = np.minimum(squares, penalty).sum(axis=1) - np.minimum(own**2, penalty).sum()
        costs[np.sum((squares > penalty) != present, axis=1) < 2] = np.inf
        if costs.min() < penalty:
            found.append((costs.min(), node, squares[costs.argmin()] > penalty))
    return [(node, neighbours) for _, node, neighbours in sorted(found)]


def _trimmed_fits(
    response: FloatArray, design: FloatArray, present: BoolArray, penalty: float
) -> FloatArray:
    """Return the squared residuals of regressions that leave out those above `penalty`.

    `response` and `present` have shape (N,), and `design` (N, r).
    The result has a row for each start: the fits to one, to two and to all of the `present` values.
    """
    size, width = design.shape
    places = np.flatnonzero(present)
    starts = [places, *places[:, None], *(combinations(places, 2) if width > 1 else ())]
    used = np.zeros((len(starts), size), dtype=bool)
    for row, start in zip(used, starts, strict=True):
        row[list(start)] = True
    products = (design[:, :, None] * design[:, None]).reshape(size, -1)
    ridge = 1e-12 * np.sum(design**2) * np.eye(width)
    for _ in range(_REFITS):
        weights = np.where(used, 1.0, 0.0) + np.where(present, 0.0, _TIE_BREAK)
        grams = (weights @ products).reshape(-1, width, width) + ridge
        slopes = np.linalg.solve(grams, (weights * response @ design)[:, :, None])[:, :, 0]
        squares = (response - slopes @ design.T) ** 2
        used = squares < penalty
    return squares
