"""`eigengraph compare`."""

import argparse
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from eigengraph._utils.errors import EigengraphError, InputError
from eigengraph.account.steps import Step, raise_warnings
from eigengraph.cli.arguments import add_option, given
from eigengraph.cli.data import add_data_arguments, load_observations
from eigengraph.cli.printing import add_format_argument, print_frame

if TYPE_CHECKING:
    import pandas as pd

    from eigengraph.comparison.compare import Comparison

_TABLES = ("methods", "edges", "agreement", "frequencies", "criterion")


@dataclass(frozen=True)
class FailedMethod(Step):
    """One of the methods of `eigengraph compare` raised an error, and the others went on."""

    method: str
    error: str

    def warning(self) -> str:
        return f"{self.method} failed: {self.error}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("comparing")
    add_option(
        group,
        "methods",
        nargs="+",
        action="extend",
        metavar="METHOD",
        help="our methods and peers, with any options, as in: auto ggmselect:family=LA,dmax=3 "
        "huge ebicglasso (default: auto bagging ggmselect)",
    )
    add_option(group, "truth", metavar="FILE", help="the true graph: an edge list or a matrix")
    add_option(group, "seed", type=int, help="the seed of every method (default: 0)")
    shown = group.add_mutually_exclusive_group()
    add_option(shown, "table", choices=_TABLES, help="the table to print (default: methods)")
    add_option(shown, "summary", metavar="METHOD", help="print our fit on this method's support")
    add_option(group, "subsamples", type=int, metavar="M", help="for frequencies (default: 100)")
    add_option(group, "n_jobs", type=int, metavar="J", help="workers for frequencies; -1 for all")
    add_option(group, "plot", metavar="FILE", help="draw the graphs side by side")
    add_option(group, "coordinates", metavar="FILE", help="the nodes' places in the plot")
    add_format_argument(parser, ("text", "csv", "json", "latex"))
    add_data_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from eigengraph.comparison.compare import compare
    from eigengraph.comparison.methods import resolve
    from eigengraph.files.graphs import read_coordinates, read_graph

    if given(args, ("subsamples", "n_jobs")) and args.table != "frequencies":
        raise InputError("--subsamples and --n-jobs go with --table frequencies.")
    if args.coordinates is not None and args.plot is None:
        raise InputError("--coordinates goes with --plot.")
    if args.plot is not None:
        from eigengraph.output.plots.figures import image_format

        image_format(args.plot)
    options = given(args, ("seed",))
    if args.methods is not None:
        options["methods"] = [resolve(name) for text in args.methods for name in _split(text)]
    observations = load_observations(args)
    labels = observations.labels
    truth = None if args.truth is None else read_graph(args.truth, labels)
    coordinates = None if args.coordinates is None else read_coordinates(args.coordinates, labels)

    comparison = compare(observations, truth=truth, **options)
    _show(comparison, args)
    if comparison.to_frame()["error"].notna().all():
        raise EigengraphError("Every method failed.")
    if args.plot is not None:
        comparison.plot(coordinates=coordinates, file=args.plot)


def _split(text: str) -> list[str]:
    """Split a text into methods at its commas, except at those that start a further option."""
    return [name for name in re.split(r",(?![^,:]*=)", text) if name]


def _show(comparison: "Comparison", args: argparse.Namespace) -> None:
    from eigengraph.comparison.methods import resolve

    if args.summary is None and args.table in (None, "methods"):
        if args.format == "text":
            print(comparison)
        else:
            print_frame(comparison.to_frame(), args.format)
        return
    for row in comparison.to_frame().dropna(subset="error").itertuples():
        raise_warnings([FailedMethod(row.method, row.error)])
    if args.summary is None:
        print_frame(_table(comparison, args), args.format)
        return
    results = comparison.fit(resolve(args.summary).name)
    if args.format == "text":
        print(results.summary())
    else:
        print_frame(results.to_frame(), args.format)


def _table(comparison: "Comparison", args: argparse.Namespace) -> "pd.DataFrame":
    if args.table == "edges":
        return comparison.edges()
    if args.table == "agreement":
        return comparison.agreement().reset_index(names="method")
    if args.table == "frequencies":
        return comparison.frequencies(**given(args, ("subsamples", "n_jobs")))
    return comparison.ggmselect_criterion().reset_index()
