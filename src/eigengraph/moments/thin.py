"""The covariance of a table with far more columns than rows, kept as the rows themselves."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eigengraph._utils.arrays import FloatArray, IntArray

#: From this many columns on, a table with fewer rows keeps its covariance thin. Below it, the whole
#: matrix is decomposed in well under a second.
FEWEST_COLUMNS = 1000
#: Any number will do that is unlikely to have also generated the data.
_SEED = 1603_08113
#: A correlation so close to ±1 differs from it only by rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class ThinCovariance:
    """The N × N matrix XᵀX for the n × N `root` X. `numpy.asarray` writes it out."""

    root: FloatArray

    def diagonal(self) -> FloatArray:
        return np.einsum("ti,ti->i", self.root, self.root)

    def twins(self) -> IntArray:
        """Return pairs of columns whose correlation is ±1.

        Such columns have the same absolute correlation with a random vector, so they are
        neighbours once the columns are sorted by that.
        """
        standard = self.root / np.sqrt(self.diagonal())
        probe = np.random.default_rng(_SEED).standard_normal(len(standard))
        order = np.argsort(np.abs(probe @ standard))
        standard = standard[:, order]
        correlations = np.einsum("ti,ti->i", standard[:, :-1], standard[:, 1:])
        places = np.flatnonzero(np.abs(np.abs(correlations) - 1) < _ROUNDING)
        return np.sort(np.column_stack([order[places], order[places + 1]]), axis=1)

    def __len__(self) -> int:
        return self.root.shape[1]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return self.root.T @ self.root
