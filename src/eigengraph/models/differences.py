"""The comparison of several groups' graphs, from their data."""

from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import blas_threads
from eigengraph._utils.errors import IllConditionedError, InputError, SizeLimitError, warn
from eigengraph._utils.options import as_generator, check_choice
from eigengraph._utils.progress import showing_progress
from eigengraph.estimation.groups.comparison import compare
from eigengraph.estimation.groups.tangents import aligned
from eigengraph.estimation.hypotheses import ADJUSTMENTS
from eigengraph.estimation.likelihood.estimator import Likelihood, as_factors
from eigengraph.estimation.links import as_family
from eigengraph.estimation.settings import DECOMPOSED_NODES
from eigengraph.graphs.priors import Priors, known_support
from eigengraph.graphs.supports import allowed_mask, allowed_pairs
from eigengraph.models.pairing import people_of, read_group, sharing_caution
from eigengraph.models.units import units_of
from eigengraph.observations.covariance import Covariance
from eigengraph.output.record import Record
from eigengraph.results.assembly import to_results
from eigengraph.results.contrasts import Contrasts
from eigengraph.results.differences import Difference

#: Beside the pooled edges, the table shows each pair whose adjusted p-value is at most this.
_SHOWN_LEVEL = 0.1
_ONLY_MATRICES = (
    "The rows behind a matrix are taken for normal. Real rows have heavier tails, and these tests "
    "then often find differences that are not there. Give the rows if you have them."
)
_CHOSEN = (
    "The table has the edges of the pooled groups, and any other pair with an adjusted p-value of "
    f"{_SHOWN_LEVEL:g} or less. The adjustment and the global test cover all {{}} allowed pairs."
)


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

    The weights of all pairs are compared, so no sparse model needs to fit. The global test permutes
    the groups' independent units, and follows their noise types. The columns' units may differ
    between the groups.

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
        It has `summary()`, `to_frame()`, `contrasts()`, `plot()`, `global_test`, and each group's
        results in `groups`. A difference is the later group's weight less the earlier one's.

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
    family, rng = as_family(link), as_generator(seed)
    paired = bool(paired) if isinstance(paired, np.bool_) else paired
    groups, keys = _read((first, second, *others), paired)
    labels, size = groups[0].labels, groups[0].size
    if size > DECOMPOSED_NODES:
        raise SizeLimitError(f"difference takes up to {DECOMPOSED_NODES} nodes, not {size}.")
    allowed = allowed_mask(labels, forbidden, False)
    priors = Priors(allowed, allowed & False)
    if support is not None:
        priors = known_support(allowed, allowed_pairs(support, allowed, labels))
    if not (allowed if support is None else priors.required).any():
        raise InputError("There is no pair to compare: the support is empty, or all are forbidden.")
    estimator = Likelihood("link", family=family, factors=as_factors(factors, size))

    people, notes = None, []
    if paired is None and (caution := sharing_caution(keys)):
        warn(caution)
        notes.append(caution)
    elif paired is not None and paired is not False:
        people, note = people_of(groups, keys, paired is True)
        notes.append(note)
    if any(group.noise_caution for group in groups):
        warn(_ONLY_MATRICES)
        notes.append(_ONLY_MATRICES)
    with blas_threads(size), showing_progress():
        units, matrix = aligned(units_of(groups, people, rng))
        nodes, nobs = pd.Index(labels, tupleize_cols=False), sum(group.nobs for group in groups)
        pooled = Covariance.from_matrix(pd.DataFrame(matrix, nodes, nodes), nobs)
        try:
            found = compare(units, pooled, priors, estimator, rng)
        except np.linalg.LinAlgError as error:
            raise IllConditionedError(
                "The pooled correlations are too close to singular for this link and these "
                "factors. The default needs neither."
            ) from error
        tests = Contrasts.of(found.weights, found.test, units, adjust)
        shown = found.common | tests.significant(_SHOWN_LEVEL)
        fits = [found.fit(number, group, shown) for number, group in enumerate(groups)]
        results = [
            to_results(fit, group, fit.estimator, "given")
            for fit, group in zip(fits, groups, strict=True)
        ]
    notes += [_CHOSEN.format(len(shown))] * (support is None)
    return Difference(
        tuple(results), tests.global_test, tests.dof, adjust, tuple(notes), tests.take(shown)
    )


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
