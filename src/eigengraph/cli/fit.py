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
from eigengraph.cli.fit_analyses import Analyses
from eigengraph.cli.fit_output import TABLES, show
from eigengraph.cli.printing import add_format_argument

if TYPE_CHECKING:
    from eigengraph.graphs.supports import Labels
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
_PLOTS = (
    "graph",
    "adjacency",
    "estimates",
    "frequencies",
    "link",
    "probabilities",
    "centrality",
    "centrality_differences",
    "community_stability",
    "case_dropping",
)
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
    add_option(
        group,
        "table",
        choices=TABLES,
        metavar="TABLE",
        help=f"the table to print: {', '.join(TABLES)} (default: edges)",
    )
    add_flag(group, "methods_paragraph", "also print a paragraph for the methods section")
    add_option(group, "score", metavar="FILE", help="print the mean log-likelihood of these rows")
    add_option(group, "alpha", type=float, help="intervals have level 1 - ALPHA (default: 0.05)")
    add_option(group, "plot", metavar="FILE", help="draw into a .png, .pdf or .svg file")
    add_option(
        group,
        "kind",
        choices=_PLOTS,
        metavar="KIND",
        help=f"what --plot draws: {', '.join(_PLOTS)} (default: graph)",
    )
    add_option(group, "quantity", choices=_QUANTITIES, help="what the plot shows (default: weight)")
    add_names(group, "nodes", "plot only these nodes and their neighbours")
    add_option(
        group, "node_groups", metavar="FILE", help="nodes' names and groups, for colours or bridges"
    )
    add_option(group, "coordinates", metavar="FILE", help="the nodes' names, x and y")
    add_option(group, "report", metavar="FILE.html", help="write a page with summary and plots")
    add_option(group, "save", metavar="FILE", help="save the results for eigengraph.load")

    group = parser.add_argument_group("further analyses")
    add_flag(group, "communities", "also find communities, which serve as the nodes' groups")
    add_flag(group, "stability", "also count how often subsamples give each edge and community")
    add_flag(group, "case_dropping", "also refit on ever fewer rows, to judge the rankings")
    add_option(
        group,
        "subsamples",
        type=int,
        metavar="M",
        help="for --stability (default: 100) and --case-dropping (default: 1000)",
    )
    add_option(
        group,
        "measure",
        choices=("strength", "expected_influence"),
        help="what centrality_differences compares (default: strength)",
    )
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
    drawing = given(args, ["quantity", "alpha"])
    if args.nodes is not None:
        drawing["nodes"] = matched(args.nodes, labels)
        positions(drawing["nodes"], labels, "--nodes")
    if args.score is not None and observations.latent:
        raise InputError("--score needs numeric columns, not ordinal ones.")
    new_rows = None if args.score is None else load_new_rows(args, args.score, labels)

    results = reconstruct(observations, **options, **given(args, ("method", "seed", "n_jobs")))
    analyses, score = Analyses(), None
    # A failure in what follows must not lose the fit, nor a closed pipe the files.
    try:
        analyses.run(results, observations, options, args)
        results = analyses.added_to(results)
        if groups is None:
            groups = analyses.communities
        if args.save is not None:
            results.save(args.save)
        if args.plot is not None:
            _plot(results, analyses, args, groups, {"coordinates": coordinates, **drawing})
        if args.report is not None:
            level = given(args, ["alpha"])
            results.report(
                args.report,
                coordinates=coordinates,
                groups=groups if args.node_groups else None,
                **level,
            )
        if new_rows is not None:
            score = len(new_rows), results.score(new_rows)
    finally:
        show(results, analyses, args, score, groups)
    if args.methods_paragraph:
        # Other formats are read by programs, so the paragraph stays out of their way.
        stream = sys.stdout if args.format == "text" else sys.stderr
        print(f"\nMethods:\n{printable(results.methods_paragraph())}", file=stream)


def _plot(
    results: "Results",
    analyses: Analyses,
    args: argparse.Namespace,
    groups: Any,
    drawing: dict[str, Any],
) -> None:
    """Write the file of --plot. `drawing` holds further options of `Results.plot`."""
    if args.kind == "case_dropping" and analyses.dropping is not None:
        analyses.dropping.plot(file=args.plot)
        return
    if args.kind == "community_stability" and analyses.stability is not None:
        analyses.stability.plot("communities", file=args.plot)
        return
    if args.stability:
        results = replace(results, tables={"edge_frequencies": results.tables["stability"]})
    if args.kind in _GROUPED_PLOTS:
        drawing = drawing | {"groups": groups}
    if args.kind == "centrality_differences":
        drawing = drawing | given(args, ["measure"])
    results.plot(args.kind or "graph", file=args.plot, **drawing)


def _check(args: argparse.Namespace) -> None:
    """Whatever can be refused before the long work."""
    from eigengraph._utils.options import as_fraction, as_integer

    if args.alpha is not None:
        as_fraction(args.alpha, "alpha")
    if args.subsamples is not None:
        as_integer(args.subsamples, "subsamples", 10 if args.case_dropping else 1)
    check_needs(
        args, {"subsamples": ["stability", "case_dropping"], "coordinates": ["plot", "report"]}
    )
    if args.stability and args.support is not None:
        raise InputError("--stability does not go with --support.")
    if args.measure is not None and "centrality_differences" not in (args.table, args.kind):
        raise InputError("--measure goes with --table or --kind centrality_differences.")
    _check_plot(args)
    _check_tables(args)
    inputs = ("file", *_GRAPHS, "coordinates", "normalization", "node_groups", "score")
    check_files(args, inputs, _OUTPUTS)


def _check_plot(args: argparse.Namespace) -> None:
    check_needs(args, {"kind": ["plot"], "quantity": ["plot"], "nodes": ["plot"]})
    if args.kind == "frequencies" and args.method != "bagging" and not args.stability:
        raise InputError("--kind frequencies goes with --method bagging or --stability.")
    for kind, name in (("case_dropping", "case_dropping"), ("community_stability", "stability")):
        if args.kind == kind and not getattr(args, name):
            raise InputError(f"--kind {kind} goes with {flag_of(name)}.")
    draws_groups = args.report is not None or (
        args.plot is not None and args.kind in _GROUPED_PLOTS
    )
    if args.node_groups is not None and not (draws_groups or args.table == "centrality"):
        raise InputError(
            "--node-groups goes with --plot of --kind graph or centrality, with --report, or with "
            "--table centrality."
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
    printed = list(given(args, ("table", "score", "stability", "case_dropping")))
    if args.table == "edges":
        printed.remove("table")
    if args.communities and args.table is None:
        printed.append("communities")
    if args.stability and (args.table == "communities" or "communities" in printed):
        printed.remove("stability")  # it is a column of that table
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
