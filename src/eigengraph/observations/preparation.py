"""`prepare`: the steps of tables/ in their order, with a check of the raw values."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from eigengraph._utils.errors import InputError
from eigengraph._utils.options import as_flag, as_integer, check_choice
from eigengraph.account.steps import Step, raise_warnings
from eigengraph.diagnostics.codes import codes_in
from eigengraph.files.labels import VALUE_LABELS
from eigengraph.tables import compositions, transforms
from eigengraph.tables.arranging import Wide, widened
from eigengraph.tables.covariates import Covariates, read_covariates
from eigengraph.tables.duplicates import without_duplicates
from eigengraph.tables.imputations import with_marked_imputations, with_whole_imputations
from eigengraph.tables.record import Table
from eigengraph.tables.regression import Design, regressed
from eigengraph.tables.seasons import read_cycle
from eigengraph.tables.table import as_table


def prepare(
    table: Any,
    *,
    layout: Literal["wide", "long", "transposed"] = "wide",
    names_from: Any = None,
    values_from: Any = None,
    na_values: Any = None,
    columns: Any = None,
    exclude: Any = None,
    weights: Any = None,
    drop_zero_rows: bool = False,
    log: bool = False,
    log1p: bool = False,
    difference: int = 0,
    rank_normal: bool = False,
    covariates: Any = None,
    trend: int = 0,
    season: Literal["year", "week", "day"] | int | None = None,
    composition: Any = False,
    drop_duplicates: bool = False,
    scale: Literal["conditional", "marginal"] | None = None,
) -> Table:
    """Choose the nodes of a table and transform them, in the order of these options.

    A missing value stays missing, and so does whatever is computed from it.

    Parameters
    ----------
    table : array, DataFrame or Table
        The data, or the result of an earlier call.
    layout : {"wide", "long", "transposed"}
        A wide table has a row for each observation and a column for each node. A transposed one has
        a row for each node, and perhaps a first column of names. A long one has a row for each
        value, with columns that name its node and its observation.
    names_from, values_from : label, optional
        The columns of a long table that hold the names of the nodes and the values. They are found
        by default, or asked for if that is in doubt. `names_from` may list several columns, such as
        latitude and longitude; each combination is then a node.
    na_values : scalar, list or dict, optional
        Codes for a missing value, such as 99. A dict gives them for each column, as in
        ``{"age": 999, "q1:q9": [8, 9]}``; its key None stands for all columns.
    columns, exclude : label or list of labels, optional
        The columns to use as nodes, or to leave out; "A:B" is the range from A to B. Without
        `columns`, dates, times, years, identifiers and remarks are set aside. Of a transposed
        table, `exclude` may also name columns, such as one of codes, which go before transposing.
    weights : label or array, optional
        Sampling weights of the rows, or the label of their column.
    drop_zero_rows : bool
        Drop the rows in which every node is 0.
    log, log1p : bool
        Take log(x), or log(1 + x).
    difference : int
        Subtract the row this many places earlier: 1, or 12 for the same month a year before.
    rank_normal : bool
        Replace each column by the normal quantiles of its ranks; ties share their mean rank.
    covariates : list of labels, array or DataFrame, optional
        What to regress out. Categories, text (even of digits) and codes that all have value labels
        become indicators. The transforms above do not apply to them.
    trend : int
        The degree of a polynomial in the row number to regress out.
    season : {"year", "week", "day"} or int, optional
        Remove each column's mean cycle: over a year, week or day of the rows' dates, or over this
        many rows. It is regressed out together with the covariates and the trend.
    composition : bool, list of labels, or list of such lists
        The columns are, by now, the logarithms of shares or counts of which only the ratios within
        a row mean anything. Take their centred log-ratios, and leave out the constant parts. Each
        list is a block of parts with a total of its own; the other columns get neither log-ratios
        nor `log` or `log1p`. A block needs about 20 parts or more. The log-ratios of counts are
        also adjusted for the depth, each row's total, which would join the rare parts.
    drop_duplicates : bool
        Keep only the first of each set of columns that are equal up to their units.
    scale : {"conditional", "marginal"}, optional
        Give each column unit variance: conditional on all the others, as in section 6 of the paper,
        or marginal.

    Returns
    -------
    Table
        To pass wherever data are taken. Its `steps` appear in the summary; `to_frame()` gives the
        numbers.

    See Also
    --------
    read_table : Read a file into a DataFrame.

    Notes
    -----
    Each regressor takes one from the sample size. Scaling and ranks fix the variances, which
    changes the noise of the covariance; `Covariance` allows for it.

    References
    ----------
    De Castro, Espinasse and Rochet, "Reconstructing Undirected Graphs from Eigenspaces".

    Liu, Lafferty and Wasserman (2009), "The nonparanormal: semiparametric estimation of high
    dimensional undirected graphs", for normal scores.

    Examples
    --------
    >>> import eigengraph as eg
    >>> long = {
    ...     "subject": ["ann", "ann", "bo", "bo", "cy", "cy"],
    ...     "item": ["sleep", "mood"] * 3,
    ...     "answer": [4, 2, 99, 5, 1, 3],
    ... }
    >>> table = eg.prepare(long, layout="long", na_values=99)
    >>> table.labels
    ('sleep', 'mood')
    >>> table.values
    array([[ 4.,  2.],
           [nan,  5.],
           [ 1.,  3.]])
    """
    drop_zero_rows = as_flag(drop_zero_rows, "drop_zero_rows")
    log, log1p = as_flag(log, "log"), as_flag(log1p, "log1p")
    rank_normal = as_flag(rank_normal, "rank_normal")
    drop_duplicates = as_flag(drop_duplicates, "drop_duplicates")
    lag, degree = _count(difference, "difference"), _count(trend, "trend")
    cycle = None if season is None else read_cycle(season)
    if scale is not None:
        check_choice(scale, "scale", ("conditional", "marginal"))
    if log and log1p:
        raise InputError("Choose one of log and log1p.")
    if drop_zero_rows and lag:
        raise InputError("drop_zero_rows leaves gaps in time, which difference would reach across.")

    wide = widened(table, layout, names_from, values_from, na_values, exclude)
    value_labels = getattr(table, "attrs", {}).get(VALUE_LABELS, {})
    regressors = read_covariates(wide.table, covariates, value_labels)
    data = with_marked_imputations(_read(wide, columns, weights, regressors), table)
    # A code for a missing value may be what makes a transform fail, so it is warned of first.
    raise_warnings(data.account[len(table.account) if isinstance(table, Table) else 0 :])
    warned = len(data.account)

    design = Design(regressors, degree, cycle, data.lines)
    blocks = compositions.read_blocks(composition, data.labels)
    compositions.check_steps(data, blocks, log or log1p, rank_normal)
    if rank_normal or design:
        data = with_whole_imputations(data)
    if drop_zero_rows:
        data = transforms.without_zero_rows(data)
    if blocks:
        data = compositions.with_blocks(data, blocks)
    if log or log1p:
        data = transforms.logarithms(data, plus_one=log1p)
    if blocks:
        # A part that is dropped changes the log-ratios of the others, so it must go before them.
        data = without_duplicates(data) if drop_duplicates else data
        data = compositions.centred_log_ratios(data)
    elif drop_duplicates and data.blocks:
        raise InputError(
            "Log-ratios depend on all the parts: give drop_duplicates with composition."
        )
    if lag:
        data = transforms.differenced(data, lag)
    if rank_normal:
        data = transforms.normal_scores(data)
    if design:
        data = regressed(data, design)
    if drop_duplicates and not blocks:
        data = without_duplicates(data)
    # Regression undoes the unit variance of normal scores, but leaves their scale estimated.
    if scale or rank_normal:
        data = transforms.scaled(data, scale)
    raise_warnings(data.account[warned:])
    return data


def _count(value: Any, name: str) -> int:
    return int(value) if isinstance(value, bool | np.bool_) else as_integer(value, name, 0)


def _read(wide: Wide, columns: Any, weights: Any, covariates: Covariates | None) -> Table:
    """Choose the nodes, and look for missing codes in them and in the covariates."""
    reserved = [] if covariates is None else list(covariates.positions)
    if columns is None:
        reserved += wide.describing
    table = as_table(
        wide.table, columns=columns, exclude=wide.exclude, weights=weights, reserved=reserved
    )
    findings: list[Step] = [] if table.is_prepared else [*codes_in(table.values, table.labels)]
    identifiers = table.identifiers
    if covariates is not None:
        findings += covariates.findings
        for label, numbers in covariates.numbers.items():
            findings += codes_in(numbers[:, None], (label,))
        # An identifier that is regressed out no longer makes repeated measures.
        used = [term.label for term in covariates.terms]
        identifiers = tuple(label for label in identifiers if label not in used)
    account = (*wide.account, *table.account, *findings)
    return replace(table, account=account, identifiers=identifiers, is_prepared=True)
