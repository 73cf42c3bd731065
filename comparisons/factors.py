"""Hidden factors: the number that `factors="auto"` chooses, and the graph beside them.

Factors are added to 3000 rows of a simultaneous autoregression on a random graph. The first has
positive loadings, and the others have either sign. Coverage is of the 95% intervals of the reported
edges. FOLDER holds real tables, as for real_tables.py; the wide ones are left out.
"""

import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import common
import eigengraph as eg
from eigengraph.account.steps import find
from eigengraph.estimation.likelihood.steps import MisfitBesideFactors
from real_tables import read_folders

ROWS, DRAWS = 3000, 10
#: The nodes, and the share of pairs that are edges.
GRAPHS = {"sparse": (30, 0.12), "denser": (24, 0.25)}


def simulated(size, density, count, rng):
    graph = eg.simulate.graph("erdos-renyi", size, density=density, weights="uniform", seed=rng)
    weights = 0.7 * graph.to_numpy()
    loadings = rng.uniform(0.5, 1.5, (count, size))
    loadings[1:] *= rng.choice([-1, 1], loadings[1:].shape)
    rows = rng.standard_normal((ROWS, size)) @ np.linalg.inv(np.eye(size) - weights)
    results = eg.reconstruct(rows + rng.standard_normal((ROWS, count)) @ loadings, factors="auto")
    return {
        "right_count": results.loadings.shape[1] == count,
        "f1": common.f1(results.adjacency, weights),
        "coverage": common.covered(results, weights).mean(),
    }


def real(name, table):
    start = time.process_time()
    results = eg.reconstruct(table, factors="auto")
    return {
        "table": name,
        "factors": results.loadings.shape[1],
        "estimator": results.estimator,
        "edges": len(results.pairs),
        "has_tests": results.converged and results.problem is None,
        "warns_of_misfit": find(results.account, MisfitBesideFactors) is not None,
        "seconds": time.process_time() - start,
    }


def main():
    parser = common.parser(__doc__)
    parser.add_argument("folder", nargs="?", type=Path, metavar="FOLDER")
    parser.add_argument("--n-jobs", type=int, default=1)
    options = parser.parse_args()
    counts, draws = ((1,), 1) if options.quick else (range(4), DRAWS)
    with common.output(options.quick) as output:
        records = []
        for name, graph in GRAPHS.items():
            for count in counts:
                found = common.replicate(partial(simulated, *graph, count), draws, options.n_jobs)
                records.append({"graph": name, "factors": count} | common.means(found))
        output.table("factors", pd.DataFrame(records))
        if options.folder is not None:
            tables = [t[:2] for t in read_folders(options.folder) if len(t[1]) > t[1].shape[1]]
            records = [real(*one) for one in (tables[:1] if options.quick else tables)]
            output.table("factors-real", pd.DataFrame(records))


if __name__ == "__main__":
    main()
