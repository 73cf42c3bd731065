"""The likelihood estimator."""

from typing import Any, Literal

from eigengraph._utils.options import check_choice
from eigengraph.estimation.likelihood.estimator import Likelihood, as_factors
from eigengraph.estimation.links import as_family
from eigengraph.estimation.settings import as_settings
from eigengraph.graphs.supports import allowed_mask
from eigengraph.models.base import Model
from eigengraph.models.seeds import seeded_normalization
from eigengraph.observations.covariance import as_observations
from eigengraph.results.results import Results


class LikelihoodModel(Model):
    """Estimate W in K = D f(W) D + LL′ by Gaussian likelihood, for a smooth f and diagonal D.

    Parameters
    ----------
    data
        A table with a row for each observation, or a `Covariance`.
    link
        "auto" estimates the power of f from −1 to 1, and the further terms that the criterion
        wants. "power" estimates the power alone, from −2 to 2. A number fixes it,
        as do the names "markov" (−1), "sar" (−½), "heat" or "exp" (0), "moving_average" (½) and
        "linear" (1).
    scales
        "free" for a scale in each column, "common" for one in all. By default free; where
        self-loops are allowed, whichever the criterion prefers.
    factors
        The number of columns of L, which are hidden common factors; or "auto" to choose it by BIC.
    forbidden, self_loops, tol, max_iter
        As for `CommutatorModel`.
    normalization
        As for `CommutatorModel`, or "link" for the scale on which f(0) = f′(0) = 1. By default the
        absolute weights sum to 1.
    seed
        Seeds the random normalisation.

    Notes
    -----
    log f(x) = log(1 + ax)/a + c₃x³ + … + c₆x⁶. Standard errors are sandwiches under the
    observations' noise type, so the rows need not be Gaussian.

    Examples
    --------
    >>> import eigengraph as eg
    >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 20000, link="sar", seed=0)
    >>> round(eg.LikelihoodModel(table).select().link.power, 1)
    -0.5

    References
    ----------
    White (1982), "Maximum likelihood estimation of misspecified models".
    """

    _method = "likelihood"

    def __init__(
        self,
        data: Any,
        *,
        link: str | float = "auto",
        scales: Literal["free", "common"] | None = None,
        factors: int | str = 0,
        forbidden: Any = None,
        self_loops: Any = False,
        normalization: Any = None,
        seed: Any = None,
        tol: float | None = None,
        max_iter: int | None = None,
    ) -> None:
        if scales is not None:
            check_choice(scales, "scales", ("free", "common"))
        self._observations = as_observations(data)
        labels = self._observations.labels
        self._allowed = allowed_mask(labels, forbidden, self_loops)
        normalization, self._seeds = seeded_normalization(
            normalization, labels, seed, ("absolute", "frobenius", "link")
        )
        settings = as_settings(tol, max_iter)
        self._estimator = Likelihood(
            normalization, settings, as_family(link), scales, as_factors(factors, len(labels))
        )
        self._estimator.check(self._observations)

    def fit(self, support: Any = None) -> Results:
        """Estimate and test the weights on one support.

        Parameters
        ----------
        support
            A graph; None stands for every allowed pair.

        Returns
        -------
        Results

        Examples
        --------
        >>> import eigengraph as eg
        >>> kite = eg.simulate.graph("kite")
        >>> model = eg.LikelihoodModel(eg.simulate.gaussian(kite, 20000, seed=0))
        >>> model.fit(kite).params.round(1).tolist()
        [0.1, 0.1, 0.1, 0.1, 0.1]
        """
        return self._fit(support)

    select = Model._select
