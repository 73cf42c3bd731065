"""What `eigengraph fit` prints."""

import argparse
import sys
from typing import TYPE_CHECKING, Any

from eigengraph.cli.arguments import given
from eigengraph.cli.printing import print_frame

if TYPE_CHECKING:
    import pandas as pd

    from eigengraph.results.results import Results

TABLES = ("edges", "controls", "probabilities", "loadings", "centrality", "tests")


def show(
    results: "Results", args: argparse.Namespace, score: tuple[int, float] | None, groups: Any
) -> None:
    """Print the results.

    `score` is the number of new rows and their mean log-likelihood. `groups` are the nodes'.
    """
    level, stability = given(args, ["alpha"]), results.tables.get("stability")
    edges = args.table in (None, "edges")
    if results.preparation and not (edges and args.format == "text"):
        print(f"eigengraph: preparation: {'; '.join(results.preparation)}", file=sys.stderr)
    if not edges:
        print_frame(_table(results, args.table, level, groups), args.format)
    elif args.format == "text":
        print(results.summary(**level))
    elif score is not None:
        import pandas as pd

        print_frame(pd.DataFrame([score], columns=["rows", "score"]), args.format)
    elif stability is not None:
        shares = {(source, target): share for source, target, share in stability.itertuples(False)}
        frequencies = [shares.get(edge, 0.0) for edge in results.support]
        print_frame(results.to_frame(**level).assign(frequency=frequencies), args.format)
    else:
        print(results.export(format=args.format, **level), end="")

    if args.format == "text" and stability is not None:
        print("\nThe share of the half-samples that chose each edge:")
        print_frame(stability.round({"frequency": 3}), "text")
    if args.format == "text" and score is not None:
        print(f"\nScore: the {score[0]} new rows have the mean log-likelihood {score[1]:.6g}.")


def _table(results: "Results", name: str, level: dict[str, Any], groups: Any) -> "pd.DataFrame":
    if name == "controls":
        return results.controls
    if name == "centrality":
        table = results.centrality(**level, groups=groups)
        if "note" in table.attrs:
            print(f"eigengraph: {table.attrs['note']}", file=sys.stderr)
        return table.reset_index()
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
