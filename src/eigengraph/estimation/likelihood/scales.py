"""The block of the columns' scales: the diagonal D in K = D f(W) D."""

from dataclasses import dataclass

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph.estimation.selection.linearisation import Derivatives

#: A longer step in the logarithm of a scale is cut, so that a wild trial cannot overflow.
_LONGEST_STEP = 20


@dataclass(frozen=True)
class Scales:
    """The diagonal of D. Its parameters are the N logarithms, or one for all if `common`."""

    values: FloatArray
    common: bool = False

    def __len__(self) -> int:
        return 1 if self.common else len(self.values)

    def moved(self, step: FloatArray) -> "Scales":
        return Scales(
            self.values * np.exp(np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)), self.common
        )

    def shared(self) -> "Scales":
        """Return one common scale, at the geometric mean of these."""
        return Scales(np.full(len(self.values), np.exp(np.log(self.values).mean())), True)

    def derivatives(self, eigenvalues: FloatArray, logs: FloatArray) -> Derivatives:
        """A scale acts like a self-loop with the kernel (fₐ + f_b)/√(fₐ f_b)."""
        size = len(logs)
        if self.common:
            return Derivatives([], np.full((1, size), 2.0))
        loops = np.repeat(np.arange(size), 2).reshape(-1, 2)
        kernel = 2 * np.cosh((logs[:, None] - logs) / 2)
        return Derivatives([(loops, kernel)], np.zeros((0, size)))
