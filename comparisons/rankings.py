"""Communities, case dropping, and the differences of centrality between nodes.

FOLDER is as for real_tables.py.

- Communities: the items that are placed as their key places them, in three simulated blocks with
  reverse-coded items, and in the tables whose reference graph is a key (a union of cliques).
- Coefficients: case dropping on the questionnaire, and on rings of equal weights.
- Level: the share of draws from such a ring in which some two nodes are called different.
- Coverage: a long table stands for the population, and rows are drawn from it with replacement.
  `on_edges` is for the population's weights on the edges that the draw reports: its log R, or for a
  sparse model its own fit on the same edges and controls. `of_graph` is for the strengths in the
  population's own graph, which has other edges; no real table has a sparse one. So "sparse field"
  adds heavy-tailed rows of a true sparse model. The draws are listed by the estimator they got.
- Speed: a thousand refits of the questionnaire, against EBICglasso on as many such subsamples. The
  time of EBICglasso is R's own, without drawing the rows or passing them to R.
"""

import time
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy.linalg import logm
from scipy.sparse.csgraph import connected_components

import common
import eigengraph as eg
from eigengraph.comparison.methods import resolve
from eigengraph.graphs.communities import staying_nodes
from real_tables import parse_with_tables

QUESTIONNAIRES = ("personality_items", "beck_insomnia", "first")
LONG = ("personality_items", "danube_discharge", "mallorca_rain_grid", "eeg_scalp", "first")
METHODS = ("auto", "logarithm")
#: Nodes, rows and the partial correlation. In the first four, edges are often missed.
RINGS = (
    (10, 100, 0.3),
    (10, 250, 0.25),
    (12, 400, 0.15),
    (20, 250, 0.2),
    (10, 1000, 0.3),
    (25, 1000, 0.3),
)


def field(weights, nobs, rng):
    """Return Gaussian rows whose partial correlations are `weights`."""
    covariance = np.linalg.inv(np.eye(len(weights)) - weights)
    return rng.multivariate_normal(np.zeros(len(weights)), covariance, nobs, method="cholesky")


def ring(size, nobs, weight, rng):
    following = np.roll(np.eye(size), 1, axis=1)
    return field(weight * (following + following.T), nobs, rng)


def placed(table, key):
    found = eg.reconstruct(table).communities().fillna(0).to_numpy(int)
    return {"nodes": len(key), "found": found.max(), "placed": staying_nodes(key + 1, found).sum()}


def signed_blocks(rng):
    """Three blocks of eight items on a ring of their own, with every third item reversed."""
    block, place = np.divmod(np.arange(24), 8)
    steps = np.abs(place[:, None] - place)
    weights = 0.2 * ((block[:, None] == block) & np.isin(np.minimum(steps, 8 - steps), (1, 2)))
    for first, second in ((7, 8), (15, 16), (23, 0)):
        weights[first, second] = weights[second, first] = 0.15
    return placed(field(weights, 2000, rng) * np.resize([1, 1, -1], 24), block)


def ring_coefficient(design, method, subsamples, rng):
    dropped = eg.case_dropping(ring(*design, rng), method=method, subsamples=subsamples, seed=rng)
    strength = dropped.coefficients["strength"]
    return {"strength": strength, "at_most_a_quarter": strength <= 0.25}


def ring_level(design, method, rng):
    results = eg.reconstruct(ring(*design, rng), method=method)
    valid = results.problem is None
    return {"any_different": valid and results.centrality_differences()["reject"].any()}


@dataclass(frozen=True)
class Population:
    """Rows to draw from, and the weights of their own graph by the estimator that it suits."""

    rows: np.ndarray
    graphs: dict

    @classmethod
    def real(cls, table):
        graph = eg.reconstruct(eg.Covariance(table, cov_type="robust"), method="logarithm")
        return cls(table.to_numpy(), {"logarithm": graph.adjacency.to_numpy()})

    @classmethod
    def sparse(cls, rng):
        upper = np.triu(rng.uniform(0.3, 1, (20, 20)) * (rng.random((20, 20)) < 0.15), 1)
        weights = 0.8 * (upper + upper.T) / np.linalg.norm(upper + upper.T, 2)
        rows = field(weights, 100_000, rng) / np.sqrt(rng.chisquare(10, (100_000, 1)) / 10)
        return cls(rows, {"likelihood": weights})

    def weights_on(self, results):
        """Return the weights that these results estimate, and 0 where they have no edge."""
        correlations, edges = np.corrcoef(self.rows.T), results.adjacency.to_numpy() != 0
        if results.estimator == "logarithm":
            return logm(correlations).real * edges
        fitted = eg.reconstruct(
            eg.Covariance.from_matrix(correlations, nobs=results.nobs),
            method=results.estimator,
            support=[*results.support, *map(tuple, results.control_pairs.tolist())],
        )
        return fitted.adjacency.to_numpy() * edges


def coverage(population, nobs, method, rng):
    results = eg.reconstruct(rng.choice(population.rows, nobs), method=method)
    if results.problem is not None:
        return {"estimator": "no valid tests"}
    truths = {"on_edges": population.weights_on(results)}
    if results.estimator in population.graphs:
        truths["of_graph"] = population.graphs[results.estimator]
    tests, record = results.centrality_differences().dropna(), {"estimator": results.estimator}
    for name, weights in truths.items():
        strengths = np.abs(weights).sum(axis=1) / np.abs(weights).sum()
        truth = strengths[tests["second"]] - strengths[tests["first"]]
        record[name] = np.mean((tests["ci_lower"] <= truth) & (truth <= tests["ci_upper"]))
    return record


def coverage_table(populations, draws, n_jobs):
    rows = []
    for (name, population), nobs, method in product(populations.items(), (200, 1000), METHODS):
        found = common.replicate(partial(coverage, population, nobs, method), draws, n_jobs)
        for estimator, part in found.groupby("estimator"):
            case = {"table": name, "nobs": nobs, "method": method, "estimator": estimator}
            rows.append(case | common.means(part.drop(columns="estimator")))
    return pd.DataFrame(rows)


def speed(table, count):
    start = time.perf_counter()
    dropped = eg.case_dropping(table, subsamples=count)
    ours = time.perf_counter() - start
    observations, peer, rng = eg.Covariance(table), resolve("ebicglasso"), np.random.default_rng(0)
    parts = (observations.subsample(rng, 1 - share) for share in dropped.correlations["dropped"])
    theirs = sum(peer.select(part, seed=0).seconds for part in parts)
    return {"refits": count, "seconds": ours, "ebicglasso_seconds": theirs, "ratio": ours / theirs}


def main():
    parser = common.parser(__doc__)
    parser.add_argument("--n-jobs", type=int, default=1)
    options, found = parse_with_tables(parser)
    tables = {name: (table, truth) for name, table, truth, _ in found}
    keyed = {name: tables[name] for name in QUESTIONNAIRES if name in tables}
    subsamples, rings = (10, RINGS[4:5]) if options.quick else (1000, RINGS)

    def study(draws, measure, *arguments):
        draws = 2 if options.quick else draws
        return common.means(common.replicate(partial(measure, *arguments), draws, options.n_jobs))

    def on_rings(designs, draws, measure, *arguments):
        return [
            {"nodes": design[0], "nobs": design[1], "weight": design[2], "method": method}
            | study(draws[method], measure, design, method, *arguments)
            for design in designs
            for method in METHODS
        ]

    with common.output(options.quick) as output:
        rows = [{"table": "signed blocks"} | study(20, signed_blocks)]
        for name, (table, truth) in keyed.items():
            dropped = eg.case_dropping(table, subsamples=subsamples, n_jobs=options.n_jobs)
            key = connected_components(truth)[1]
            rows.append({"table": name} | placed(table, key) | dropped.coefficients.to_dict())
        output.table("rankings-communities", pd.DataFrame(rows))

        rows = on_rings(rings[-2:], {"auto": 4, "logarithm": 20}, ring_coefficient, subsamples)
        output.table("rankings-ring-coefficients", pd.DataFrame(rows))
        rows = on_rings(rings, {"auto": 300, "logarithm": 1000}, ring_level)
        output.table("rankings-ring-level", pd.DataFrame(rows))

        populations = {name: Population.real(tables[name][0]) for name in LONG if name in tables}
        populations["sparse field"] = Population.sparse(np.random.default_rng(0))
        draws = 2 if options.quick else 50
        output.table("rankings-coverage", coverage_table(populations, draws, options.n_jobs))

        if not common.missing_from_r(options.quick):
            questionnaire = next(iter(keyed.values()))[0]
            output.table("rankings-speed", pd.DataFrame([speed(questionnaire, subsamples)]))


if __name__ == "__main__":
    main()
