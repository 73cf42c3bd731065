"""A table that no sparse model fits, so that the default takes the logarithm."""

import numpy as np
import pandas as pd

from drawing import draw


def dense_table(nobs, size=16, seed=0):
    """Rows with strong edges along a chain, and weaker ones of either sign at all other pairs."""
    first, second = np.triu_indices(size, 1)
    upper = 0.5 * np.eye(size, k=1)
    upper[first, second] += 0.12 * np.cos(first * second + 2.0 * second)
    rows = draw(upper + upper.T, np.exp, nobs, seed)
    return pd.DataFrame(rows, columns=[chr(ord("a") + place) for place in range(size)])
