"""`eigengraph difference`."""

import argparse
import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from eigengraph._utils.errors import InputError
from eigengraph.account.steps import Step, raise_warnings
from eigengraph.cli.arguments import add_flag, add_option, comma_list, given, name_or_number
from eigengraph.cli.checks import check_files, check_needs
from eigengraph.cli.data import add_data_arguments, find_column, load_table, observer
from eigengraph.cli.printing import add_format_argument, print_frame

if TYPE_CHECKING:
    import pandas as pd

    from eigengraph.observations.base import Observations
    from eigengraph.results.differences import Difference

_GRAPHS = ("support", "forbidden")
#: A column with more values than this is a measurement, and was named by mistake.
_MOST_GROUPS = 50
_TABLES = ("edges", "contrasts", "strength", "centrality", "centrality-contrasts")


@dataclass(frozen=True)
class ReadGroup(Step):
    """A group came from a file of its own."""

    name: str

    def phrase(self) -> str:
        return f"read {self.name}"


@dataclass(frozen=True)
class TookGroup(Step):
    """A group is a part of one file, and its `name` has the form "column = value"."""

    name: str

    def phrase(self) -> str:
        return f"took the rows with {self.name}"

    def describe(self) -> str:
        return f"We took the rows with {self.name}."


@dataclass(frozen=True)
class RowsWithoutGroup(Step):
    """The column of --by is missing in some rows."""

    count: int
    column: str

    def warning(self) -> str:
        return f"{self.count} row(s) have no {self.column!r}, and are in no group."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s (FILE SECOND [MORE ...] | FILE --by COLUMN) [options]"
    group = parser.add_argument_group("the comparison (a later group less an earlier one)")
    add_option(group, "by", metavar="COLUMN", help="its values, in order, part the rows of FILE")
    add_option(
        group,
        "paired",
        nargs="?",
        const=True,
        type=comma_list,
        metavar="COLUMN",
        help="identifies subjects that are in several groups; alone, the rows are in one order",
    )
    group.add_argument(
        "--no-paired",
        dest="paired",
        action="store_const",
        const=False,
        help="the groups are independent, although they share identifiers",
    )
    add_option(
        group,
        "second_nobs",
        type=counts,
        metavar="n",
        help="--nobs for SECOND, if it differs; with commas, for each of MORE too",
    )
    add_option(group, "support", metavar="FILE", help="compare only these pairs")
    add_option(group, "forbidden", metavar="FILE", help="pairs known to be absent")
    add_option(group, "link", type=name_or_number, help="the common link: a power or its name")
    add_option(group, "factors", type=name_or_number, metavar="R", help="hidden factors, or auto")
    add_option(
        group,
        "adjust",
        choices=("holm", "bonferroni", "fdr_bh", "fdr_by"),
        help="the correction of the edges' p-values (default: holm)",
    )
    add_option(group, "seed", type=int, help="that of the permutations (default: 0)")

    group = parser.add_argument_group("output")
    add_format_argument(group, ("text", "csv", "json", "latex"))
    add_option(group, "table", choices=_TABLES, help="the table to print (default: edges)")
    add_flag(group, "methods_paragraph", "also print a paragraph for the methods section")
    add_option(group, "alpha", type=float, help="the level of tests and intervals (default: 0.05)")
    add_option(group, "plot", metavar="FILE", help="draw into a .png, .pdf or .svg file")
    add_option(
        group,
        "kind",
        choices=("estimates", "graph", "groups"),
        help="what --plot draws (default: estimates)",
    )
    add_option(group, "coordinates", metavar="FILE", help="the nodes' names, x and y")
    add_option(group, "node_groups", metavar="FILE", help="nodes' names and groups, for colours")
    add_data_arguments(parser)
    parser.add_argument("second", metavar="SECOND", nargs="?", help="the second group's table")
    parser.add_argument("more", metavar="MORE", nargs="*", help="the tables of further groups")


def counts(text: str) -> list[int]:
    """An argument type: whole numbers separated by commas."""
    return [int(number) for number in comma_list(text)]


def run(args: argparse.Namespace) -> None:
    from eigengraph.files.graphs import read_coordinates, read_graph, read_node_groups
    from eigengraph.models.differences import difference

    _check(args)
    groups, names, paired = _load_groups(args)
    labels = groups[0].labels
    graphs = {name: read_graph(file, labels) for name, file in given(args, _GRAPHS).items()}
    drawing = given(args, ("kind", "alpha"))
    if args.coordinates is not None:
        drawing["coordinates"] = read_coordinates(args.coordinates, labels)
    if args.node_groups is not None:
        drawing["groups"] = read_node_groups(args.node_groups, labels)
    if args.kind == "groups" and len(set(names)) == len(names):
        drawing["titles"] = names

    options = given(args, ("link", "factors", "adjust", "seed"))
    found = difference(groups[0], groups[1], *groups[2:], paired=paired, **graphs, **options)
    try:  # a failure to draw must not lose the results
        if args.plot is not None:
            found.plot(file=args.plot, **drawing)
    finally:
        _show(found, args)
    if args.methods_paragraph:
        from eigengraph._utils.text import printable

        stream = sys.stdout if args.format == "text" else sys.stderr
        print(f"\nMethods:\n{printable(found.methods_paragraph())}", file=stream)


def _check(args: argparse.Namespace) -> None:
    from eigengraph._utils.options import as_fraction

    one_table = (args.file is None) != (args.example is None)
    if not one_table or (args.second is None) == (args.by is None):
        raise InputError("Give at least two files, or one file and --by COLUMN.")
    if args.process not in (None, "covariance"):
        raise InputError(f"difference compares covariances, not --process {args.process}.")
    if args.by is not None and (args.nobs is not None or args.layout == "transposed"):
        raise InputError("--by does not go with --nobs or --layout transposed. Give two files.")
    if args.alpha is not None:
        as_fraction(args.alpha, "alpha")
    check_needs(args, {"kind": ["plot"], "coordinates": ["plot"], "second_nobs": ["nobs"]})
    for name, value in (("coordinates", args.coordinates), ("node-groups", args.node_groups)):
        if value is not None and args.kind not in ("graph", "groups"):
            raise InputError(f"--{name} goes with --kind graph or --kind groups.")
    check_files(args, ("file", "second", *_GRAPHS, "coordinates", "node_groups"), ["plot"])
    for file in args.more:
        check_files(argparse.Namespace(**{**vars(args), "second": file}), ("second",), ["plot"])
    if args.second_nobs is not None and len(args.second_nobs) != 1 + len(args.more):
        raise InputError("--second-nobs needs a number for each file after the first.")


def _load_groups(args: argparse.Namespace) -> tuple[list["Observations"], list[str], Any]:
    """Return each group's observations and its name, and the option `paired` that suits them."""
    observer(args)  # refuses options before any file is read
    table = load_table(args, args.file)
    parts: list[tuple[ReadGroup | TookGroup, pd.DataFrame]]
    if args.by is not None:
        parts = _split(table, args.by)
    else:
        parts = [(ReadGroup(str(args.file or args.example)), table)]
        for file in (args.second, *args.more):
            other = load_table(args, file)
            same = args.nobs is None and set(other.columns) == set(table.columns)
            parts.append((ReadGroup(str(file)), other[table.columns] if same else other))
    groups, paired = [], args.paired
    for place, (origin, part) in enumerate(parts):
        own = argparse.Namespace(**vars(args))
        if place and args.second_nobs is not None:
            own.nobs = args.second_nobs[place - 1]
        try:
            if isinstance(args.paired, list):
                part, paired = _with_identifiers(part, own)
            observations = observer(own)(part)
        except InputError as error:
            name = ("the first group", "the second group")[place] if place < 2 else "a group"
            raise InputError(f"In {name} ({origin.phrase()}): {error}") from error
        groups.append(observations.preceded_by(origin))
    return groups, [origin.name for origin, _ in parts], paired


def _with_identifiers(
    table: "pd.DataFrame", args: argparse.Namespace
) -> tuple["pd.DataFrame", list[Any]]:
    """Exclude the columns of --paired, and copy them under names that mark them as identifiers."""
    from eigengraph.tables.columns import named_like_a_unit

    if args.nobs is not None:
        raise InputError("--paired needs rows, not a covariance matrix (--nobs).")
    labels = [find_column(table, name, "--paired") for name in args.paired]
    names = [k if named_like_a_unit(k) else f"pair{place}_id" for place, k in enumerate(labels, 1)]
    args.exclude = [*(args.exclude or []), *labels, *names]
    return table.assign(**{name: table[k] for name, k in zip(names, labels, strict=True)}), names


def _split(table: "pd.DataFrame", name: str) -> list[tuple[Any, "pd.DataFrame"]]:
    """Return the rows for each value of a column, in order, with the record of that choice."""
    from eigengraph._utils.options import listing

    label = find_column(table, name, "--by")
    column, others = table[label], table.drop(columns=label)
    values = column.dropna().drop_duplicates().sort_values().tolist()
    if not 2 <= len(values) <= _MOST_GROUPS:
        raise InputError(
            f"--by needs a column with 2 to {_MOST_GROUPS} values, but {label!r} has "
            f"{len(values)}: {listing(values)}."
        )
    if unknown := int(column.isna().sum()):
        raise_warnings([RowsWithoutGroup(unknown, label)])
    return [(TookGroup(f"{label} = {v}"), others[column.isin([v])]) for v in values]


def _show(found: "Difference", args: argparse.Namespace) -> None:
    level = given(args, ["alpha"])
    if args.format == "text" and args.table in (None, "edges"):
        print(found.summary(**level))
        return
    for place, group in enumerate(found.groups):
        name = ("first group", "second group")[place] if place < 2 else f"group {place + 1}"
        print(f"eigengraph: {name}: {'; '.join(group.preparation)}", file=sys.stderr)
    print(f"eigengraph: global test: {found.global_test}", file=sys.stderr)
    print(f"eigengraph: strength test: {found.strength_test}", file=sys.stderr)
    if args.table == "contrasts":
        frame = found.contrasts(**level)
    elif args.table == "strength":
        frame = found.strength_test.contrasts(**level)
    elif args.table in ("centrality", "centrality-contrasts"):
        frame = found.centrality(**level, contrasts=args.table != "centrality").reset_index()
    else:
        frame = found.to_frame(**level)
    print_frame(frame, args.format)
