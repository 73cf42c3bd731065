"""The default's graphs and intervals from shares, by `composition` and by simpler treatments.

The log amounts are a Markov field on a random graph of mean degree 3, with unequal means and
scales. "amounts" fits them before they are turned into shares, which no user can. F1 counts the
pairs among the nodes that a treatment keeps. Coverage is of the reported edges' 95% intervals.
"""

from functools import partial

import numpy as np
import pandas as pd

import common
import eigengraph as eg

DRAWS = 20
#: The parts, the rows, and the blocks with totals of their own.
CASES = [
    *((parts, 1000, 1) for parts in (6, 10, 15, 20, 50)),
    *((parts, 200, 1) for parts in (20, 50, 100)),
    (40, 500, 2),
    (300, 60, 1),
]


def measure(size, nobs, blocks, rng):
    weights = eg.simulate.graph("erdos-renyi", size, degree=3, seed=rng).to_numpy()
    field = eg.simulate.markov_field(weights, nobs, seed=rng).to_numpy()
    logs = field * rng.uniform(0.3, 0.7, size) + rng.uniform(0, 2, size)
    amounts = np.exp(logs).reshape(nobs, blocks, -1)
    shares = (amounts / amounts.sum(axis=2, keepdims=True)).reshape(nobs, size)
    parts = np.arange(size).reshape(blocks, -1).tolist()
    treatments = {"amounts": logs, "composition": eg.prepare(shares, log=True, composition=parts)}
    if blocks == 1 and size <= 20:
        treatments["ratios_to_one"] = np.log(shares[:, :-1] / shares[:, -1:])
        treatments["without_one"] = shares[:, :-1]
    record = {}
    for name, data in treatments.items():
        results = eg.reconstruct(data)
        kept = len(results.labels)
        record[f"{name}_f1"] = common.f1(results.adjacency, weights[:kept, :kept])
        if kept == size and results.problem is None and len(results.pairs):
            record[f"{name}_coverage"] = common.covered(results, weights).mean()
    return record


def main():
    quick = common.parser(__doc__).parse_args().quick
    cases, draws = ([(20, 200, 1), (20, 200, 2)], 1) if quick else (CASES, DRAWS)
    with common.output(quick) as output:
        records = [
            dict(zip(("parts", "rows", "blocks"), case, strict=True))
            | common.means(common.replicate(partial(measure, *case), draws))
            for case in cases
        ]
        output.table("compositions", pd.DataFrame(records))


if __name__ == "__main__":
    main()
