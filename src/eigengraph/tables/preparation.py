"""Transforms of a table, with a record of what was done."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from scipy.special import ndtri

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError, warn
from eigengraph._utils.options import as_integer, check_choice, listing
from eigengraph.files.labels import VALUE_LABELS
from eigengraph.files.missing import blank_codes, split_codes
from eigengraph.graphs.supports import Labels
from eigengraph.moments.incomplete import em_moments
from eigengraph.moments.scaling import Scale, scale_factors, weighted_moments
from eigengraph.tables import compositions
from eigengraph.tables.covariates import design_of
from eigengraph.tables.layouts import arrange
from eigengraph.tables.record import Step, Table
from eigengraph.tables.table import as_table

#: The recipe keeps this many points of each column's curve of normal scores, and so is within
#: about 0.05 of it whatever the number of rows.
_KNOTS = 200
_NO_CONDITIONAL_VARIANCE = (
    "A centred log-ratio is fixed by the others and has no conditional variance, so the columns "
    "were scaled to unit marginal variance."
)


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
    composition: Any = False,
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
        by default, or asked for if that is in doubt.
    na_values : scalar, list or dict, optional
        Codes for a missing value, such as 99. A dict gives them for each column, as in
        ``{"age": 999, "q1:q9": [8, 9]}``; its key None stands for all columns.
    columns, exclude : label or list of labels, optional
        The columns to use as nodes, or to leave out; "A:B" is the range from A to B. Without
        `columns`, dates, times, years, identifiers and remarks are set aside.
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
    composition : bool, list of labels, or list of such lists
        The columns are, by now, the logarithms of shares or counts of which only the ratios within
        a row mean anything. Take their centred log-ratios, and leave out the constant parts. Each
        list is a block of parts with a total of its own; the other columns get neither log-ratios
        nor `log` or `log1p`. A block needs about 20 parts or more.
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
    flags = {
        "drop_zero_rows": drop_zero_rows,
        "log": log,
        "log1p": log1p,
        "rank_normal": rank_normal,
    }
    for name, flag in flags.items():
        if not isinstance(flag, bool | np.bool_):
            raise InputError(f"{name} must be True or False, not {flag!r}.")
    lag, degree = _count(difference, "difference"), _count(trend, "trend")
    if scale is not None:
        check_choice(scale, "scale", ("conditional", "marginal"))
    if log and log1p:
        raise InputError("Choose one of log and log1p.")
    if drop_zero_rows and lag:
        raise InputError("drop_zero_rows leaves gaps in time, which difference would reach across.")

    arranged = arrange(table, layout, names_from, values_from)
    source = arranged.table if na_values is None else _without_codes(arranged.table, na_values)
    value_labels = getattr(table, "attrs", {}).get(VALUE_LABELS, {})
    design, reserved, names, terms = design_of(source, covariates, value_labels)
    reserved += arranged.describing if columns is None else ()
    data = as_table(source, columns=columns, exclude=exclude, weights=weights, reserved=reserved)
    regressed = [term["label"] for term in terms]
    data = replace(
        data,
        steps=(*arranged.steps, *data.steps),
        recipe=(*_reading(layout, names_from, values_from, na_values), *data.recipe),
        identifiers=tuple(label for label in data.identifiers if label not in regressed),
    )
    blocks = compositions.read_blocks(composition, data.labels)
    _check_composition(data, blocks, log or log1p, rank_normal)
    kept = np.arange(len(data))
    if drop_zero_rows:
        kept = np.flatnonzero((data.values != 0).any(axis=1))
        if not len(kept):
            raise InputError("Every row is zero.")
        step = f"dropped {len(data) - len(kept)} all-zero rows"
        data = _then(data.take(kept), step, {"kind": "drop_zero_rows", "columns": [*data.labels]})
    if blocks:
        data = _with_blocks(data, blocks)
    if log or log1p:
        data = _logarithm(data, bool(log1p))
    if blocks:
        # The steps that follow are linear, and the rows' levels would only add to their errors.
        step = f"took centred log-ratios{f' in {len(blocks)} blocks' if blocks[1:] else ''}"
        repeat = {"kind": "composition", "blocks": data.blocks}
        data = _then(data, step, repeat, values=_log_ratios(data, data.values))
    if lag:
        if lag >= len(data):
            raise InputError(f"difference must be below the {len(data)} rows, not {lag}.")
        kept, data = kept[lag:], _differences(data, lag)
    if rank_normal:
        data = _normal_scores(data)
    if design is not None or degree:
        if degree >= len(kept):
            raise InputError(f"trend must be below the {len(kept)} rows, not {degree}.")
        time: Any = np.polynomial.legendre.legvander(
            np.interp(kept, kept[[0, -1]], (-1, 1)), degree
        )
        names += [f"a trend of degree {degree}"] if degree else []
        design = time if design is None else np.hstack([time, design[kept]])
        data = _residuals(data, design, names, {"trend": degree, "covariates": terms})
    if scale == "conditional" and data.blocks:
        scale, data = "marginal", _cautioned(data, _NO_CONDITIONAL_VARIANCE)
    # Regression undoes the unit variance of normal scores, but leaves their scale estimated.
    if scale or rank_normal:
        data = _scaled(data, scale)
    return data


def _count(value: Any, name: str) -> int:
    return int(value) if isinstance(value, bool | np.bool_) else as_integer(value, name, 0)


def _without_codes(table: Any, na_values: Any) -> Any:
    if isinstance(table, Table):
        raise InputError("Give na_values to the first call of prepare.")
    return blank_codes(table, na_values)


def _reading(layout: str, names_from: Any, values_from: Any, na_values: Any) -> list[Step]:
    """The recipe of the steps that come before the choice of columns."""
    steps: list[Step] = []
    if layout != "wide":
        steps.append({"kind": "layout", "options": [layout, names_from, values_from]})
    if na_values is not None:
        common, named = split_codes(na_values)
        steps.append({"kind": "na_values", "codes": {None: common, **named}})
    return steps


def _then(data: Table, step: str, repeat: Step, **changes: Any) -> Table:
    """After a further step, which frees any variances that an earlier call had fixed."""
    record = {"steps": (*data.steps, step), "recipe": (*data.recipe, repeat), "scale": None}
    return replace(data, **{**record, **changes})


def _cautioned(data: Table, caution: str | None) -> Table:
    if caution is None:
        return data
    warn(caution)
    return replace(data, cautions=(*data.cautions, caution))


def _weights(data: Table) -> FloatArray:
    return np.ones(len(data)) if data.weights is None else data.weights


def _named(data: Table, mask: Any) -> str:
    return listing(data.labels[k] for k in np.flatnonzero(mask))


def _on_observed(data: Table) -> bool:
    lost = np.isnan(data.values)
    return data.fitted_on_observed or bool((lost.any(axis=1) != lost.all(axis=1)).any())


def _logarithm(data: Table, plus_one: bool) -> Table:
    """Of a table with compositions, only the parts have their logarithms taken."""
    name, floor = ("log1p", -1) if plus_one else ("log", 0)
    chosen: Any = np.ones(len(data.labels), dtype=bool)
    if data.blocks:
        chosen = compositions.membership(data.blocks, data.labels).any(axis=1)
    low = (data.values <= floor).any(axis=0) & chosen
    if low.any():
        advice = "" if plus_one or (data.values < 0).any() else " For counts, use log1p."
        raise InputError(f"{name} needs values above {floor}, unlike {_named(data, low)}.{advice}")
    values = (np.log1p if plus_one else np.log)(data.values, out=data.values.copy(), where=chosen)
    repeat = {"kind": name, "columns": [data.labels[k] for k in np.flatnonzero(chosen)]}
    return _then(data, name if chosen.all() else f"{name} of the parts", repeat, values=values)


def _differences(data: Table, lag: int) -> Table:
    values = data.values[lag:] - data.values[:-lag]
    repeat = {"kind": "difference", "lag": lag, "columns": [*data.labels]}
    return _then(data.take(slice(lag, None)), f"differences at lag {lag}", repeat, values=values)


def _normal_scores(data: Table) -> Table:
    """Φ⁻¹(rank / (n + 1)), where the ranks of weighted rows count their weights."""
    scores, weights = np.full(data.shape, np.nan), _weights(data)
    curves = {}
    for k, column in enumerate(data.values.T):
        seen = ~np.isnan(column)
        if weights[seen].any():
            count = np.count_nonzero(weights[seen])
            levels, level = np.unique(column[seen], return_inverse=True)
            mass = np.bincount(level, weights[seen] * (count / weights[seen].sum()))
            curve = ndtri((np.cumsum(mass) - (mass - 1) / 2) / (count + 1))
            scores[seen, k] = curve[level]
            knots = np.arange(len(curve))
            if len(curve) > _KNOTS:
                knots = np.unique(np.searchsorted(curve, np.linspace(curve[0], curve[-1], _KNOTS)))
            curves[data.labels[k]] = np.array([levels[knots], curve[knots]])
    step, repeat = "normal scores of the ranks", {"kind": "rank_normal", "curves": curves}
    return _then(data, step, repeat, values=scores, fitted_on_observed=_on_observed(data))


def _residuals(data: Table, design: FloatArray, names: list[str], terms: Step) -> Table:
    """Weighted least squares of each column, on its observed rows. `design` starts with 1."""
    usable = ~np.isnan(design).any(axis=1)
    if not usable.any():
        raise InputError("Every row lacks the value of a covariate.")
    centre = np.r_[0, design[usable, 1:].mean(axis=0)]
    design = design - centre
    reach = np.abs(design[usable]).max(axis=0)
    reach[reach == 0] = 1
    design /= reach
    root, values = np.sqrt(_weights(data)), np.full(data.shape, np.nan)
    rank, before, coefficients = 1, None, {}
    for k, column in enumerate(data.values.T):
        seen = usable & ~np.isnan(column)
        if not root[seen].any():
            continue
        if before is None or (seen != before).any():
            before, part = seen, design[seen]
            left, singular, right = np.linalg.svd(part * root[seen, None], full_matrices=False)
            strong = singular > 1e-10 * singular[0]
            rank = max(rank, int(strong.sum()))
            solver = (right[strong].T / singular[strong]) @ left[:, strong].T * root[seen]
        observed = column[seen]
        fitted = solver @ observed
        values[seen, k] = residual = observed - part @ fitted
        coefficients[data.labels[k]] = fitted / reach
        if np.abs(residual).max() <= 1e-11 * np.abs(observed).max():
            raise InputError(
                f"Nothing is left of column {data.labels[k]!r} after the regression: it is "
                "constant, or one of the covariates. Leave it out with exclude."
            )
    step = f"regressed out {' and '.join(names)} (n is lower by {rank - 1})"
    return _then(
        data,
        step,
        {"kind": "regression", **terms, "centre": centre, "coefficients": coefficients},
        values=_log_ratios(data, values) if data.blocks else values,
        regressors=data.regressors + rank - 1,
        fitted_on_observed=_on_observed(data),
    )


def _check_composition(data: Table, blocks: tuple[Labels, ...], logs: bool, ranks: bool) -> None:
    """Refuse the steps that would leave something other than log-ratios."""
    if data.blocks and (blocks or logs):
        raise InputError("The table holds log-ratios already: give log and composition only once.")
    if (data.blocks or blocks) and (ranks or "rank_normal" in data.transforms):
        raise InputError("composition needs logarithms, so it does not go with rank_normal.")
    if blocks and "scale" in data.transforms:
        raise InputError("Scaled columns have no common level: give composition before scale.")
    if blocks and not logs:
        for parts in compositions.membership(blocks, data.labels).T:
            compositions.require_logarithms(data.values[:, parts > 0])


def _with_blocks(data: Table, blocks: tuple[Labels, ...]) -> Table:
    """Without the constant parts, whose log-ratios would vary with all the others."""
    used = data.values[_weights(data) > 0]
    constant = np.fmin.reduce(used) == np.fmax.reduce(used)
    constant &= compositions.membership(blocks, data.labels).any(axis=1)
    labels = tuple(data.labels[k] for k in np.flatnonzero(~constant))
    blocks = tuple(tuple(filter(set(labels).__contains__, block)) for block in blocks)
    few = compositions.few_parts_caution(blocks)
    if constant.any():
        names = _named(data, constant)
        data = replace(data, steps=(*data.steps, f"left out the constant parts {names}"))
        data = _cautioned(data, f"Constant parts can have no edges, and were left out: {names}.")
    data = replace(data, values=data.values.compress(~constant, axis=1), labels=labels)
    return _cautioned(replace(data, blocks=blocks), few)


def _log_ratios(data: Table, values: FloatArray) -> FloatArray:
    members = compositions.membership(data.blocks, data.labels)
    return compositions.log_ratios(values / data.units, members) * data.units


def _scaled(data: Table, scale: Scale | None) -> Table:
    """`scale` is None for normal scores, whose unit variance needs no mention."""
    flat = ~(np.fmin.reduce(data.values) < np.fmax.reduce(data.values))
    if flat.any():
        raise InputError(
            f"Constant or empty columns cannot be scaled: remove {_named(data, flat)}."
        )
    weights, complete = _weights(data), not np.isnan(data.values).any()
    if scale == "conditional":
        moments = (
            weighted_moments(data.values, weights)
            if complete
            else em_moments(data.values, weights, data.labels)
        )
        factors = scale_factors(moments[1], scale)
    else:
        factors = np.array([_variance(column, weights) for column in data.values.T]) ** -0.5
    repeat = {"kind": "scale", "factors": dict(zip(data.labels, factors.tolist(), strict=True))}
    step, values = f"scaled to unit {scale} variance", data.values * factors
    scaled = _then(data, step, repeat, values=values, scale=scale or "marginal")
    return scaled if scale else replace(scaled, steps=data.steps)


def _variance(column: FloatArray, weights: FloatArray) -> float:
    seen = ~np.isnan(column)
    return float(weighted_moments(column[seen, None], weights[seen])[1][0, 0])
