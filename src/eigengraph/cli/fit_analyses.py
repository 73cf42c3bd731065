"""The further analyses that `eigengraph fit` can add to a graph."""

import argparse
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from eigengraph.cli.arguments import given

if TYPE_CHECKING:
    import pandas as pd

    from eigengraph.comparison.case_dropping import CaseDropping
    from eigengraph.comparison.stability import Stability
    from eigengraph.observations.base import Observations
    from eigengraph.results.results import Results


@dataclass
class Analyses:
    """Those that are done so far, so that they can be printed even if a later one fails."""

    communities: "pd.Series | None" = None
    differences: "pd.DataFrame | None" = None
    stability: "Stability | None" = None
    dropping: "CaseDropping | None" = None

    def run(
        self,
        results: "Results",
        observations: "Observations",
        options: dict[str, Any],
        args: argparse.Namespace,
    ) -> None:
        """Do what the arguments ask for. `options` are those of `reconstruct` for the model."""
        from eigengraph.comparison.case_dropping import case_dropping
        from eigengraph.comparison.methods import resolve
        from eigengraph.comparison.stability import stability

        if wants_communities(args):
            self.communities = results.communities()
        if "centrality_differences" in (args.table, args.kind):
            self.differences = results.centrality_differences(**given(args, ("measure", "alpha")))
        name = args.method or "auto"
        method = replace(resolve((name, options)), name=name)
        drawing = given(args, ("subsamples", "seed", "n_jobs"))
        if args.stability:
            self.stability = stability(observations, method=method, **drawing)
        if args.case_dropping:
            self.dropping = case_dropping(observations, method=method, **drawing)

    def added_to(self, results: "Results") -> "Results":
        """Return the results with the steps of these analyses, and the tables of the subsamples."""
        from eigengraph.results.analyses import extended

        account = extended(
            results.account,
            [each for each in (self.communities, self.differences) if each is not None],
        )
        tables = dict(results.tables)
        if self.stability is not None:
            tables["stability"] = self.stability.to_frame()
            if self.communities is None:
                account += self.stability.account
            else:
                account = extended(account, [self.stability])
                tables["community_stability"] = self.community_table()
        if self.dropping is not None:
            account = extended(account, [self.dropping])
            tables["case_dropping"] = self.dropping_table()
        return replace(results, tables=tables, account=account)

    def community_table(self) -> "pd.DataFrame":
        """Return each node's community, and its stability if there were subsamples."""
        assert self.communities is not None
        if self.stability is None:
            return self.communities.reset_index()
        table = self.stability.communities.to_frame()
        return table.assign(stability=self.stability.community_stability).reset_index()

    def dropping_table(self) -> "pd.DataFrame":
        """Return the frame of the case dropping, with each measure's coefficient."""
        assert self.dropping is not None
        table = self.dropping.to_frame()
        return table.assign(coefficient=table["measure"].map(self.dropping.coefficients))


def wants_communities(args: argparse.Namespace) -> bool:
    """Tell whether any argument needs the communities."""
    return args.communities or args.table == "communities" or args.kind == "community_stability"
