"""What the results say of the nodes: their centrality, their communities and their places."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from eigengraph._utils.options import as_fraction, as_integer
from eigengraph.graphs.communities import as_series, find_communities
from eigengraph.results.analyses import with_account
from eigengraph.results.centrality import table as centrality_table
from eigengraph.results.centrality_differences import compare_nodes
from eigengraph.results.estimates import Estimates


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Nodes(Estimates):
    """The part of `Results` that describes the nodes."""

    def centrality(self, alpha: float = 0.05, *, groups: Any = None) -> pd.DataFrame:
        """Return each node's strength, expected influence and predictability, with intervals.

        Strength is the sum of the absolute weights of a node's edges, and expected influence the
        sum of the weights with their signs. Predictability is the adjusted R² of the node's
        regression on its neighbours. Self-loops and controls do not count.

        The default normalisation makes the strengths of every graph sum to 1. So they cannot show
        that one graph is more strongly connected than another: compare two fits with
        `eigengraph.difference`. To compare the nodes of one fit, use `centrality_differences`,
        which also allows for the doubt about which pairs are edges.

        Parameters
        ----------
        alpha
            The intervals have the level 1 − alpha.
        groups
            The nodes' groups, as for `plot`, such as their `communities()`. They add
            `bridge_strength` and `bridge_expected_influence`, the sums over a node's edges to other
            groups. A node in no group has NaN there, and its edges are no bridges.

        Returns
        -------
        DataFrame
            A row for each node. Each measure is followed by its `_std_err`, `_ci_lower` and
            `_ci_upper`, which are NaN for a node without such edges. Where `predictability` or
            its intervals cannot be had, the frame's `attrs["note"]` says why.

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 20000, seed=0)
        >>> eg.reconstruct(table).centrality()["strength"].round(1).tolist()
        [0.1, 0.2, 0.3, 0.2, 0.2]

        References
        ----------
        Robinaugh, Millner and McNally (2016), "Identifying highly influential nodes in the
        complicated grief network".

        Jones, Ma and McNally (2021), "Bridge centrality: a network approach to understanding
        comorbidity".

        Haslbeck and Waldorp (2018), "How well do network models predict observations?".
        """
        return centrality_table(self, as_fraction(alpha, "alpha"), groups)

    def centrality_differences(
        self, measure: str = "strength", *, alpha: float = 0.05, adjust: str = "holm"
    ) -> pd.DataFrame:
        """Test, for every two nodes, whether one is more central than the other.

        The standard errors come from the joint covariance of the weights. For a selected graph
        they also allow for the doubt about which pairs are edges.

        Parameters
        ----------
        measure
            "strength" or "expected_influence".
        alpha
            The level at which to reject. Each interval, on its own, has the level 1 − alpha.
        adjust
            "holm" or "bonferroni" for the chance of any false difference; "fdr_bh" or "fdr_by"
            for the false discovery rate.

        Returns
        -------
        DataFrame
            The nodes `first` and `second`, their `difference` (second less first), `std_err`,
            `tau`, `p_value`, `p_adjusted`, `ci_lower`, `ci_upper` and `reject`. Two nodes that are
            equal by construction, such as the ends of a lone edge, have no test.

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 20000, seed=0)
        >>> tests = eg.reconstruct(table).centrality_differences()
        >>> tests.loc[[1], ["first", "second", "reject"]]
           first  second  reject
        1      0       2    True
        """
        frame, step = compare_nodes(self, measure, as_fraction(alpha, "alpha"), adjust)
        return with_account(frame, (step,))

    def communities(self, seed: int = 0) -> pd.Series:
        """Return each node's community: a set of nodes that are joined mostly to each other.

        Louvain's method runs ten times on the absolute weights, and the partition of greatest
        modularity is kept. It depends neither on the signs of the columns nor on their order.

        Parameters
        ----------
        seed
            Sets the order in which each run visits the nodes.

        Returns
        -------
        Series
            The number of each node's community, from 1 for the largest. It is missing for a node
            without edges. `plot`, `centrality` and `report` accept it as `groups`.

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> eg.reconstruct(table).communities().tolist()
        [2, 2, 1, 1, 1]

        References
        ----------
        Blondel, Guillaume, Lambiotte and Lefebvre (2008), "Fast unfolding of communities in large
        networks".
        """
        seed = as_integer(seed, "seed", 0)
        partition, step = find_communities(self.pairs, self.weights, self.labels, seed)
        return with_account(as_series(partition, self.labels), (step,))

    def layout(self) -> pd.DataFrame:
        """Return the places at which `plot` draws the nodes of the graph of weights.

        Give them to other plots as `coordinates`, so that each node keeps its place.

        Returns
        -------
        DataFrame
            `x` and `y`, with a row for each node. Of over 5000 nodes, only those that `plot` draws.

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> places = eg.reconstruct(table).layout()
        >>> ax = eg.reconstruct(table[:500]).plot(coordinates=places)
        """
        from eigengraph.output.plots.layout import place_nodes
        from eigengraph.output.plots.part import Part

        part = Part.of(self, None, placed=True)
        points = place_nodes(part.matrix(self.weights), part.labels, None).points
        return pd.DataFrame(points, self._nodes[part.places].rename("node"), ["x", "y"])
