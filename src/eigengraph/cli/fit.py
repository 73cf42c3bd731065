"""`eigengraph fit`."""

import argparse
import os
import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from eigengraph._utils.errors import InputError
from eigengraph._utils.text import printable
from eigengraph.cli.arguments import (
    add_flag,
    add_names,
    add_option,
    add_self_loops,
    flag_of,
    given,
    given_self_loops,
    matched,
    name_or_number,
)
from eigengraph.cli.checks import check_files, check_needs
from eigengraph.cli.data import add_data_arguments, load_new_rows, load_observations
from eigengraph.cli.fit_output import TABLES, show
from eigengraph.cli.printing import add_format_argument

if TYPE_CHECKING:
    from eigengraph.graphs.supports import Labels
    from eigengraph.observations.base import Observations
    from eigengraph.results.results import Results

_METHODS = (
    "auto",
    "likelihood",
    "logarithm",
    "efficient",
    "bagging",
    "backward",
    "threshold",
    "l0",
)
_NORMALIZATIONS = ("sum", "absolute", "frobenius", "link", "random")
_PLOTS = ("graph", "adjacency", "estimates", "frequencies", "link", "probabilities", "centrality")
_GROUPED_PLOTS = (None, "graph", "centrality")
_QUANTITIES = ("weight", "partial_correlation", "probability")

_GRAPHS = ("support", "forbidden", "required")
_PLAIN = (
    "nonnegative",
    "max_degree",
    "min_relevance",
    "fdr",
    "link",
    "factors",
    "split",
    "tol",
    "max_iter",
)
_OUTPUTS = ("save", "plot", "report")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s (FILE | - | --example elnino) [options]"
    group = parser.add_argument_group("the method")
    add_option(
        group,
        "method",
        choices=_METHODS,
        metavar="METHOD",
        help=f"{', '.join(_METHODS)} (default: auto; the last four are the paper's)",
    )
    add_option(group, "support", metavar="FILE", help="fit these edges: an edge list or a matrix")
    add_option(group, "forbidden", metavar="FILE", help="pairs known to be absent")
    add_option(group, "required", metavar="FILE", help="pairs known to be present")
    add_self_loops(group)
    add_flag(group, "nonnegative", "select no edge of negative weight")
    add_option(group, "max_degree", type=int, metavar="D", help="the most edges at one node")
    add_option(
        group,
        "min_relevance",
        type=float,
        metavar="R",
        help="report no edge weaker than this share of the strongest at either of its ends",
    )
    add_option(group, "fdr", type=float, metavar="Q", help="the graph at this false discovery rate")
    add_option(
        group,
        "link",
        type=name_or_number,
        help="auto, power, markov, sar, heat (or exp), moving_average, linear, or a power",
    )
    add_option(
        group,
        "factors",
        type=name_or_number,
        metavar="R",
        help="the number of hidden common factors, or auto (default: 0)",
    )
    add_option(
        group,
        "normalization",
        metavar="NAME",
        help=f"{', '.join(_NORMALIZATIONS)}, or a file with the matrix v of v'w = 1",
    )
    add_option(
        group,
        "split",
        type=float,
        metavar="SHARE",
        help="select on this share of the rows and estimate on the rest, for valid p-values",
    )
    add_option(group, "seed", type=int, help="makes bagging, splits and subsamples repeatable")
    add_option(group, "n_jobs", type=int, metavar="J", help="workers; -1 for all")
    add_option(group, "tol", type=float, help="the final fit's tolerance, in chi-squared units")
    add_option(group, "max_iter", type=int, metavar="K", help="steps of one fit (default: 200)")

    group = parser.add_argument_group("output")
    add_format_argument(group, ("text", "csv", "json", "latex", "graphml"))
    add_option(group, "table", choices=TABLES, help="the table to print (default: edges)")
    add_flag(group, "methods_paragraph", "also print a paragraph for the methods section")
    add_option(group, "score", metavar="FILE", help="print the mean log-likelihood of these rows")
    add_option(group, "alpha", type=float, help="intervals have level 1 - ALPHA (default: 0.05)")
    add_option(group, "plot", metavar="FILE", help="draw into a .png, .pdf or .svg file")
    add_option(group, "kind", choices=_PLOTS, help="what --plot draws (default: graph)")
    add_option(group, "quantity", choices=_QUANTITIES, help="what the plot shows (default: weight)")
    add_names(group, "nodes", "plot only these nodes and their neighbours")
    add_option(
        group, "node_groups", metavar="FILE", help="nodes' names and groups, for colours or bridges"
    )
    add_option(group, "coordinates", metavar="FILE", help="the nodes' names, x and y")
    add_option(group, "report", metavar="FILE.html", help="write a page with summary and plots")
    add_option(group, "save", metavar="FILE", help="save the results for eigengraph.load")
    add_flag(group, "stability", "also count how often subsamples choose each edge")
    add_option(group, "subsamples", type=int, metavar="M", help="for --stability (default: 100)")
    add_data_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from eigengraph.files.graphs import read_coordinates, read_node_groups
    from eigengraph.graphs.supports import positions
    from eigengraph.models.reconstruction import reconstruct

    _check(args)
    observations = load_observations(args)
    labels = observations.labels
    options = _options(args, labels)
    coordinates = None if args.coordinates is None else read_coordinates(args.coordinates, labels)
    groups = None if args.node_groups is None else read_node_groups(args.node_groups, labels)
    drawing = given(args, ["quantity"])
    if args.nodes is not None:
        drawing["nodes"] = matched(args.nodes, labels)
        positions(drawing["nodes"], labels, "--nodes")
    if groups is not None and args.kind in _GROUPED_PLOTS:
        drawing["groups"] = groups
    if args.score is not None and observations.latent:
        raise InputError("--score needs numeric columns, not ordinal ones.")
    new_rows = None if args.score is None else load_new_rows(args, args.score, labels)

    results = reconstruct(observations, **options, **given(args, ("method", "seed", "n_jobs")))
    score = None
    # A failure in what follows must not lose the fit, nor a closed pipe the files.
    try:
        if args.stability:
            results = _with_stability(results, observations, options, args)
        level = given(args, ["alpha"])
        if args.save is not None:
            results.save(args.save)
        if args.plot is not None:
            shown = results
            if args.stability:
                shown = replace(results, tables={"edge_frequencies": results.tables["stability"]})
            kind = args.kind or "graph"
            shown.plot(kind, coordinates=coordinates, file=args.plot, **drawing, **level)
        if args.report is not None:
            results.report(args.report, coordinates=coordinates, **level)
        if new_rows is not None:
            score = len(new_rows), results.score(new_rows)
    finally:
        show(results, args, score, groups)
    if args.methods_paragraph:
        # Other formats are read by programs, so the paragraph stays out of their way.
        stream = sys.stdout if args.format == "text" else sys.stderr
        print(f"\nMethods:\n{printable(results.methods_paragraph())}", file=stream)


def _check(args: argparse.Namespace) -> None:
    """Whatever can be refused before the long work."""
    from eigengraph._utils.options import as_fraction, as_integer

    if args.alpha is not None:
        as_fraction(args.alpha, "alpha")
    if args.subsamples is not None:
        as_integer(args.subsamples, "subsamples", 1)
    check_needs(args, {"subsamples": ["stability"], "coordinates": ["plot", "report"]})
    if args.stability and args.support is not None:
        raise InputError("--stability does not go with --support.")
    _check_plot(args)
    _check_tables(args)
    inputs = ("file", *_GRAPHS, "coordinates", "normalization", "node_groups", "score")
    check_files(args, inputs, _OUTPUTS)


def _check_plot(args: argparse.Namespace) -> None:
    check_needs(args, {"kind": ["plot"], "quantity": ["plot"], "nodes": ["plot"]})
    if args.kind == "frequencies" and args.method != "bagging" and not args.stability:
        raise InputError("--kind frequencies goes with --method bagging or --stability.")
    draws_groups = args.plot is not None and args.kind in _GROUPED_PLOTS
    if args.node_groups is not None and not (draws_groups or args.table == "centrality"):
        raise InputError(
            "--node-groups goes with --plot of --kind graph or centrality, or --table centrality."
        )
    for name in given(args, ("quantity", "nodes")):
        if args.kind not in (None, "graph", "adjacency"):
            raise InputError(f"{flag_of(name)} goes with --kind graph or adjacency.")


def _check_tables(args: argparse.Namespace) -> None:
    selects = args.support is None and args.method in (None, *_METHODS[:4])
    for name in ("table", "kind", "quantity"):
        if getattr(args, name) in ("probabilities", "probability") and not selects:
            raise InputError(
                f"{flag_of(name)} {getattr(args, name)} needs a graph that the method auto, "
                "likelihood, logarithm or efficient selects."
            )
    if args.table == "loadings" and not args.factors:
        raise InputError("--table loadings goes with --factors.")
    printed = list(given(args, ("table", "score", "stability")))
    if args.table == "edges":
        printed.remove("table")
    if printed and args.format == "graphml":
        raise InputError(f"{flag_of(printed[0])} does not go with --format graphml.")
    if len(printed) > 1 and args.format != "text":
        flags = " and ".join(map(flag_of, printed))
        raise InputError(f"--format {args.format} prints one table, so {flags} cannot go together.")
    if args.score is not None and args.process not in (None, "covariance"):
        raise InputError("--score needs --process covariance.")


def _options(args: argparse.Namespace, labels: "Labels") -> dict[str, Any]:
    """The options of `reconstruct` that define the model, with their files read."""
    from eigengraph.files.graphs import read_graph
    from eigengraph.graphs.supports import as_weights

    options = given(args, (*_PLAIN, "normalization")) | given_self_loops(args, labels)
    options.update({name: read_graph(file, labels) for name, file in given(args, _GRAPHS).items()})
    if args.normalization not in (None, *_NORMALIZATIONS):
        if args.normalization != "-" and not os.path.exists(args.normalization):
            raise InputError(f"--normalization must be {', '.join(_NORMALIZATIONS)} or a file.")
        options["normalization"] = as_weights(read_graph(args.normalization, labels), labels)
    return options


def _with_stability(
    results: "Results",
    observations: "Observations",
    options: dict[str, Any],
    args: argparse.Namespace,
) -> "Results":
    from eigengraph.comparison.methods import resolve
    from eigengraph.comparison.stability import stability

    name = args.method or "auto"
    method = replace(resolve((name, options)), name=name)
    found = stability(observations, method=method, **given(args, ("subsamples", "seed", "n_jobs")))
    done = found.subsamples - len(found.failures)
    note = f"Stability: {done} of {found.subsamples} half-samples were fitted."
    tables = {**results.tables, "stability": found.to_frame()}
    return replace(results, tables=tables, notes=(*results.notes, note))
