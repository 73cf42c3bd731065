"""Comparisons of groups. Tests have the level 5%, and intervals 95%.

FOLDER is as for real_tables.py. Without it, a quick run simulates its tables. The parts are:

splits      Each table with 300 rows or more is split at random into groups of up to 500 rows, so
            any difference is chance.
coverage    Two real populations, or two simulated ones, are resampled. The intervals should cover
            the entries of their own logarithms.
designs     Simulations of each kind of data, mostly on the graph G2 with f = (1 - 0.8x)^-2 at a
            spectral radius of 1. A draw is "warned" if a warning names a cause.
centrality  The intervals of the centralities of one fit, on resamples of the long tables.
speed       The CPU time for two groups of 500 x 25, beside that of the source tree --baseline.
"""

import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import common
import eigengraph as eg
from eigengraph.estimation.logarithm.matrix import ridge_of
from real_tables import parse_with_tables

PARTS = ("splits", "coverage", "designs", "centrality", "speed")
LONG = ("personality_items", "danube_discharge", "mallorca_rain_grid", "eeg_scalp")
SIZES = {"equal": (300, 300), "unequal": (600, 150)}
G2 = eg.simulate.graph("g2").to_numpy()
G2 = 0.8 * G2 / np.abs(np.linalg.eigvalsh(G2)).max()
SIZE = len(G2)


def verdicts(found):
    return {
        "rejects": found.global_test.pvalue <= 0.05,
        "strength_rejects": found.strength_test.pvalue <= 0.05,
        "names_an_edge": found.to_frame()["reject"].any(),
        "names_a_node": found.centrality()["strength_reject"].any(),
    }


def logarithm(covariance, ridge):
    spread = np.sqrt(np.diag(covariance))
    values, vectors = np.linalg.eigh(covariance / np.outer(spread, spread))
    return (vectors * np.log(values + ridge)) @ vectors.T


def coverage(found, covariances):
    """The share of the intervals that hold the values of two populations, on the table's edges."""
    ridge = ridge_of(len(covariances[0]), min(group.nobs for group in found.groups))
    places = tuple(found.first.pairs.T)
    first, second = (logarithm(covariance, ridge)[places] for covariance in covariances)
    frame = found.to_frame()
    intervals = {
        "covers_difference": (second - first, frame[["ci_lower", "ci_upper"]]),
        "covers_first": (first, found.first.conf_int()),
        "covers_second": (second, found.second.conf_int()),
    }
    record = {
        name: ((ends.iloc[:, 0] <= truth) & (truth <= ends.iloc[:, 1])).mean()
        for name, (truth, ends) in intervals.items()
    }
    if found.strength_test.reason is None:
        pooled = found.first.params.index.isin(found.strength_test.support)
        signs = np.sign(sum(group.nobs * group.weights for group in found.groups))
        lower, upper = found.strength_test.conf_int()
        record["covers_strength"] = lower <= (second - first) @ (signs * pooled) <= upper
    return record


def random_groups(rows, count, rng):
    size = min(500, len(rows) // count)
    return np.split(rng.permutation(rows)[: count * size], count)


def unequal(rows, rng):
    """A quarter of the rows against the rest, in other units."""
    both = np.vstack(random_groups(rows, 2, rng))
    first, second = np.split(both, [len(both) // 4])
    return first, second * 10 ** rng.uniform(-1, 1, rows.shape[1])


def other_tails(rows, rng):
    """The second group's rows get random lengths, as those of a t law with 5 df have."""
    first, second = random_groups(rows - rows.mean(axis=0), 2, rng)
    return first, second / np.sqrt(rng.chisquare(5, (len(second), 1)))


SPLITS = {
    "two groups": lambda rows, rng: random_groups(rows, 2, rng),
    "three groups": lambda rows, rng: random_groups(rows, 3, rng),
    "unequal sizes and units": unequal,
    "other tails": other_tails,
}


def split(design, rows, rng):
    return verdicts(eg.difference(*design(rows, rng)))


def populations(tables, folder):
    """Yield the name and the rows of two populations, which are alike or differ."""
    file = folder and folder / "personality_items" / "observations.csv"
    if file and file.exists():
        people = pd.read_csv(file).drop(columns=["education", "age"]).dropna()
        by_sex = [rows.drop(columns="gender").to_numpy() for _, rows in people.groupby("gender")]
        yield "men and women", by_sex
        yield "women and women", by_sex[1:] * 2
    name = "danube_discharge" if "danube_discharge" in tables else next(iter(tables))
    yield f"halves of {name}", np.array_split(tables[name], 2)
    name = "brittany_temperature" if "brittany_temperature" in tables else name
    shuffled = tables[name].copy()
    np.random.default_rng(0).shuffle(shuffled[:, 0])
    yield f"{name}, a column shuffled", [tables[name], shuffled]


def resampled(both, counts, rng):
    groups = (rng.choice(rows, count) for rows, count in zip(both, counts, strict=True))
    return coverage(eg.difference(*groups), [np.cov(rows.T) for rows in both])


def one_pair(correlations, counts, rng):
    """Twenty independent columns, but for the first two. "pair" columns are for that pair alone."""
    matrices = [np.eye(20), np.eye(20)]
    for matrix, correlation in zip(matrices, correlations, strict=True):
        matrix[0, 1] = matrix[1, 0] = correlation
    found = eg.difference(*map(partial(rng.multivariate_normal, np.zeros(20)), matrices, counts))
    first, second = np.arctanh(correlations)
    record = coverage(found, matrices)
    if found.first.support[:1] == [(0, 1)]:
        ends = found.to_frame()[["ci_lower", "ci_upper"]], *(g.conf_int() for g in found.groups)
        truths = {"difference": second - first, "first": first, "second": second}
        for (name, truth), interval in zip(truths.items(), ends, strict=True):
            record[f"pair_{name}"] = interval.iloc[0, 0] <= truth <= interval.iloc[0, 1]
    return record


def mixing(weights):
    return np.linalg.inv(np.eye(SIZE) - weights)


def field(nobs, rng, weights=G2):
    return rng.standard_normal((nobs, SIZE)) @ mixing(weights)


def series(rng, weights):
    return lfilter([1], [1, -0.6], field(550, rng, weights), axis=0)[50:]


def clusters(rng, weights):
    people = np.repeat(np.arange(50), 10)
    return eg.Covariance(field(500, rng, weights) + field(50, rng, weights)[people], groups=people)


def ratings(rng, weights):
    return eg.Covariance(np.digitize(field(400, rng, weights), [-1, 0, 0.8, 1.6]), ordinal=True)


def with_gaps(rng, weights):
    return np.where(rng.random((400, SIZE)) < 0.1, np.nan, field(400, rng, weights))


def imputations(rng, weights):
    """Ten draws of the gaps, each from the normal law that EM fits to a resample of the rows."""
    rows, copies = with_gaps(rng, weights), []
    gaps = np.isnan(rows)
    for _ in range(10):
        fitted = eg.Covariance(rng.choice(rows, len(rows)), missing="em", cov_type="robust")
        centred = np.where(gaps, 0, rows - fitted.means)
        precision = np.linalg.inv(fitted.operator)
        inner = np.where(gaps[:, :, None] & gaps[:, None, :], precision, np.eye(SIZE))
        noise = np.linalg.cholesky(inner) @ rng.standard_normal((*rows.shape, 1))
        drawn = np.linalg.solve(inner, noise - (centred @ precision)[:, :, None])[:, :, 0]
        copies.append(np.where(gaps, drawn + fitted.means, rows))
    return copies


def without_an_edge(rng):
    weights, edge = G2.copy(), tuple(rng.choice(np.argwhere(np.triu(G2))))
    weights[edge] = weights[edge[::-1]] = 0
    return weights, edge


def two_fields(draw, changed, rng):
    """Two groups on G2, the second without one edge if it is `changed`. `draw` gives both."""
    weights, edge = without_an_edge(rng) if changed else (G2, None)
    found = draw(rng, weights)
    record = verdicts(found) | coverage(found, [mixing(one) @ mixing(one) for one in (G2, weights)])
    if changed:
        named = found.to_frame().set_index(["source", "target"]).query("reject").index
        record["names_the_edge"] = edge in named
    return record


def independent(group, rng, weights):
    return eg.difference(group(rng, G2), group(rng, weights))


def waves(rng, weights):
    """500 people twice, with a correlation of 0.8 between the waves."""
    before, change = rng.standard_normal((2, 500, SIZE))
    after = (0.8 * before + 0.6 * change) @ mixing(weights)
    return eg.difference(before @ mixing(G2), after, paired=True)


KINDS = {
    "300 rows": partial(independent, partial(field, 300)),
    "paired": waves,
    "series": partial(independent, series),
    "clusters": partial(independent, clusters),
    "ordinal items": partial(independent, ratings),
    "gaps": partial(independent, lambda *model: eg.Covariance(with_gaps(*model), missing="em")),
    "ten imputations": partial(independent, imputations),
}


def chain(nobs, size, rng):
    """Normal rows whose neighbouring columns are correlated at 0.6."""
    return lfilter([0.8], [1, -0.6], rng.standard_normal((nobs, size + 20)), axis=1)[:, 20:]


def gross_cells(rng):
    """One cell in 500 is 30 times too large."""
    rows = chain(1000, 6, rng)
    return eg.difference(*np.split(rows * np.where(rng.random(rows.shape) < 0.002, 30, 1), 2))


def mixed_types(rng):
    """Binary items, which are categories in one group and booleans in the other."""
    first, second = (pd.DataFrame(chain(1000, 5, rng) > 0.5) for _ in range(2))
    return eg.difference(first.astype("category"), second)


def floor_effect(rng):
    """Ratings, of which the small group mostly gives the lowest."""
    groups = (
        np.digitize(chain(150, 15, rng), [0.5, 1.2, 1.8]),
        np.digitize(chain(1000, 15, rng), [-1, 0, 1]),
    )
    return eg.difference(*(eg.Covariance(rows, ordinal=True) for rows in groups))


def counts(ratio, rng):
    """Counts of 30 parts, which are sequenced `ratio` times deeper in the second group."""
    groups = []
    for depth in (600, 600 * ratio):
        amounts = np.exp(chain(200, 30, rng) + np.linspace(-3, 3, 30)[np.arange(30) * 7 % 30])
        means = amounts / amounts.sum(axis=1, keepdims=True) * rng.lognormal(0, 0.3, (200, 1))
        groups.append(eg.prepare(rng.poisson(depth * means), log1p=True, composition=True))
    return eg.difference(*groups)


def other_loadings(rng):
    groups = (
        field(nobs, rng) + rng.normal(size=(nobs, 1)) * rng.uniform(0.5, 1.5, SIZE)
        for nobs in (500, 1000)
    )
    return eg.difference(*groups, factors=1)


def stronger(rng):
    """A ring of twelve partial correlations of 0.3, which are 1.25 times as large in one group."""
    ring = 0.3 * np.roll(np.eye(12), 1, axis=1)
    precisions = (np.eye(12) - factor * (ring + ring.T) for factor in (1, 1.25))
    laws = (np.linalg.inv(precision) for precision in precisions)
    return eg.difference(*(rng.multivariate_normal(np.zeros(12), law, 500) for law in laws))


def judged(compare, rng):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", eg.EigengraphWarning)
        record = verdicts(compare(rng))
    return record | {"warned": bool(caught), "rejects_unwarned": record["rejects"] and not caught}


DESIGNS = {
    **{name: partial(two_fields, draw, False) for name, draw in KINDS.items()},
    **{f"{name}, an edge removed": partial(two_fields, draw, True) for name, draw in KINDS.items()},
    "gross cells": partial(judged, gross_cells),
    "mixed types": partial(judged, mixed_types),
    "floor effect": partial(judged, floor_effect),
    **{f"counts, {k} times deeper": partial(judged, partial(counts, k)) for k in (1.1, 1.4, 10)},
    "one factor, other loadings": partial(judged, other_loadings),
    "a stronger group": partial(judged, stronger),
}


def centralities(rows, rng):
    """The share of the intervals that hold the population's value on the reported edges."""
    results, size = eg.reconstruct(rng.choice(rows, 1000), method="logarithm"), rows.shape[1]
    quarters, matrix = 4 * np.arange(size) // size, np.corrcoef(rows.T)
    values, vectors = np.linalg.eigh(matrix)
    linked = results.adjacency.to_numpy() != 0
    weights = (vectors * np.log(values)) @ vectors.T * linked
    weights /= np.abs(weights).sum()
    bridges = weights * (quarters[:, None] != quarters)
    truth = {
        "strength": np.abs(weights).sum(axis=1),
        "bridge_strength": np.abs(bridges).sum(axis=1),
        "bridge_expected_influence": bridges.sum(axis=1),
        "predictability": [
            own[near] @ np.linalg.solve(matrix[np.ix_(near, near)], own[near])
            for own, near in zip(matrix, linked, strict=True)
        ],
    }
    table, record = results.centrality(groups=quarters), {}
    for name, value in truth.items():
        lower, upper = table[f"{name}_ci_lower"], table[f"{name}_ci_upper"]
        record[name] = ((lower <= value) & (value <= upper))[lower.notna()].mean()
    return record


TIMER = """
import sys, time, warnings, numpy as np, eigengraph as eg
warnings.simplefilter("ignore")
groups, times = np.load(sys.argv[1]), []
for _ in range(int(sys.argv[2]) + 1):
    start = time.process_time()
    eg.difference(*groups).to_frame()
    times.append(time.process_time() - start)
print(np.median(times[1:]))
"""


def seconds(groups, source, repeats):
    """The median CPU time of a comparison, with the package in the folder `source`."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(file := Path(folder) / "groups.npy", groups)
        command = [sys.executable, "-c", TIMER, file, str(repeats)]
        return float(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(source)}))


def speed(rows, baseline, repeats):
    """Yield the times for like groups, and for unlike ones, which need all the permutations."""
    first, second = np.split(np.random.default_rng(0).choice(rows, 1000), 2)
    for name, groups in (("alike", [first, second]), ("different", [first, second[:, ::-1]])):
        ours = seconds(groups, Path(eg.__file__).parents[1], repeats)
        theirs = np.nan if baseline is None else seconds(groups, baseline, repeats)
        yield {"groups": name, "seconds": ours, "baseline": theirs, "ratio": ours / theirs}


def main():
    parser = common.parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--splits", type=int, default=50, help="of each table, for each design")
    parser.add_argument("--draws", type=int, default=200, help="of each other design")
    parser.add_argument("--columns", type=int, help="use only the first so many of each table")
    parser.add_argument("--baseline", type=Path, help="the folder src of another release")
    parser.add_argument("--n-jobs", type=int, default=1)
    options, found = parse_with_tables(parser)
    tables = {
        name: table.to_numpy()[:, : options.columns]
        for name, table, *_ in found
        if len(table) >= 300
    }
    long = {name: rows for name, rows in tables.items() if name in LONG} or tables

    def measured(measure, count=options.draws):
        return common.means(
            common.replicate(measure, 1 if options.quick else count, options.n_jobs)
        )

    records = {
        "splits": (
            {"design": design, "table": name, "nodes": rows.shape[1]}
            | measured(partial(split, draw, rows), options.splits)
            for design, draw in SPLITS.items()
            for name, rows in tables.items()
        ),
        "coverage": (
            {"populations": name, "sizes": sizes} | measured(partial(measure, both, counts))
            for measure, cases in (
                (resampled, populations(tables, options.folder)),
                (one_pair, [(f"one pair, {r}", r) for r in ((0.3, 0.3), (0.3, 0.4), (0.3, 0.8))]),
            )
            for name, both in cases
            for sizes, counts in SIZES.items()
        ),
        "designs": ({"design": name} | measured(one) for name, one in DESIGNS.items()),
        "centrality": (
            {"table": name} | measured(partial(centralities, rows)) for name, rows in long.items()
        ),
        "speed": speed(
            tables.get("personality_items", next(iter(tables.values()))),
            options.baseline,
            1 if options.quick else 7,
        ),
    }
    with common.output(options.quick) as output:
        for part in options.parts:
            output.table(f"groups-{part}", pd.DataFrame(records[part]))


if __name__ == "__main__":
    main()
