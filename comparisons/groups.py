"""Comparisons of groups, and the centralities. Tests have the level 5%, and intervals 95%.

FOLDER is as for real_tables.py. Its tables with 300 rows or more are split at random into groups of
up to 500 rows, so any difference is chance. Those in LONG also stand for populations, which are
resampled for the centralities. Without FOLDER, a quick run simulates its tables.

The other designs are simulated on the graph G2, with f = (1 - 0.8x)^-2 at a spectral radius of 1.
The time is set against a few runs of qgraph's EBICglasso inside R, scaled to a thousand pairs.
"""

import gc
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import common
import eigengraph as eg
import eigengraph_rpy2 as bridge
from real_tables import parse_with_tables

LONG = ("personality_items", "danube_discharge", "mallorca_rain_grid", "eeg_scalp")
G2 = eg.simulate.graph("g2").to_numpy()
G2 = 0.8 * G2 / np.abs(np.linalg.eigvalsh(G2)).max()
SIZE = len(G2)


def verdicts(found):
    return {
        "rejects": found.global_test.pvalue <= 0.05,
        "names_an_edge": found.to_frame()["reject"].any(),
    }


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


def field(nobs, rng, weights=G2):
    return rng.standard_normal((nobs, SIZE)) @ np.linalg.inv(np.eye(SIZE) - weights)


def series(rng):
    return lfilter([1], [1, -0.6], field(550, rng), axis=0)[50:]


def clusters(rng):
    people = np.repeat(np.arange(50), 10)
    return eg.Covariance(field(500, rng) + field(50, rng)[people], groups=people)


def ratings(rng):
    return eg.Covariance(np.digitize(field(400, rng), [-1, 0, 0.8, 1.6]), ordinal=True)


def with_gaps(rng):
    return np.where(rng.random((400, SIZE)) < 0.1, np.nan, field(400, rng))


def imputations(rng):
    """Ten draws of the gaps, each from the normal law that EM fits to a resample of the rows."""
    rows, copies = with_gaps(rng), []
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


def shares(parts, rng):
    amounts = lfilter([1], [1, -0.4], rng.standard_normal((200, parts)), axis=1)
    return eg.prepare(np.exp(amounts), log=True, composition=True)


def alike(draw, rng):
    found = eg.difference(draw(rng), draw(rng))
    return verdicts(found) | coverage(found, np.zeros(found.first.adjacency.shape))


def coverage(found, truth):
    frame, values = found.to_frame(), truth[tuple(found.first.pairs.T)]
    return {"coverage": np.mean((frame["ci_lower"] <= values) & (values <= frame["ci_upper"]))}


def without_an_edge(rng):
    weights, edge = G2.copy(), tuple(rng.choice(np.argwhere(np.triu(G2))))
    weights[edge] = weights[edge[::-1]] = 0
    return weights, edge


def removed(rng):
    weights, edge = without_an_edge(rng)
    found = eg.difference(field(300, rng), field(300, rng, weights))
    named = set(found.to_frame().query("reject")[["source", "target"]].itertuples(False, None))
    return verdicts(found) | {
        "names_the_edge": edge in named,
        "names_another": bool(named - {edge}),
    }


def waves(changed, rng):
    """500 people twice, with a correlation of 0.8 between the waves."""
    weights, before = without_an_edge(rng)[0] if changed else G2, field(500, rng)
    after = (0.8 * before + 0.6 * field(500, rng)) @ (np.eye(SIZE) - G2)
    after = after @ np.linalg.inv(np.eye(SIZE) - weights)
    found = eg.difference(before, after, paired=True, link="sar")
    return verdicts(found) | coverage(found, 2 * (weights - G2))


def other_loadings(rng):
    groups = (
        field(nobs, rng) + rng.normal(size=(nobs, 1)) * rng.uniform(0.5, 1.5, SIZE)
        for nobs in (500, 1000)
    )
    return verdicts(eg.difference(*groups, factors=1))


DESIGNS = {
    "series": partial(alike, series),
    "clusters": partial(alike, clusters),
    "ordinal items": partial(alike, ratings),
    "missing values": partial(alike, lambda rng: eg.Covariance(with_gaps(rng), missing="em")),
    "ten imputations": partial(alike, imputations),
    **{f"{parts} parts": partial(alike, partial(shares, parts)) for parts in (20, 100)},
    "one factor, other loadings": other_loadings,
    "paired": partial(waves, False),
    "paired, an edge removed": partial(waves, True),
    "an edge removed": removed,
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


def speed(rows, repeats):
    """Two groups of 1000 rows. A pair of EBICglasso fits is what one permutation would take."""
    groups = np.split(np.random.default_rng(0).choice(rows, 2000), 2)
    # Groups that differ are the slow case, since all permutations are drawn.
    groups[1] = groups[1][:, ::-1]
    ours, theirs = [], []
    for _ in range(repeats):
        start = time.perf_counter()
        eg.difference(*groups).to_frame()
        ours.append(time.perf_counter() - start)
        theirs.append(sum(bridge.ebicglasso(np.cov(g.T), len(g)).seconds for g in groups))
    ours, theirs = np.median(ours), 1000 * np.median(theirs)
    return {"nodes": rows.shape[1], "seconds": ours, "ebicglasso": theirs, "ratio": ours / theirs}


def main():
    parser = common.parser(__doc__)
    parser.add_argument("--splits", type=int, default=20, help="of each table, for each design")
    parser.add_argument("--draws", type=int, default=60, help="of each simulated design")
    parser.add_argument("--n-jobs", type=int, default=1)
    options, found = parse_with_tables(parser)
    tables = {name: table.to_numpy() for name, table, *_ in found if len(table) >= 300}
    long = {name: rows for name, rows in tables.items() if name in LONG} or tables
    warnings.simplefilter("ignore", bridge.RWarning)
    gc.freeze()  # Holm's correction in statsmodels collects the garbage at each call

    def measured(measure, count):
        draws = common.replicate(measure, 1 if options.quick else count, options.n_jobs)
        return common.means(draws)

    with common.output(options.quick) as output:
        records = [
            {"design": design, "table": name} | measured(partial(split, draw, rows), options.splits)
            for design, draw in SPLITS.items()
            for name, rows in tables.items()
        ]
        output.table("groups-splits", pd.DataFrame(records))
        records = [{"design": name} | measured(one, options.draws) for name, one in DESIGNS.items()]
        output.table("groups-designs", pd.DataFrame(records))
        records = [
            {"table": name} | measured(partial(centralities, rows), options.draws)
            for name, rows in long.items()
        ]
        output.table("groups-centrality", pd.DataFrame(records))
        if not common.missing_from_r(options.quick):
            rows = tables.get("personality_items", next(iter(tables.values())))
            output.table("groups-speed", pd.DataFrame([speed(rows, 1 if options.quick else 3)]))


if __name__ == "__main__":
    main()
