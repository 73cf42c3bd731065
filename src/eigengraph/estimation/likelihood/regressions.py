"""Regressions of each node on the others, which propose the edges of a Markov field."""

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray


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
    while len(chosen) < nobs // 4 and variances[node] > 1e-8:
        usable = allowed & (variances > 1e-8)
        squares = usable * covariances**2 / (variances * variances[node]).clip(1e-300)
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
