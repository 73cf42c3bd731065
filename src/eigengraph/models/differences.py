"""The comparison of several groups' graphs, from their data."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray, blas_threads
from eigengraph._utils.errors import IllConditionedError, InputError, SizeLimitError
from eigengraph._utils.options import check_choice
from eigengraph._utils.progress import showing_progress
from eigengraph.account.steps import Account, raise_warnings
from eigengraph.estimation.groups.comparison import compare
from eigengraph.estimation.hypotheses import ADJUSTMENTS
from eigengraph.estimation.likelihood.estimator import Likelihood, as_factors
from eigengraph.estimation.links import as_family
from eigengraph.estimation.settings import DECOMPOSED_NODES
from eigengraph.graphs.priors import Priors, known_support
from eigengraph.graphs.supports import Labels, allowed_mask, allowed_pairs
from eigengraph.models.comparability import findings_between, treated_alike
from eigengraph.models.pairing import people_of, read_group, shared_identifiers
from eigengraph.models.seeds import as_seed
from eigengraph.observations.covariance import Covariance
from eigengraph.observations.partition import units_of
from eigengraph.output.differences_account import ComparedGroups, ForbadePairs, of_data
from eigengraph.output.record import Record
from eigengraph.results.assembly import to_results
from eigengraph.results.differences import Difference
from eigengraph.results.strengths import StrengthTest


def difference(
    first: Any,
    second: Any,
    *others: Any,
    paired: Any = None,
    support: Any = None,
    forbidden: Any = None,
    link: str | float = "auto",
    factors: int | str = 0,
    adjust: str = "holm",
    seed: Any = 0,
) -> Difference:
    """Test whether groups have the same graph, edge by edge and as a whole.

    The weights of all pairs are compared, so no sparse model needs to fit. Each group's weights are
    estimated from its own rows, with jackknife standard errors that follow its noise type. The
    global test permutes the groups. The columns' units may differ between the groups.

    Parameters
    ----------
    first, second, *others
        Two or more groups with the same columns, each a table or a `Covariance`.
    paired
        For the same subjects in several groups: the label of the column that identifies them, a
        list of such labels, or True for rows in the same order. Subjects in only one group are used
        too. False says that the groups are independent although they share identifiers.
    support
        Compare only these pairs.
    forbidden
        Pairs that are not compared.
    link
        The common link, as a power or its name; "power" estimates it from the pooled groups. By
        default the weights are the entries of the logarithm of the correlation matrix.
    factors
        The number of hidden factors, or "auto". Their loadings may differ between the groups. The
        default link is then that of the pooled groups.
    adjust
        The correction of the edges' p-values: "holm" or "bonferroni" for the family-wise error,
        "fdr_bh" or "fdr_by" for the false discovery rate.
    seed
        That of the permutations.

    Returns
    -------
    Difference
        It has `global_test`, `strength_test`, `summary()`, `to_frame()`, `contrasts()`,
        `centrality()`, `plot()`, `methods_paragraph()`, and each group's results in `groups`. A
        difference is the later group's weight less the earlier one's.

    Examples
    --------
    >>> import eigengraph as eg
    >>> graph = eg.simulate.graph("kite") / 2
    >>> first = eg.simulate.gaussian(graph, 3000, seed=0)
    >>> graph.loc[3, 4] = graph.loc[4, 3] = 0
    >>> found = eg.difference(first, eg.simulate.gaussian(graph, 3000, seed=1))
    >>> found.global_test.pvalue < 0.001
    True
    >>> found.to_frame().query("reject")[["source", "target"]].values.tolist()
    [[3, 4]]

    References
    ----------
    Chung and Romano (2013), "Exact and asymptotically robust permutation tests".
    """
    check_choice(adjust, "adjust", ADJUSTMENTS)
    family, (rng, seeded) = as_family(link), as_seed(seed)
    paired = bool(paired) if isinstance(paired, np.bool_) else paired
    groups, keys = _read((first, second, *others), paired)
    labels, size = groups[0].labels, groups[0].size
    if size > DECOMPOSED_NODES:
        raise SizeLimitError(f"difference takes up to {DECOMPOSED_NODES} nodes, not {size}.")
    priors, restrictions = _priors(labels, support, forbidden)
    estimator = Likelihood("link", family=family, factors=as_factors(factors, size))

    groups, design = treated_alike(groups)
    people = None
    if paired is None and (shared := shared_identifiers(keys)):
        design = (shared, *design)
    elif paired is not None and paired is not False:
        people, pairing = people_of(groups, keys, paired is True)
        design = (pairing, *design)
    design += findings_between(groups)
    raise_warnings(design)

    with blas_threads(size), showing_progress():
        try:
            units, observe = units_of(groups, people, rng), partial(_from_matrix, labels)
            found = compare(groups, units, observe, priors, estimator, adjust, rng)
        except np.linalg.LinAlgError as error:
            raise IllConditionedError(
                "The correlations of a group are too close to singular for this link and these "
                "factors. The default needs neither."
            ) from error
        seeds = (seeded.used_for("The comparison's random draws"),)
        results = tuple(
            to_results(fit, group, fit.estimator, "given", seeds=seeds)
            for fit, group in zip(found.fits, groups, strict=True)
        )
    opening = ComparedGroups(size, tuple(group.nobs for group in groups))
    data = of_data([group.account for group in groups])
    return Difference(
        groups=results,
        global_test=found.global_test,
        strength_test=StrengthTest.of(found.strengths, labels, adjust),
        df_resid=found.tests.dof,
        adjust=adjust,
        _tests=found.tests,
        _strengths=found.strengths,
        _account=(opening, *data, *design, *restrictions, *found.account, *seeds),
    )


def _from_matrix(labels: Labels, matrix: FloatArray, nobs: int) -> Covariance:
    nodes = pd.Index(labels, tupleize_cols=False)
    return Covariance.from_matrix(pd.DataFrame(matrix, nodes, nodes), nobs)


def _priors(labels: Labels, support: Any, forbidden: Any) -> tuple[Priors, Account]:
    """Return the pairs that are to be compared, and the record of any that were ruled out."""
    allowed = allowed_mask(labels, forbidden, False)
    priors = Priors(allowed, np.zeros_like(allowed))
    if support is not None:
        priors = known_support(allowed, allowed_pairs(support, allowed, labels))
    if not (allowed if support is None else priors.required).any():
        raise InputError("There is no pair to compare: the support is empty, or all are forbidden.")
    count = int(np.sum(np.triu(~allowed, 1)))
    return priors, (ForbadePairs(count),) if count else ()


def _read(data: tuple[Any, ...], paired: Any) -> tuple[list[Covariance], list[pd.DataFrame]]:
    """Return the groups and their identifiers, with an error that says which group is at fault."""
    if any(isinstance(one, Record) for one in data):
        raise InputError(
            "difference needs each group's data, not its fitted results, which hold no rows. Pass "
            "the tables or Covariances that you gave to reconstruct."
        )
    groups: list[Covariance] = []
    keys = []
    for place, one in enumerate(data, 1):
        try:
            group, identifiers = read_group(one, paired, groups[0] if groups else None)
        except InputError as error:
            raise type(error)(f"In group {place}: {error}") from error
        groups.append(group)
        keys.append(identifiers)
    return groups, keys
