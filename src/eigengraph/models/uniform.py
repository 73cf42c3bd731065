"""Results of the paper's estimator, on a support that one of its procedures or the user chose."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from eigengraph._utils.arrays import BoolArray, IntArray, blas_threads
from eigengraph.account.steps import Account, Step
from eigengraph.estimation.commutator.uniform import Uniform
from eigengraph.graphs.normalization import LinearNormalization
from eigengraph.graphs.priors import Priors, known_support
from eigengraph.graphs.supports import to_matrix
from eigengraph.models.steps import NotIdentifiable, OtherStepOfPath, Split
from eigengraph.observations.base import Observations
from eigengraph.results.assembly import to_results
from eigengraph.results.results import Results
from eigengraph.theory.rank import is_identifiable


@dataclass(frozen=True, eq=False)
class Selected:
    """How `method` selected among the `allowed` pairs. It holds no rows, so a path can keep it.

    `steps` record the procedure, and `seeds` what it and the normalisation drew.
    """

    method: str
    normalization: LinearNormalization
    allowed: BoolArray
    steps: Account
    seeds: Account

    def results(
        self, observations: Observations, pairs: IntArray, split: Split | None = None
    ) -> Results:
        """Return the estimate on the support `pairs`. After a `split`, other rows selected it."""
        with blas_threads():
            fit = Uniform(self.normalization).estimate(
                observations, known_support(self.allowed, pairs)
            )
            nothing_required = to_matrix(pairs[:0], True, observations.size)
            knowledge = Priors(self.allowed, nothing_required).knowledge
            steps: list[Step] = [knowledge, *self.steps, *fit.account]
            graph = to_matrix(pairs, True, observations.size)
            if len(pairs) and not is_identifiable(graph, self.allowed):
                steps.append(NotIdentifiable())
            if split is not None:
                steps.insert(0, split)
            return to_results(
                replace(fit, account=tuple(steps)),
                observations,
                self.method,
                "selected" if split is None else "split",
                selecting_nobs=0 if split is None else split.selecting,
                seeds=self.seeds,
            )

    def results_on_path(
        self,
        support: Callable[[int], IntArray],
        selected_step: int,
        observations: Observations,
        step: int,
    ) -> Results:
        """Return the estimate on the `support` of this step of a path."""
        selected = self
        if step != selected_step:
            selected = replace(self, steps=(*self.steps, OtherStepOfPath(step, selected_step)))
        return selected.results(observations, support(step))
