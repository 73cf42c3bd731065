"""From the command line's data options to observations."""

import argparse
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from eigengraph._utils.errors import InputError
from eigengraph.account.steps import Finding, Step, raise_warnings
from eigengraph.cli.arguments import (
    add_flag,
    add_names,
    add_option,
    comma_list,
    flag_of,
    given,
    name_or_number,
)

if TYPE_CHECKING:
    import pandas as pd

    from eigengraph.graphs.supports import Labels
    from eigengraph.observations.base import Observations
    from eigengraph.tables.record import Table

_READING = ("sep", "decimal", "header", "encoding", "sheet", "skiprows", "na_values")
_ARRANGING = ("layout", "names_from", "values_from")
_PREPARING = (
    *(*_ARRANGING, "columns", "exclude"),
    *("weights", "drop_zero_rows", "log", "log1p", "difference", "rank_normal"),
    *("covariates", "trend", "season", "composition", "parts", "drop_duplicates", "scale"),
)
_NOISE = ("cov_type", "maxlags")
_ROW_OPTIONS = ("missing", "within", "ordinal", "imputations")
_MODELLING = (
    *(*_ROW_OPTIONS, "nobs", "groups", "observation_noise"),
    *("states", "counts", "drop_repeats"),
)


@dataclass(frozen=True)
class ChoseStates(Step):
    """The states of a chain came from one `column` of a file that has `others`."""

    column: Any
    others: tuple[Any, ...]

    def phrase(self) -> str:
        from eigengraph._utils.options import listing

        return f"took the states from {self.column!r} and set aside {listing(self.others)}"

    def describe(self) -> str:
        return f"We {self.phrase()}."


@dataclass(frozen=True)
class TrendFittedToNewRows(Finding):
    """The file of --score has no place in a trend, or in a season that is counted in rows."""

    def warning(self) -> str:
        return (
            "The rows of --score have no place in a trend or a season that goes by the row number, "
            "so they got their own. That makes their score a little too high."
        )


def add_data_arguments(parser: argparse.ArgumentParser) -> None:
    """Add FILE and the options that read, prepare and model it."""
    parser.add_argument(
        "file",
        metavar="FILE",
        nargs="?",
        help="a table with a row for each observation and a column for each node: text, xlsx, "
        "SPSS, Stata, SAS, R or NumPy; - for standard input",
    )
    add_option(
        parser, "example", choices=("elnino",), help="in place of FILE: 61 years × 12 months"
    )

    group = parser.add_argument_group("reading (worked out from the file by default)")
    add_option(group, "sep", help="the separator: one character, tab or space")
    add_option(group, "decimal", choices=(".", ","), metavar="MARK", help="'.' or ','")
    add_option(
        group, "header", action=argparse.BooleanOptionalAction, help="whether there is a header"
    )
    add_option(group, "encoding", help="such as cp1250")
    add_option(
        group, "sheet", help="a sheet, or a table in .RData or .npz: name or position from 0"
    )
    add_option(group, "skiprows", type=int, metavar="K", help="lines to pass over first")
    add_names(group, "na_values", "codes for a missing value: --na-values=-999, or age=999,q1:q9=9")

    group = parser.add_argument_group("preparing (in this order)")
    add_option(
        group,
        "layout",
        choices=("wide", "long", "transposed"),
        help="a row for each observation (the default), for each value, or for each node",
    )
    add_option(group, "names_from", metavar="A,B", help="long: the columns that name the nodes")
    add_option(group, "values_from", metavar="COLUMN", help="long: the column of the values")
    add_names(group, "columns", "the nodes; A:B is a range (default: all but dates and row names)")
    add_names(group, "exclude", "columns to leave out")
    add_option(group, "weights", metavar="COLUMN", help="sampling weights of the rows")
    add_flag(group, "drop_zero_rows", "drop the rows in which every node is 0")
    add_flag(group, "log", "take log(x)")
    add_flag(group, "log1p", "take log(1 + x)")
    add_option(group, "difference", type=int, metavar="LAG", help="subtract the row LAG earlier")
    add_flag(group, "rank_normal", "take the normal scores of each column's ranks")
    add_names(group, "covariates", "columns to regress out")
    add_option(group, "trend", type=int, metavar="DEGREE", help="regress out a polynomial trend")
    add_option(
        group,
        "season",
        type=name_or_number,
        metavar="CYCLE",
        help="remove the mean cycle of a year, week or day by the dates, or of so many rows",
    )
    add_flag(group, "composition", "only the ratios within a row count; after --log or --log1p")
    add_option(
        group,
        "parts",
        type=comma_list,
        action="append",
        metavar="A,B",
        help="these columns alone are a composition; repeat it for blocks with their own totals",
    )
    add_flag(group, "drop_duplicates", "keep only the first of columns that repeat each other")
    add_option(group, "scale", choices=("conditional", "marginal"), help="scale to unit variance")

    group = parser.add_argument_group("the process")
    add_option(
        group,
        "process",
        choices=("covariance", "autoregression", "markov"),
        help="which matrix is f(W) (default: covariance)",
    )
    add_option(
        group,
        "cov_type",
        choices=("auto", "robust", "gaussian", "hac", "cluster", "markov"),
        help="the noise type; auto, the default for a covariance, is hac for rows in time order",
    )
    add_option(group, "maxlags", type=int, metavar="L", help="the last lag of HAC noise")
    add_option(
        group,
        "missing",
        choices=("raise", "drop", "em", "pairwise"),
        help="covariance: refuse incomplete rows (the default), drop them, or keep them by EM "
        "(up to 80 numeric columns) or pairwise (up to 500)",
    )
    add_option(group, "nobs", type=int, metavar="n", help="FILE is the covariance matrix of n rows")
    add_option(
        group, "groups", metavar="A,B", help="the columns that tell subjects or series apart"
    )
    add_option(
        group, "imputations", metavar="COLUMN", help="covariance: numbers stacked imputations"
    )
    add_flag(group, "within", "covariance: remove the mean of each of --groups")
    add_option(
        group,
        "ordinal",
        nargs="?",
        const=True,
        type=comma_list,
        metavar="A,B",
        help="covariance: these columns are ratings or binary; alone, all that have few values",
    )
    group.add_argument(
        "--no-ordinal",
        dest="ordinal",
        action="store_const",
        const=False,
        help="covariance: take the codes of ordered categories as numbers",
    )
    add_flag(group, "observation_noise", "autoregression: the rows are seen with errors")
    add_option(group, "states", metavar="COLUMN", help="markov: the column of the states")
    add_flag(group, "counts", "markov: FILE is a square table of transition counts")
    add_flag(group, "drop_repeats", "markov: count only the changes of state")


def load_observations(args: argparse.Namespace) -> "Observations":
    """The observations that the options of `add_data_arguments` describe."""
    if (args.file is None) == (args.example is None):
        raise InputError("Give one of FILE, - for standard input, and --example elnino.")
    observations = observer(args)(load_table(args, args.file))
    args.account = observations.account  # for `load_new_rows`
    return observations


def observer(args: argparse.Namespace) -> Callable[["pd.DataFrame"], "Observations"]:
    """The function from a table to its observations. Options that it would ignore are refused."""
    if args.process == "markov" and args.counts:
        build, use, allowed = _counts, "--counts", ["counts", "drop_repeats"]
    elif args.process == "markov":
        build, use = _chain, "--process markov"
        allowed = [*_NOISE, "groups", "states", "drop_repeats"]
    elif args.process == "autoregression":
        build, use = _series, "--process autoregression"
        allowed = [*_PREPARING, *_NOISE, "groups", "observation_noise"]
    elif args.nobs is not None:
        build, use, allowed = _matrix, "a covariance matrix (--nobs)", ["nobs"]
    else:
        build, use = _rows, "--process covariance"
        allowed = [*_PREPARING, *_NOISE, *_ROW_OPTIONS, "groups"]
    _refuse(
        args, (name for name in (*_PREPARING, *_NOISE, *_MODELLING) if name not in allowed), use
    )
    return partial(build, args)


def load_new_rows(args: argparse.Namespace, file: str, labels: "Labels") -> "pd.DataFrame":
    """Return the rows of another file, read as FILE was and prepared with what was fitted to it."""
    from eigengraph.tables.frames import as_frame
    from eigengraph.tables.record import PREPARED
    from eigengraph.tables.regression import Regressed
    from eigengraph.tables.repeating import repeat_steps, repeatable_steps
    from eigengraph.tables.steps import transforms_of

    table = load_table(args, file)
    if args.nobs is not None or args.process in ("autoregression", "markov"):
        return table
    steps = repeatable_steps(args.account)
    try:
        rows = repeat_steps(steps, as_frame(table), labels, own_trend=True)
    except InputError as error:
        raise InputError(f"{file} cannot be scored. {error}") from error
    if any(isinstance(step, Regressed) and step.by_row_number for step in steps):
        raise_warnings([TrendFittedToNewRows()])
    if args.missing == "drop":
        rows = rows[rows[list(labels)].notna().all(axis=1)]
    rows.attrs[PREPARED] = transforms_of(steps)
    return rows


def _refuse(args: argparse.Namespace, names: Iterable[str], use: str) -> None:
    for name in given(args, names):
        raise InputError(f"{flag_of(name)} does not go with {use}.")


def load_table(args: argparse.Namespace, file: str | None) -> "pd.DataFrame":
    """A file under the reading options; without one, the example."""
    if file is not None:
        from eigengraph.files.reader import read_checked
        from eigengraph.tables.refusals import refuse_too_many_nodes

        options = given(args, _READING)
        if args.na_values is not None:
            codes = _codes(args.na_values)
            # In the other layouts, the nodes are not yet columns.
            options["na_values"] = codes if args.layout in (None, "wide") else codes.get(None)
        every_column = args.layout in (None, "wide") and not given(args, ("columns", "exclude"))
        return read_checked(file, refuse_too_many_nodes if every_column else None, **options)
    from statsmodels.datasets import elnino

    _refuse(args, _READING, "--example")
    return elnino.load_pandas().data


def _codes(items: list[str]) -> dict[str | None, list[str]]:
    """The codes of --na-values by column. "age=999" is for one column, and "999" for all."""
    codes: dict[str | None, list[str]] = {}
    for item in items:
        column, _, code = item.rpartition("=")
        if any(map(str.isalnum, column)):
            codes.setdefault(column.strip(), []).append(code)
        else:
            codes.setdefault(None, []).append(item)
    return codes


def _preparing(args: argparse.Namespace) -> dict[str, Any]:
    """The options for `prepare`, with the codes that the reader could not apply."""
    options = given(args, _PREPARING)
    if "parts" in options:
        options["composition"] = options.pop("parts")
    if args.na_values is not None and args.layout not in (None, "wide"):
        options["na_values"] = {k: v for k, v in _codes(args.na_values).items() if k is not None}
    return options


def _prepared(args: argparse.Namespace, table: "pd.DataFrame") -> tuple["Table", Any]:
    """The prepared nodes, and the columns of --groups. Those and --imputations are no nodes."""
    from eigengraph.observations.preparation import prepare
    from eigengraph.tables.arranging import widened

    preparing, keys = _preparing(args), []
    if given(args, ("groups", "imputations")):
        layout = args.layout or "wide", args.names_from, args.values_from
        wide = widened(table, *layout, None, args.exclude).table
        keys = _group_columns(args, wide)
        preparing["exclude"] = [*preparing.get("exclude", []), *keys]
        if args.imputations is not None:
            preparing["exclude"].append(find_column(wide, args.imputations, "--imputations"))
    prepared = prepare(table, **preparing)
    return prepared, prepared.aside[keys] if keys else None


def _group_columns(args: argparse.Namespace, table: "pd.DataFrame") -> list[Any]:
    """The labels that --groups lists. One label may hold a comma itself."""
    if args.groups is None:
        return []
    names = [args.groups] if args.groups in table.columns else comma_list(args.groups)
    return [find_column(table, name, "--groups") for name in names]


def _rows(args: argparse.Namespace, table: "pd.DataFrame") -> "Observations":
    from eigengraph.observations.covariance import Covariance

    prepared, groups = _prepared(args, table)
    return Covariance(prepared, groups=groups, **given(args, (*_NOISE, *_ROW_OPTIONS)))


def _matrix(args: argparse.Namespace, table: "pd.DataFrame") -> "Observations":
    from eigengraph.observations.covariance import Covariance

    return Covariance.from_matrix(table, args.nobs)


def _series(args: argparse.Namespace, table: "pd.DataFrame") -> "Observations":
    from eigengraph.observations.autoregression import Autoregression

    _refuse(args, ["drop_zero_rows"], "--process autoregression, as it leaves gaps in time")
    if args.groups is not None:
        _refuse(args, ["difference", "trend"], "--groups, as it would run across the series")
        if not isinstance(args.season, str):
            _refuse(args, ["season"], "--groups, unless it is a year, week or day of the dates")
    prepared, groups = _prepared(args, table)
    return Autoregression(prepared, groups=groups, **given(args, (*_NOISE, "observation_noise")))


def _chain(args: argparse.Namespace, table: "pd.DataFrame") -> "Observations":
    from eigengraph._utils.options import listing
    from eigengraph.observations.markov import MarkovChain
    from eigengraph.tables.frames import as_frame
    from eigengraph.tables.groups import series_numbers

    options = given(args, (*_NOISE, "drop_repeats"))
    others = as_frame(table).columns.tolist()
    if args.groups is not None:
        keys = _group_columns(args, table)
        others = [label for label in others if label not in keys]
        options["groups"] = series_numbers([len(table)], table[keys])
    if args.states is not None:
        states = find_column(table, args.states, "--states")
    else:
        # A chain comes back to its states, whereas times and row names never repeat.
        repeating = [label for label in others if table[label].dropna().duplicated().any()]
        if len(repeating or others) != 1:
            raise InputError(
                f"Say which of {listing(others)} holds the states, with --states. --groups names a "
                "column that tells sequences apart, and --counts reads a table of counts."
            )
        (states,) = repeating or others
    chain = MarkovChain(table[states], **options)
    unused = [label for label in others if label != states]
    return chain.preceded_by(ChoseStates(states, tuple(unused))) if unused else chain


def _counts(args: argparse.Namespace, table: "pd.DataFrame") -> "Observations":
    from eigengraph.observations.markov import MarkovChain

    if table.shape[1] == len(table) + 1:
        table = table.set_index(table.columns[0])
        if isinstance(table.columns[0], int):  # no header: the rows' names serve for both
            table.columns = table.index
    return MarkovChain.from_counts(table, **given(args, ["drop_repeats"]))


def find_column(table: "pd.DataFrame", name: str, option: str) -> Any:
    """The label of the one column that an option names."""
    from eigengraph.files.labels import column_positions
    from eigengraph.tables.frames import as_frame

    position, *more = column_positions(as_frame(table), name, option)
    if more:
        raise InputError(f"{option} must name one column.")
    return table.columns.tolist()[position]
