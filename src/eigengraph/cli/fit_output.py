"""What `eigengraph fit` prints."""

import argparse
import sys
from typing import TYPE_CHECKING, Any

from eigengraph.cli.arguments import given
from eigengraph.cli.fit_analyses import Analyses
from eigengraph.cli.printing import print_frame

if TYPE_CHECKING:
    import pandas as pd

    from eigengraph.results.results import Results

TABLES = (
    "edges",
    "controls",
    "probabilities",
    "loadings",
    "centrality",
    "tests",
    "communities",
    "centrality_differences",
    "layout",
)


def show(
    results: "Results",
    analyses: Analyses,
    args: argparse.Namespace,
    score: tuple[int, float] | None,
    groups: Any,
) -> None:
    """Print the results, and those analyses that were done.

    `score` is the number of new rows and their mean log-likelihood. `groups` are the nodes'.
    """
    level, is_text = given(args, ["alpha"]), args.format == "text"
    table = _chosen_table(results, analyses, args, groups)
    if results.preparation and not (table is None and is_text):
        print(f"eigengraph: preparation: {'; '.join(results.preparation)}", file=sys.stderr)
    if table is not None:
        print_frame(table, args.format)
    elif is_text:
        print(results.summary(**level))
    elif score is not None:
        import pandas as pd

        print_frame(pd.DataFrame([score], columns=["rows", "score"]), args.format)
    elif analyses.dropping is not None:
        print_frame(analyses.dropping_table(), args.format)
    elif analyses.stability is not None:
        frequencies = analyses.stability.frequencies.to_numpy()[tuple(results.pairs.T)]
        print_frame(results.to_frame(**level).assign(frequency=frequencies), args.format)
    else:
        print(results.export(format=args.format, **level), end="")

    if is_text:
        _show_analyses(analyses, args)
    if is_text and score is not None:
        print(f"\nScore: the {score[0]} new rows have the mean log-likelihood {score[1]:.6g}.")


def _show_analyses(analyses: Analyses, args: argparse.Namespace) -> None:
    """Print the text that follows the summary or the table."""
    if analyses.communities is not None and args.table != "communities":
        print("\nThe community of each node:")
        print_frame(analyses.community_table().round({"stability": 3}), "text")
    if analyses.stability is not None:
        if analyses.communities is not None:
            print("\nThe share of the half-samples with each number of communities:")
            print_frame(analyses.stability.community_counts.round(3).reset_index(), "text")
        print("\nThe share of the half-samples that chose each edge:")
        print_frame(analyses.stability.to_frame().round({"frequency": 3}), "text")
    if analyses.dropping is not None:
        print(f"\n{analyses.dropping.summary()}")


def _chosen_table(
    results: "Results", analyses: Analyses, args: argparse.Namespace, groups: Any
) -> "pd.DataFrame | None":
    """Return the table that takes the place of the edges, if one was asked for and can be had."""
    name = args.table
    if name is None and args.communities and args.format != "text":
        name = "communities"
    if name in (None, "edges"):
        return None
    if name == "communities":
        return None if analyses.communities is None else analyses.community_table()
    if name == "centrality_differences":
        return analyses.differences
    return _table(results, name, given(args, ["alpha"]), groups)


def _table(results: "Results", name: str, level: dict[str, Any], groups: Any) -> "pd.DataFrame":
    if name == "controls":
        from eigengraph.results.estimates import table_of_controls

        return table_of_controls(results, **level)
    if name == "centrality":
        table = results.centrality(**level, groups=groups)
        if "note" in table.attrs:
            print(f"eigengraph: {table.attrs['note']}", file=sys.stderr)
        return table.reset_index()
    if name == "layout":
        return results.layout().reset_index()
    if name == "tests":
        return results.test_pairs(**level)
    if name == "loadings":
        return results.loadings.rename_axis("node").reset_index()
    return _probabilities(results)


def _probabilities(results: "Results") -> "pd.DataFrame":
    """Return a row for each pair of nodes, with the most probable first.

    A large logarithm keeps only the pairs that have some chance, and then only those are listed.
    """
    import numpy as np
    import pandas as pd
    from scipy import sparse

    from eigengraph.graphs.supports import entries, labelled

    size = len(results.labels)
    if sparse.issparse(results.probabilities):
        pairs = np.column_stack(sparse.triu(results.probabilities, 1).nonzero()).astype(int)
    else:
        pairs = np.column_stack(np.triu_indices(size, 1))
    frame = pd.DataFrame(labelled(pairs, results.labels), columns=["source", "target"])
    frame["present"] = np.isin(pairs @ (size, 1), results.pairs @ (size, 1))
    frame["probability"] = entries(results.probabilities, pairs)
    return frame.sort_values("probability", ascending=False, kind="stable")
