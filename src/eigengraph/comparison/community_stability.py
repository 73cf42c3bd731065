"""How often subsamples find the communities of the full data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eigengraph._utils.errors import EigengraphError
from eigengraph.account.steps import Account, Step
from eigengraph.comparison.methods import Method
from eigengraph.comparison.refits import Refit
from eigengraph.graphs.communities import as_series, find_communities, staying_nodes
from eigengraph.observations.base import Observations
from eigengraph.results.analyses import with_account

#: That of `Results.communities`, so that the communities of the full data are the same as there.
_SEED = 0


@dataclass(frozen=True)
class MatchedCommunities(Step):
    """The communities of each subsample were compared with the `count` of the full data.

    `same_count` is the share of the subsamples that had as many. `least` and `median` are those of
    the shares in which the nodes stayed with their communities.
    """

    count: int
    same_count: float
    least: float
    median: float

    def describe(self) -> str:
        return (
            "The communities of each subsample were matched one to one with those of the full "
            f"data, by their greatest overlap. Their number was {self.count} in "
            f"{self.same_count:.0%} of the subsamples. The median node stayed with its community "
            f"in {self.median:.0%} of them, and the least stable in {self.least:.0%}."
        )


@dataclass(frozen=True, eq=False)
class Agreement:
    """The communities of the full data, each node's share of stays, and that of each count."""

    communities: pd.Series
    shares: pd.Series
    counts: pd.Series
    account: Account


def compare_communities(
    observations: Observations, method: Method, seed: int | None, graphs: list[Refit]
) -> Agreement:
    """Fit the full data, and return how far the communities of the `graphs` agree with theirs."""
    outcome, labels = method.run(observations, seed), observations.labels
    if outcome.estimate is None:
        raise EigengraphError(
            f"The communities are those of the full data, where {method.name} failed: "
            f"{outcome.error}"
        )
    full = Refit.of(outcome.estimate, observations.nobs)
    reference, found = find_communities(full.pairs, full.weights, labels, _SEED)
    partitions = [find_communities(each.pairs, each.weights, labels, _SEED)[0] for each in graphs]

    communities = with_account(as_series(reference, labels), (found,))
    stays = np.mean([staying_nodes(reference, partition) for partition in partitions], axis=0)
    shares = pd.Series(stays, communities.index, name="stability").where(reference > 0)
    numbers = pd.Series([partition.max() for partition in partitions], name="communities")
    counts = numbers.value_counts(normalize=True).sort_index().rename("frequency")
    if not found.count:
        return Agreement(communities, shares, counts, (found,))
    matched = MatchedCommunities(
        found.count, float(counts.get(found.count, 0)), float(shares.min()), float(shares.median())
    )
    return Agreement(communities, shares, counts, (found, matched))
