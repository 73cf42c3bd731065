"""One call from data to results, by any method."""

import warnings
from dataclasses import replace
from typing import Any

from eigengraph._utils.errors import EigengraphWarning, InputError
from eigengraph._utils.options import as_fraction, as_integer, check_choice
from eigengraph.account.steps import Account
from eigengraph.estimation.automatic import Automatic
from eigengraph.estimation.commutator.efficient import Efficient
from eigengraph.estimation.fit import Estimator
from eigengraph.estimation.likelihood.estimator import Likelihood, as_factors
from eigengraph.estimation.links import as_family
from eigengraph.estimation.logarithm.estimator import Logarithm
from eigengraph.estimation.polynomial.estimator import Polynomial, needs_polynomial
from eigengraph.estimation.settings import as_settings
from eigengraph.graphs.priors import as_priors, known_support
from eigengraph.graphs.supports import allowed_mask, allowed_pairs
from eigengraph.models.base import run
from eigengraph.models.commutator import CommutatorModel, refit
from eigengraph.models.seeds import Stream, as_seed, distinct_seeds, seeded_normalization
from eigengraph.observations import base
from eigengraph.observations.covariance import as_observations
from eigengraph.results.results import Results

_EFFICIENT_METHODS = ("auto", "likelihood", "logarithm", "efficient")
METHODS = (*_EFFICIENT_METHODS, "bagging", "backward", "threshold", "l0")


def reconstruct(
    data: Any,
    *,
    method: str = "auto",
    support: Any = None,
    forbidden: Any = None,
    required: Any = None,
    self_loops: Any = False,
    nonnegative: bool = False,
    max_degree: int | None = None,
    min_relevance: float | None = None,
    fdr: float | None = None,
    link: str | float = "auto",
    factors: int | str = 0,
    normalization: Any = None,
    split: float | None = None,
    seed: Any = None,
    n_jobs: int = 1,
    tol: float | None = None,
    max_iter: int | None = None,
) -> Results:
    """Recover the graph W behind the data, with estimates and tests for its edges.

    Parameters
    ----------
    data
        A table with a row for each observation, or observations such as `Covariance(table,
        cov_type="hac")`, `Autoregression(series)` or `MarkovChain(states)`.
    method
        "auto" searches for a sparse model, by "likelihood" (a smooth f, any units) and if need be
        by "efficient" (any f). If the search leaves too large a χ², or there are over 5000 nodes,
        it is "logarithm": the strong entries of the logarithm of the correlation matrix.
        On a chain or an autoregression it is "efficient", or above 80 nodes a polynomial f.
        "bagging", "backward", "threshold" and "l0" are the paper's procedures, with their
        defaults; `CommutatorModel` has their options.
    support
        Fit these edges instead of selecting some.
    forbidden, required
        Pairs known to be absent, and pairs known to be present.
    self_loops
        True, or the nodes that have a self-loop. Only the paper's procedures select among them.
    nonnegative
        Select no edge of negative weight.
    max_degree
        The most edges at one node.
    min_relevance
        Report no edge weaker than this share of the strongest edge at either of its ends,
        whichever is weaker; such pairs stay in the fit as controls. The default is 0 for a sparse
        model, and ½ for the logarithm. Raising it from there never adds an edge.
    fdr
        Report the largest graph whose expected share of false edges is at most this. By default
        the graph is the one of greatest expected F1, and the logarithm takes 0.1.
    factors
        The number of hidden common factors, or "auto" to choose it; see `LikelihoodModel`.
    link, normalization
        See `LikelihoodModel` and `CommutatorModel`. Given a link, "auto" is the likelihood. After
        a misfit, or under "logarithm", that link is fitted on the logarithm's graph.
    split
        Select on this share of the observations and estimate on the rest, so that p-values and
        intervals are valid after selection.
    seed
        Seeds whatever is random: splits, half-samples and a random normalisation. Otherwise
        only the paper's procedures draw anything. Without a seed one is drawn, and the summary
        and the methods paragraph name it.
    n_jobs
        Workers for bagging. The result does not depend on it.
    tol, max_iter
        The final fit stops once a step would lower its χ² by less than `tol` (1e-12, or 1e-4 above
        40 nodes), and every fit after `max_iter` (200) steps.

    Returns
    -------
    Results

    Examples
    --------
    >>> import eigengraph as eg
    >>> from statsmodels.datasets import elnino
    >>> results = eg.reconstruct(elnino.load_pandas().data)
    >>> results.support[:3]
    [('JAN', 'FEB'), ('FEB', 'MAR'), ('MAR', 'APR')]

    References
    ----------
    De Castro, Espinasse and Rochet (2017), "Reconstructing Undirected Graphs from Eigenspaces",
    Journal of Machine Learning Research 18.
    """
    check_choice(method, "method", METHODS)
    as_integer(n_jobs, "n_jobs")
    observations, stream = as_observations(data), Stream(*as_seed(seed))
    labels, family = observations.labels, as_family(link)
    allowed = allowed_mask(labels, forbidden, self_loops)
    priors = as_priors(labels, allowed, required, nonnegative, max_degree, min_relevance, fdr)
    smooth = method in ("auto", "likelihood", "logarithm") and observations.is_covariance
    limits = {
        "required": required is not None,
        "nonnegative": priors.nonnegative,
        "max_degree": max_degree is not None,
        "min_relevance": bool(priors.min_relevance),
        "fdr": fdr is not None,
    }
    if support is not None:
        _refuse({**limits, "split": split is not None}, "a selection, not to a given support")
    if not smooth:
        _refuse(
            {"link": link != "auto", "factors": factors != 0},
            "the methods 'auto', 'likelihood' and 'logarithm' on a covariance",
        )
    if method not in _EFFICIENT_METHODS:
        observations = observations.uncorrected()
    parts = None
    seeds: Account = ()
    if split is not None:
        parts = base.split(observations, stream.rng, as_fraction(split, "split"))
        seeds = (stream.seeded.used_for("The split"),)
    if method in _EFFICIENT_METHODS:
        names = ("absolute", "frobenius", "link") if smooth else ("absolute", "frobenius")
        normalization, drawn = seeded_normalization(normalization, labels, stream, names)
        hidden = as_factors(factors, len(labels))
        settings = as_settings(tol, max_iter)
        estimator: Estimator = Efficient(normalization, settings)
        likelihood = Likelihood(normalization, settings, family, None, hidden)
        plain = link == "auto" and not hidden
        if method == "logarithm":
            _refuse({"factors": hidden != 0}, "the methods 'auto' and 'likelihood'")
            estimator = Logarithm(normalization) if plain else replace(likelihood, searches=False)
        elif smooth or method == "likelihood":
            estimator = Automatic(likelihood) if method == "auto" and plain else likelihood
        elif method == "auto" and needs_polynomial(observations):
            estimator = Polynomial(normalization, settings)
        if support is not None:
            priors = known_support(allowed, allowed_pairs(support, allowed, labels))
        first, held_out = parts or (observations, None)
        return run(estimator, method, first, priors, held_out, distinct_seeds((*seeds, *drawn)))

    def model(part: base.Observations) -> CommutatorModel:
        return CommutatorModel(
            part,
            forbidden=forbidden,
            self_loops=self_loops,
            normalization=normalization,
            seed=stream,
        )

    limits |= {"tol": tol is not None, "max_iter": max_iter is not None}
    _refuse(limits, "the methods 'auto', 'likelihood', 'logarithm' and 'efficient'")
    if support is not None:
        return model(observations).fit(support)
    if parts is None:
        return _select(model(observations), method, n_jobs)
    with warnings.catch_warnings():  # only the support of this fit is used
        warnings.simplefilter("ignore", EigengraphWarning)
        selected = _select(model(parts[0]), method, n_jobs)
    return refit(model(parts[1]), selected, stream.seeded)


def _select(model: CommutatorModel, method: str, n_jobs: int) -> Results:
    return (
        model.bagging(n_jobs=n_jobs) if method == "bagging" else getattr(model, method)().selected
    )


def _refuse(options: dict[str, bool], scope: str) -> None:
    for name, given in options.items():
        if given:
            raise InputError(f"{name} applies to {scope}.")
