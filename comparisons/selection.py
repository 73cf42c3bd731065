"""The default where some edges are weak or rows are few: its graph, intervals and probabilities.

Coverage is that of 95% intervals over all reported edges, false ones included, with the truth
normalised over those same edges. Width is their mean length over that on the true support. The
false discovery rate is that of the graph for fdr=0.1, also with the same rows made t(5). A draw
that goes to the logarithm counts with the logarithm's results.
"""

from functools import partial

import networkx as nx
import numpy as np
import pandas as pd

import common
import eigengraph as eg

WEAK = ["g2-weak-1000", "tapering-500", "er-markov-field-200", "g2-sar-150", "er-sar-60"]


def small_world(rng):
    weights = eg.simulate.graph("small-world", 24, weights="signed", seed=rng)
    return eg.simulate.gaussian(1.5 * weights, 150, link="heat", seed=rng), weights


def grid(rng):
    weights = eg.simulate.graph("grid", 49, weights="uniform", seed=rng)
    return eg.simulate.gaussian(0.9 * weights, 200, link="markov", seed=rng), weights


def hubs(rng):
    tree = nx.to_numpy_array(nx.barabasi_albert_graph(25, 1, seed=int(rng.integers(2**31))))
    weights = np.triu(tree) * rng.uniform(0.5, 1, tree.shape)
    weights = (weights + weights.T) / np.linalg.eigvalsh(weights + weights.T)[-1]
    return eg.simulate.gaussian(0.9 * weights, 100, link="markov", seed=rng), weights


def ring(rng):
    weights = eg.simulate.graph("small-world", 24, weights="uniform", seed=rng)
    return eg.simulate.gaussian(0.7 * weights, 100, link="sar", seed=rng), weights


def false_share(rows, truth):
    found = eg.reconstruct(rows, fdr=0.1).pairs
    return np.mean(truth[tuple(found.T)] == 0) if len(found) else 0.0


def measure(scenario, rng):
    rows, truth = map(np.asarray, scenario(rng))
    results, given = eg.reconstruct(rows), eg.reconstruct(rows, support=truth)
    heavy = rows / np.sqrt(rng.chisquare(5, (len(rows), 1)) / 5)
    inside, upper = common.covered(results, truth), np.triu_indices(len(truth), 1)
    widths = [
        (fit.conf_int()[1] - fit.conf_int()[0]).mean(skipna=False) for fit in (results, given)
    ]
    pairs = np.column_stack([results.probabilities[upper], truth[upper] != 0])
    return {
        "f1": common.f1(results.adjacency, truth),
        "covered": inside.sum(),
        "edges": len(inside),
        "width": widths[0] / widths[1],
        "fdr": false_share(rows, truth),
        "fdr_t5": false_share(heavy, truth),
        "approximate": results.approximate,
        # The logarithm's probabilities are those of passing its bars, and not of an edge.
        "pairs": pairs[:0] if results.approximate else pairs,
    }


def calibration(pairs):
    """In each fifth of the range, the share of true edges less the mean probability."""
    claimed, true = np.concatenate(pairs).T
    gaps = pd.Series(true - claimed).groupby(np.minimum(5 * claimed, 4).astype(int)).mean()
    return {f"gap_{fifth + 1}": gaps.get(fifth, np.nan) for fifth in range(5)}


def main():
    parser = common.parser(__doc__)
    parser.add_argument("--n-jobs", type=int, default=1)
    options = parser.parse_args()
    scenarios = {name: (common.scenario(name), 150) for name in WEAK}
    scenarios |= {"small-world-heat-150": (small_world, 100), "grid-markov-200": (grid, 100)}
    scenarios |= {"hubs-markov-100": (hubs, 100), "small-world-sar-100": (ring, 100)}
    with common.output(options.quick) as output:
        records = []
        for name, (scenario, count) in scenarios.items():
            count = 1 if options.quick else count
            draws = common.replicate(partial(measure, scenario), count, options.n_jobs)
            gaps = calibration(draws.pop("pairs"))
            # Each draw's share of the pooled coverage, whose mean and error are then the pool's.
            covered, edges = draws.pop("covered"), draws.pop("edges")
            pooled = covered.sum() / edges.sum()
            draws["coverage"] = pooled + (covered - pooled * edges) / edges.mean()
            records.append({"scenario": name} | common.means(draws) | gaps)
        output.table("selection", pd.DataFrame(records))


if __name__ == "__main__":
    main()
