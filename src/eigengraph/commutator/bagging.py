"""The paper's Algorithm 2: backward elimination over many half-samples."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np

from eigengraph.arrays import BoolArray, FloatArray, IntArray, contrast
from eigengraph.commutator.backward import eliminate, last_below, refit_contrasts
from eigengraph.commutator.least_squares import LeastSquares
from eigengraph.errors import InputError
from eigengraph.observations.base import Observations
from eigengraph.parallel import run_tasks


@dataclass(frozen=True)
class HalfSamples:
    """Work on the half-sample that a seed draws, starting from the support `pairs`."""

    observations: Observations
    pairs: IntArray
    coefficients: FloatArray

    def draw(self, seed: int) -> Observations:
        return self.observations.subsample(np.random.default_rng(seed))

    def bound(self, seed: int) -> float | InputError:
        """The paper's t: the whole-sample contrast of the half-sample's first estimate."""
        try:
            fit = LeastSquares(self.draw(seed), self.pairs, self.coefficients)
        except InputError as error:
            return error
        return contrast(fit.matrix, self.observations.operator)

    def bounds(
        self, rng: np.random.Generator, count: int, n_jobs: int = 1
    ) -> tuple[dict[int, float], tuple[str, ...]]:
        """The bound of each usable half-sample by its seed, and a note if any was degenerate."""
        seeds = rng.integers(2**63, size=count).tolist()
        values = list(run_tasks(self.bound, seeds, n_jobs, "half-samples"))
        usable = {s: v for s, v in zip(seeds, values, strict=True) if isinstance(v, float)}
        errors = Counter(str(value) for value in values if isinstance(value, InputError))
        if not errors:
            return usable, ()
        note = f"{errors.total()} of {count} half-samples failed. {errors.most_common(1)[0][0]}"
        if not usable:
            raise InputError(note)
        return usable, (note,)

    def choose(self, seed: int, fewest: int, refit: bool) -> tuple[BoolArray, float]:
        """Which of `pairs` this half-sample keeps, and the score of that support."""
        whole = self.observations
        path = eliminate(self.draw(seed), whole.operator, self.pairs, self.coefficients, fewest)
        scores = path.scores
        if refit:
            scores = refit_contrasts(whole, self.pairs, self.coefficients, path.dropped)
        step = last_below(scores, path.scores[0])
        kept = np.ones(len(self.pairs), dtype=bool)
        kept[path.dropped[:step]] = False
        return kept, float(scores[step])


def bag(
    samples: HalfSamples,
    bounds: dict[int, float],
    count: int,
    fewest: int,
    refit: bool,
    n_jobs: int,
) -> tuple[BoolArray, FloatArray]:
    """The smallest support among the 2√count half-samples of least bound, and edge frequencies.

    The bound needs only the first fit, so the other trajectories are never run.
    """
    best = sorted(bounds, key=bounds.__getitem__)[: math.ceil(2 * math.sqrt(count))]
    task = partial(samples.choose, fewest=fewest, refit=refit)
    choices = list(run_tasks(task, best, n_jobs, "trajectories"))
    shares = np.mean([kept for kept, _ in choices], axis=0)
    # Among the smallest, the one whose edges the others agree with most; then the least score.
    kept, _ = min(choices, key=lambda one: (one[0].sum(), -round(shares @ one[0], 9), one[1]))
    return kept, shares
