"""How often the checks of a sample find a fault, how often they cry wolf, and what they cost.

The checks are those for centred rows, summary columns, wild rows, gross cells and shared cycles.
FOLDER is as for real_tables.py.

- Clean tables: the share in which any of these findings appears. No graph is fitted.
- Faulty tables: the share in which the right finding appears, and F1 against the true ring for the
  default, before and after following the finding's advice.
- Real tables: every finding, on the table as real_tables.py transforms it, and on its raw file.
- Time: that of these checks, and of all, as a share of the logarithm's without any check.
"""

import time
from functools import partial
from unittest import mock

import numpy as np
import pandas as pd

import common
import eigengraph as eg
from eigengraph.comparison.scenarios import NAMED
from eigengraph.diagnostics import checks
from eigengraph.diagnostics.correlations import Correlations
from eigengraph.diagnostics.cycles import SharedCycle, shared_cycles
from eigengraph.diagnostics.dependencies import CentredRows, SummaryColumns, near_dependencies
from eigengraph.diagnostics.outliers import GrossCells, WildRows, gross_cells, wild_rows
from real_tables import parse_with_tables

KINDS = (CentredRows, SummaryColumns, WildRows, GrossCells, SharedCycle)
THESE_CHECKS = (near_dependencies, wild_rows, gross_cells, shared_cycles)


def findings_of(table, **options):
    return [step for step in eg.Covariance(table, **options).account if isinstance(step, KINDS)]


def ring(size):
    return 0.3 * (np.roll(np.eye(size), 1, axis=0) + np.roll(np.eye(size), -1, axis=0))


def field(rng, nobs, size):
    """Return rows of unit variance whose partial correlations form the ring."""
    covariance = np.linalg.inv(np.eye(size) - ring(size))
    return rng.normal(size=(nobs, size)) @ np.linalg.cholesky(covariance / covariance[0, 0]).T


def ratings(values):
    return np.digitize(values, [-0.8, 0, 0.7, 1.4]) + 1.0


def frame(values):
    return pd.DataFrame(values).add_prefix("x")


def dated(values, frequency):
    return frame(values).assign(date=pd.date_range("1990", periods=len(values), freq=frequency))


def remembering(values, memory):
    """Return each column as an autoregression, down the rows, of these innovations."""
    series = values.copy()
    for step in range(1, len(series)):
        series[step] += memory * series[step - 1]
    return series


# Clean tables. Each function takes a generator and a shape, and returns a table and its options.


def gaussian(rng, nobs, size):
    return field(rng, nobs, size), {}


def heavy_rows(rng, nobs, size):
    return field(rng, nobs, size) / np.sqrt(rng.chisquare(5, (nobs, 1)) / 5), {}


def heavy_cells(rng, nobs, size):
    return field(rng, nobs, size) / np.sqrt(rng.chisquare(5, (nobs, size)) / 5), {}


def rated(rng, nobs, size):
    return ratings(field(rng, nobs, size)), {}


def ordinal(rng, nobs, size):
    return ratings(field(rng, nobs, min(size, 12))), {"ordinal": True}


def deep_counts(rng, nobs, size):
    amounts = np.exp(field(rng, nobs, size) + rng.uniform(-2, 2, size))
    depths = 50_000 * rng.lognormal(0, 0.5, (nobs, 1))
    counts = rng.poisson(depths * amounts / amounts.sum(axis=1, keepdims=True))
    return eg.prepare(counts, log1p=True, composition=True), {}


def strong_chain(rng, nobs, size):
    memory = rng.choice([0.9, 0.99, -0.95])
    steps = rng.normal(size=(size, nobs))
    steps[0] /= np.sqrt(1 - memory**2)
    return remembering(steps, memory).T, {}


def strong_factors(rng, nobs, size):
    count = rng.integers(1, 4)
    common_part = rng.normal(size=(nobs, count)) @ rng.normal(2, 2, (count, size))
    return common_part + field(rng, nobs, size), {}


def hub(rng, nobs, size):
    """One column causes all the others, so that they predict it well although it is no summary."""
    values = rng.normal(size=(nobs, size))
    values[:, 1:] += values[:, :1]
    return values, {}


def with_gaps(rng, nobs, size):
    values = field(rng, max(nobs, 60), min(size, 12))
    return np.where(rng.random(values.shape) < 0.1, np.nan, values), {"missing": "em"}


def weighted(rng, nobs, size):
    return field(rng, nobs, size), {"weights": rng.lognormal(0, 1, nobs)}


def grouped(rng, nobs, size):
    groups = np.arange(max(nobs, 20)) // 5
    values = field(rng, len(groups), size) + field(rng, len(groups), size)[groups]
    return values, {"groups": groups, "within": bool(rng.integers(2))}


def slow_series(rng, nobs, size):
    """Dated rows with a long memory and a common factor, but no cycle."""
    steps = field(rng, nobs, size) + rng.normal(size=(nobs, 1))
    return dated(
        remembering(steps, rng.choice([0.5, 0.9, 1])), rng.choice(["h", "D", "W", "MS"])
    ), {}


CLEAN = (
    *(gaussian, heavy_rows, heavy_cells, rated, ordinal, deep_counts, strong_chain),
    *(strong_factors, hub, with_gaps, weighted, grouped, slow_series),
)
SHAPES = [(10, 5), (12, 10), (22, 20), (30, 60), (60, 30), (100, 4), (300, 20), (1000, 10)]


def of_any_shape(maker, rng):
    return maker(rng, *SHAPES[rng.integers(len(SHAPES))])


def of_scenario(name, rng):
    return common.scenario(name)(rng)[0], {}


def alarms(draw, rng):
    try:
        table, options = draw(rng)
        found = findings_of(table, **options)
    except eg.EigengraphError:  # few ratings may give constant or equal columns
        return {}
    kinds = {kind.__name__: any(isinstance(one, kind) for one in found) for kind in KINDS}
    return {"any": bool(found), **kinds}


def false_alarms(draws):
    sources = {maker.__name__: partial(of_any_shape, maker) for maker in CLEAN}
    rows = [
        {"tables": name} | share(common.replicate(partial(alarms, draw), draws))
        for name, draw in sources.items()
    ]
    small = [name for name in NAMED if name not in ("regular-1000", "er-folded-100000")]
    each = max(draws // len(small), 1)
    parts = [common.replicate(partial(alarms, partial(of_scenario, name)), each) for name in small]
    return pd.DataFrame([*rows, {"tables": "scenarios"} | share(pd.concat(parts))])


def share(draws):
    draws = draws.dropna().astype(float)
    return {"draws": len(draws), **draws.mean(), "any_se": draws["any"].sem()}


# Faulty tables. Each function returns a table, its finding, and the table after that advice.


def centred_series(rng, nobs, size):
    series = remembering(field(rng, nobs, size), 0.4)
    series += 0.05 * rng.normal(size=series.shape) - series.mean(axis=1, keepdims=True)
    table = series / series.std(axis=0)
    return table, CentredRows, eg.prepare(table, composition=True)


def centred_ratings(rng, nobs, size):
    """The mean also counts one item that is not in the table."""
    answers = ratings(np.column_stack([field(rng, nobs, size), rng.normal(size=nobs)]))
    table = (answers - answers.mean(axis=1, keepdims=True))[:, :-1]
    return table, CentredRows, eg.prepare(table, composition=True)


def one_score(rng, nobs, size):
    items = frame(ratings(field(rng, nobs, size)))
    return items.assign(score=items.mean(axis=1).round(1)), SummaryColumns, items


def several_scores(rng, nobs, size):
    items = frame(ratings(field(rng, nobs, size)))
    scores = {f"scale{k}": items.iloc[:, k : k + 4].mean(axis=1) for k in range(0, size, 4)}
    return items.assign(**scores).round(1), SummaryColumns, items


def market_index(rng, nobs, size):
    returns = frame(0.01 * field(rng, nobs + 1, size))
    basket = np.exp(returns.cumsum()) @ rng.uniform(1, 3, size)
    return returns.assign(market=np.log(basket).diff())[1:], SummaryColumns, returns[1:]


def row_in_other_units(rng, nobs, size):
    table, row = 5 + field(rng, nobs, size), rng.integers(nobs)
    table[row] *= 100
    return table, WildRows, np.delete(table, row, axis=0)


def slipped_decimal_points(rng, nobs, size):
    """Two cells of one row, in columns that are not neighbours, are a hundred times too large."""
    table = 5 + field(rng, nobs, size)
    table[rng.integers(nobs), [0, size // 2]] *= 100
    return table, GrossCells, eg.prepare(table, rank_normal=True)


def seasons(rng, nobs, size):
    angles = 2 * np.pi * np.arange(nobs)[:, None] / 12 + rng.normal(0, 0.6, size)
    table = dated(field(rng, nobs, size) + rng.uniform(1, 4, size) * np.cos(angles), "MS")
    return table, SharedCycle, eg.prepare(table, season="year")


FAULTY = (
    *(centred_series, centred_ratings, one_score, several_scores, market_index),
    *(row_in_other_units, slipped_decimal_points, seasons),
)


def detection(maker, nobs, size, rng):
    table, kind, mended = maker(rng, nobs, size)
    found = findings_of(table)
    before, after = (np.asarray(eg.reconstruct(one).adjacency) for one in (table, mended))
    truth = np.pad(ring(size), (0, len(before) - size))
    return {
        "found": any(isinstance(one, kind) for one in found),
        "other_finding": any(not isinstance(one, kind) for one in found),
        "finding_after": bool(findings_of(mended)),
        "f1_before": common.f1(before, truth),
        "f1_after": common.f1(after, ring(size)),
    }


def detections(draws, shapes):
    return pd.DataFrame(
        {"fault": maker.__name__, "nobs": nobs, "nodes": size}
        | common.means(common.replicate(partial(detection, maker, nobs, size), draws))
        for maker in FAULTY
        for nobs, size in shapes
    )


def on_real_tables(tables, folder):
    rows = []
    for name, table, *_ in tables:
        forms = {"transformed": table}
        if folder is not None:
            forms["raw"] = eg.read_table(folder / name / "observations.csv")
        for form, data in forms.items():
            try:
                found = findings_of(data, missing="drop")
            except eg.EigengraphError as refusal:
                print(f"{name}, {form}: {refusal}")
                continue
            rows += [(name, form, finding.kind, finding.warning()) for finding in found]
    return pd.DataFrame(rows, columns=["table", "form", "finding", "warning"])


def least_seconds(call, repeats):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


def cost(nobs, size, repeats):
    """Time the checks of a dated table with heavy tails, which leaves none of them idle."""
    steps = np.random.default_rng(0).standard_t(5, size=(size, nobs))
    table = dated(remembering(steps, 0.4).T, "D")
    observations = eg.Covariance(table)
    sample, correlations = observations.sample, Correlations(observations.moments[0].covariance)
    checks.diagnose(sample, correlations, "robust")  # the logarithm needs the same spectrum

    def run(chosen):
        return least_seconds(lambda: [check(sample, correlations) for check in chosen], repeats)

    with mock.patch.object(checks, "CHECKS", ()):
        logarithm = least_seconds(partial(eg.reconstruct, table, method="logarithm"), repeats)
    return {
        "nobs": nobs,
        "nodes": size,
        "logarithm_seconds": logarithm,
        "these_checks": run(THESE_CHECKS) / logarithm,
        "all_checks": run(checks.CHECKS) / logarithm,
    }


def main():
    options, tables = parse_with_tables(common.parser(__doc__))
    quick = options.quick
    with common.output(quick) as output:
        output.table("findings-clean", false_alarms(5 if quick else 1000))
        shapes = [(300, 12)] if quick else [(300, 20), (1000, 20), (1000, 40)]
        output.table("findings-faulty", detections(1 if quick else 20, shapes))
        output.table("findings-real", on_real_tables(tables, options.folder))
        sizes = [(300, 20, 20), (2000, 100, 5), (50_000, 30, 3), (3000, 1000, 2), (200, 20_000, 2)]
        output.table("findings-time", pd.DataFrame(cost(*s) for s in sizes[: 1 if quick else None]))


if __name__ == "__main__":
    main()
