"""The default's graphs from sparse counts of unequal depth, with and without the adjustment.

The log amounts are independent, or a Markov field on a ring with partial correlations of 0.3. Their
means span a factor of 1000, and each row is a Poisson sample of a log-normal depth. "regression"
takes plain log-ratios and regresses them on the log depth and its square; "plain" does neither.
"""

from functools import partial

import numpy as np
import pandas as pd

import common
import eigengraph as eg

DRAWS = 20
#: The parts, the rows, the median depth, and the standard deviation of its logarithm.
CASES = [
    *((50, 200, depth, 1.2) for depth in (300, 1000, 5000)),
    (50, 2000, 1000, 1.2),
    (30, 800, 1000, 1.2),
    (30, 800, 1000, 0.0),
    (30, 200, 1_000_000, 0.5),
]


def treatments(weights, nobs, depth, spread, rng):
    size = len(weights)
    logs = rng.multivariate_normal(np.zeros(size), np.linalg.inv(np.eye(size) - weights), nobs)
    amounts = np.exp(logs + rng.permutation(np.linspace(-3.5, 3.5, size)))
    depths = depth * rng.lognormal(0, spread, (nobs, 1))
    counts = rng.poisson(depths * amounts / amounts.sum(axis=1, keepdims=True))
    ratios = np.log1p(counts) - np.log1p(counts).mean(axis=1, keepdims=True)
    totals = np.log1p(counts.sum(axis=1))
    return {
        "adjusted": eg.prepare(counts, log1p=True, composition=True),
        "regression": eg.prepare(ratios, composition=True, covariates=np.c_[totals, totals**2]),
        "plain": eg.prepare(ratios, composition=True),
    }


def measure(size, nobs, depth, spread, rng):
    ring = 0.3 * np.roll(np.eye(size), 1, axis=1)
    ring += ring.T
    record = {}
    for name, table in treatments(0 * ring, nobs, depth, spread, rng).items():
        record[f"{name}_false_edges"] = len(eg.reconstruct(table).support)
    for name, table in treatments(ring, nobs, depth, spread, rng).items():
        found = eg.reconstruct(table).adjacency.reindex(index=range(size), columns=range(size))
        record[f"{name}_f1"] = common.f1(found.fillna(0), ring)  # a constant part has no edges
    return record


def main():
    quick = common.parser(__doc__).parse_args().quick
    cases, draws = ([(20, 200, 1000, 1.2)], 1) if quick else (CASES, DRAWS)
    with common.output(quick) as output:
        records = [
            dict(zip(("parts", "rows", "depth", "spread"), case, strict=True))
            | common.means(common.replicate(partial(measure, *case), draws))
            for case in cases
        ]
        output.table("depths", pd.DataFrame(records))


if __name__ == "__main__":
    main()
