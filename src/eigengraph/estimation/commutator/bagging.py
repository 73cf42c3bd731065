"""The paper's Algorithm 2: backward elimination over many half-samples."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray, contrast
from eigengraph._utils.errors import InputError
from eigengraph._utils.parallel import run_tasks
from eigengraph.account.steps import Account
from eigengraph.estimation.commutator.backward import Refits, eliminate
from eigengraph.estimation.commutator.least_squares import LeastSquares
from eigengraph.estimation.commutator.steps import FailedHalves
from eigengraph.observations.base import Observations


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

    def usable_bounds(
        self, rng: np.random.Generator, count: int, n_jobs: int = 1
    ) -> tuple[dict[int, float], Account]:
        """Return the bound of each usable half-sample by its seed, and a step if any failed."""
        seeds = rng.integers(2**63, size=count).tolist()
        values = list(run_tasks(self.bound, seeds, n_jobs, "half-samples"))
        usable = {s: v for s, v in zip(seeds, values, strict=True) if isinstance(v, float)}
        errors = Counter(str(value) for value in values if isinstance(value, InputError))
        if not errors:
            return usable, ()
        failure = FailedHalves(errors.total(), count, errors.most_common(1)[0][0])
        if not usable:
            raise InputError(failure.warning())
        return usable, (failure,)

    def choose(self, start: tuple[int, float], fewest: int, refit: bool) -> tuple[BoolArray, float]:
        """Which of `pairs` the half-sample of this seed and bound keeps, and that support's score.

        The rule wants the last support within the bound, so the path is scored from its end.
        """
        (seed, bound), whole = start, self.observations
        scored = None if refit else whole.operator
        path = eliminate(self.draw(seed), scored, self.pairs, self.coefficients, fewest)
        for step in range(len(path.dropped), -1, -1):
            dropped = path.dropped[:step]
            score = self._refits.contrast_without(dropped) if refit else float(path.scores[step])
            if score <= bound:
                break
        kept = np.ones(len(self.pairs), dtype=bool)
        kept[dropped] = False
        return kept, score

    @cached_property
    def _refits(self) -> Refits:
        return Refits(self.observations, self.pairs, self.coefficients)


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
    best = sorted(bounds.items(), key=lambda start: start[1])[: math.ceil(2 * math.sqrt(count))]
    task = partial(samples.choose, fewest=fewest, refit=refit)
    choices = list(run_tasks(task, best, n_jobs, "trajectories"))
    shares = np.mean([kept for kept, _ in choices], axis=0)
    # Among the smallest, the one whose edges the others agree with most; then the least score.
    kept, _ = min(choices, key=lambda one: (one[0].sum(), -round(shares @ one[0], 9), one[1]))
    return kept, shares
