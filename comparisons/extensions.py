"""Hidden factors. Intervals have the level 95%.

Factors are added to 3000 rows of a simultaneous autoregression on a random graph of 30 nodes.
"""

from functools import partial

import numpy as np
import pandas as pd

import common
import eigengraph as eg


def random_graph(rng, size=20, density=0.15, weights="signed"):
    graph = eg.simulate.graph("erdos-renyi", size, density=density, weights=weights, seed=rng)
    return 0.7 * graph.to_numpy()


def field(weights, nobs, rng):
    return rng.standard_normal((nobs, len(weights))) @ np.linalg.inv(np.eye(len(weights)) - weights)


def factors(count, rng):
    weights = random_graph(rng, 30, 0.12, "uniform")
    loadings = rng.uniform(0.5, 1.5, (count, 30))
    loadings[1:] *= rng.choice([-1, 1], loadings[1:].shape)
    rows = field(weights, 3000, rng) + rng.standard_normal((3000, count)) @ loadings
    results = eg.reconstruct(rows, factors="auto")
    given = eg.reconstruct(rows, factors=count, support=weights)
    return {
        "f1": common.f1(results.adjacency, weights),
        "right_count": results.loadings.shape[1] == count,
        "coverage": common.covered(given, weights).mean(),
    }


def main():
    parser = common.parser(__doc__)
    parser.add_argument("--n-jobs", type=int, default=1)
    options = parser.parse_args()
    with common.output(options.quick) as output:
        records = []
        for count in range(3):
            measure = partial(factors, count)
            draws = common.replicate(measure, 1 if options.quick else 200, options.n_jobs)
            records.append({"case": f"{count} factors"} | common.means(draws))
        output.table("factors", pd.DataFrame(records))


if __name__ == "__main__":
    main()
