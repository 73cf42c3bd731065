"""From the command line's graph options to W."""

import argparse
import os
from typing import TYPE_CHECKING, Any

from eigengraph._utils.errors import InputError
from eigengraph.cli.arguments import add_names, add_option, given, name_or_number

if TYPE_CHECKING:
    import pandas as pd

_KINDS = ("kite", "g2", "erdos-renyi", "regular", "small-world", "grid", "tree")
_LINKS = "markov, sar, heat (or exp), moving_average, linear"


def add_graph_arguments(parser: argparse.ArgumentParser) -> None:
    """Add GRAPH, the options that shape it, and the seed."""
    parser.add_argument(
        "graph",
        metavar="GRAPH",
        help=f"{', '.join(_KINDS)}; or a file with an edge list or a square matrix",
    )
    add_option(parser, "seed", type=int, help="makes the random draws repeatable")
    group = parser.add_argument_group("the graph")
    add_option(group, "size", type=numbers, metavar="N", help="nodes; ROWS,COLUMNS for a grid")
    add_option(group, "degree", type=float, help="mean degree of a random graph (default: 4)")
    add_option(group, "density", type=float, help="erdos-renyi: the probability of each edge")
    add_option(group, "rewiring", type=float, help="small-world: the share of edges moved")
    add_names(group, "nodes", "all the nodes of a file, if its edges leave some out")
    add_option(group, "random_weights", choices=("uniform", "signed"), help="draw new weights")
    add_option(
        group,
        "norm",
        choices=("spectral", "frobenius", "none"),
        help="the norm of W that is set to 1 (default: spectral; none for a file with weights)",
    )
    add_option(group, "scale", type=float, metavar="C", help="then multiply W by C")


def add_link_argument(group: Any, purpose: str) -> None:
    help = f"{purpose}: {_LINKS}, or a power a for (1 + ax)^(1/a)"
    add_option(group, "link", type=name_or_number, metavar="F", help=help)


def numbers(text: str) -> float | list[float]:
    """An argument type: one number, or several separated by commas."""
    values = [float(part) for part in text.split(",")]
    return values if len(values) > 1 else values[0]


def load_graph(
    args: argparse.Namespace, seed: Any, scale: float = 1.0, *, pattern_suffices: bool = False
) -> "pd.DataFrame":
    """Return W, labelled. `scale` is the default factor for a W that was normalised.

    If `pattern_suffices`, a file whose weights are not symmetric counts as unweighted.
    """
    from eigengraph.files.graphs import read_graph
    from eigengraph.graphs.nodes import labelled_matrix, weights_and_labels
    from eigengraph.simulate import graph

    kind = args.graph
    norm: Any = args.norm or "spectral"
    if kind in _KINDS:
        if args.nodes is not None:
            raise InputError("--nodes applies only to a file.")
    elif kind == "-" or os.path.exists(kind):
        kind = read_graph(kind, args.nodes)
        if args.random_weights is None and any("weight" in e for *_, e in kind.edges(data=True)):
            norm = args.norm or "none"
        pattern_suffices = pattern_suffices or args.random_weights is not None
        kind = labelled_matrix(*weights_and_labels(kind, pattern_suffices=pattern_suffices))
    else:
        raise InputError(f"{kind} is neither a file nor one of {', '.join(_KINDS)}.")
    weights = graph(
        kind,
        weights=args.random_weights,
        norm=None if norm == "none" else norm,
        seed=seed,
        **given(args, ("size", "degree", "density", "rewiring")),
    )
    if args.graph in _KINDS:  # a header of bare numbers would read as a row of data
        weights = weights.add_prefix("n", axis=0).add_prefix("n", axis=1)
    if args.scale is not None:
        return args.scale * weights
    return weights if norm == "none" else scale * weights


def write_matrix(file: str, matrix: "pd.DataFrame") -> None:
    """Write a labelled square matrix as CSV, in a form that GRAPH accepts."""
    from eigengraph._utils.writing import write_file
    from eigengraph.output.export import format_frame

    write_file(
        file, format_frame(matrix.rename(index=str, columns=str).reset_index(names=""), "csv")
    )
