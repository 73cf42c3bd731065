"""What scoring, selection and inference ask of a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np

from eigengraph._utils.algebra import ConstrainedSystem
from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph.estimation.blocks import Layout
from eigengraph.estimation.selection.inflation import dispersion
from eigengraph.estimation.selection.linearisation import Linearisation
from eigengraph.estimation.settings import MOST_EDGES
from eigengraph.graphs.supports import entries, to_matrix
from eigengraph.observations.base import Observations

AnyFit = TypeVar("AnyFit", bound="WorkingFit")
SearchEnd = Literal["finished", "out of iterations", "out of room", "hopeless", "failed"]


class WorkingFit(ABC):
    """A model of K at given values of its parameters.

    The first block of parameters, "edges", holds the weights on `pairs`. The model names its other
    blocks in `other_sizes`.

    Attributes
    ----------
    discrepancy
        The distance from K̂ in χ² units. It is infinite outside the parameter space.
    residual
        N × N: the standardised residuals of K̂, where the discrepancy is finite.
    converged, iterations
        The outcome of the scoring that ended here.
    search_end
        How the search that found this support ended.
    inverse_information, screen
        What scoring and the search last computed here, for the next stage to use again.
    score_error
        How far, in standard errors, the score may be from the discrepancy's exact gradient.
    """

    observations: Observations
    pairs: IntArray
    weights: FloatArray
    discrepancy: float
    residual: FloatArray
    converged = False
    iterations = 0
    search_end: SearchEnd = "finished"
    inverse_information: Callable[[FloatArray], FloatArray] | None = None
    screen: Any = None
    score_error = 1e-4
    most_pairs = MOST_EDGES

    @property
    def other_sizes(self) -> dict[str, int]:
        """The number of parameters in each block but the edges."""
        return {}

    @property
    def n_profiled(self) -> int:
        """The number of parameters that are fitted in closed form, outside any step."""
        return 0

    @property
    def n_others(self) -> int:
        """The number of parameters that are not weights."""
        return sum(self.other_sizes.values()) + self.n_profiled

    @property
    def layout(self) -> Layout:
        """The places of all blocks in a step or a score."""
        return Layout(edges=len(self.pairs), **self.other_sizes)

    @property
    def roughness(self) -> float:
        """What selection adds to the discrepancy because the fitted f is implausible."""
        return 0.0

    @cached_property
    def dispersion(self) -> float:
        """The noise of a covariance's residuals, over that of Gaussian rows; else 1."""
        if not (self.observations.is_covariance and np.isfinite(self.discrepancy)):
            return 1.0
        return dispersion(self.observations, self.linearise(self.pairs).whitener)

    @abstractmethod
    def linearise(self, pairs: IntArray) -> Linearisation:
        """Return the linear model with a weight for each of `pairs`, in the support or not."""

    @abstractmethod
    def moved(
        self: AnyFit, pairs: IntArray, weights: FloatArray, step: FloatArray | None = None
    ) -> AnyFit:
        """Return the model with these weights, and its other parameters moved by `step`."""

    @abstractmethod
    def refitted_to(self: AnyFit, observations: Observations) -> AnyFit:
        """Return the same model as a starting value for other observations."""

    @abstractmethod
    def constraints(self) -> FloatArray:
        """Return the rows that every step must be orthogonal to."""

    def discrepancy_change(self: AnyFit, trial: AnyFit) -> float:
        """Return the change in discrepancy by which a step to `trial` is judged."""
        return trial.discrepancy - self.discrepancy

    def feasible_share(self, step: FloatArray) -> float:
        """Return the share of `step`, at most all of it, that stays within the bounds."""
        return 1.0

    def active_bounds(self) -> FloatArray:
        """Return a row for each parameter that stands at a bound."""
        return np.zeros((0, len(self.layout)))

    def held(self) -> BoolArray:
        """Return which parameters stay put while pairs are weighed, as far from linear."""
        return np.zeros(len(self.layout), dtype=bool)

    def system(self, information: FloatArray, score: FloatArray) -> ConstrainedSystem:
        """Return the equations of a step, holding still a parameter that would cross its bound.

        `information` is overwritten.
        """
        bounds = self.active_bounds()
        system = ConstrainedSystem(information, self.constraints(), overwrite=not len(bounds))
        if not len(bounds) or self.feasible_share(system.solve(score)) > 0:
            return system
        return ConstrainedSystem(information, np.vstack([self.constraints(), bounds]), True)

    def stepped(self: AnyFit, step: FloatArray) -> AnyFit:
        """Return the model after a step in all of its parameters."""
        count = len(self.pairs)
        return self.moved(self.pairs, self.weights + step[:count], step[count:])

    def on(self: AnyFit, pairs: IntArray) -> AnyFit:
        """Return the model on another support, on which a new pair has the weight 0."""
        matrix = to_matrix(self.pairs, self.weights, self.observations.size)
        return self.moved(pairs, entries(matrix, pairs))
