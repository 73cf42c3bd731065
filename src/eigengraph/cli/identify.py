"""`eigengraph identify`: whether a graph can be recovered from eigenvectors alone."""

import argparse
import sys

from eigengraph.cli.arguments import add_option, add_self_loops, given, given_self_loops
from eigengraph.cli.graphs import add_graph_arguments, add_link_argument, load_graph, write_matrix
from eigengraph.cli.printing import add_format_argument, print_frame


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_graph_arguments(parser)
    add_option(parser, "forbidden", metavar="FILE", help="pairs known to have no edge")
    add_self_loops(parser)
    add_option(
        parser,
        "weights",
        choices=("generic", "given"),
        help="judge the support exactly (the default), or the graph's own weights numerically",
    )
    add_link_argument(parser, "also find the signal strength c₀ for this f")
    add_option(
        parser,
        "witness",
        metavar="FILE",
        help="if not identifiable, write a second matrix that commutes with W, as CSV",
    )
    add_format_argument(parser)


def run(args: argparse.Namespace) -> None:
    from eigengraph.files.graphs import read_graph
    from eigengraph.theory.verdict import identifiability

    seed = 0 if args.seed is None else args.seed
    graph = load_graph(args, seed, pattern_suffices=args.weights != "given" and args.link is None)
    options = given(args, ("weights", "link")) | given_self_loops(args, graph)
    if args.forbidden is not None:
        options["forbidden"] = read_graph(args.forbidden, tuple(graph))
    verdict = identifiability(graph, **options)
    if args.format == "text":
        print(verdict)
    else:
        print_frame(verdict.to_frame(), args.format)
    if args.witness is not None and verdict.witness is not None:
        write_matrix(args.witness, verdict.witness)
    elif args.witness is not None:
        print(f"eigengraph: there is no witness to write to {args.witness}", file=sys.stderr)
