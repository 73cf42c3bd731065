"""What each tuned rule of selection buys: the same draws with the rule on and off.

A rule is switched off by changing its constant in `Settings`. The logarithm's constants are varied
on the real tables, by real_tables.py.
"""

import time
from functools import partial

import numpy as np
import pandas as pd

import common
import eigengraph as eg


def noise(rng):
    return rng.standard_normal((100, 20)), np.zeros((20, 20))


def grid_series(rng):
    grid = eg.simulate.graph("grid", 16)
    return eg.Autoregression(eg.simulate.var(0.8 * grid, 5000, seed=rng)), grid


def sums(rng):
    """As many rows as nodes, of which every third is nearly the difference of two others."""
    rows = rng.standard_normal((24, 24))
    rows[:, ::3] = rows[:, 1::3] - rows[:, 2::3] + 0.15 * rows[:, ::3]
    return rows, np.kron(np.eye(8), 1 - np.eye(3))


def questionnaire(rng):
    """Five items for each of five correlated traits, in too few rows to give the model up."""
    scores = 0.6 * rng.standard_normal((300, 1)) + 0.8 * rng.standard_normal((300, 5))
    items = np.repeat(scores, 5, axis=1) * rng.uniform(0.6, 1.1, 25)
    return items + 0.7 * rng.standard_normal((300, 25)), np.kron(np.eye(5), 1 - np.eye(5))


def common_cause(rng):
    """A Markov field on a grid, with a weak cause added that all nodes share."""
    grid = eg.simulate.graph("grid", 25)
    field = eg.simulate.markov_field(grid, 700, seed=rng).to_numpy()
    return field + 0.5 * rng.standard_normal((700, 1)), grid


def four_nodes(rng):
    weights = eg.simulate.graph("erdos-renyi", 4, density=0.8, weights="uniform", seed=rng)
    return eg.simulate.gaussian(1.4 * weights, 2000, link="sar", seed=rng), weights


def many_answers(rng):
    """Four items for each of three correlated traits."""
    scores = 0.6 * rng.standard_normal((10000, 1)) + 0.8 * rng.standard_normal((10000, 3))
    items = np.repeat(scores, 4, axis=1) * rng.uniform(0.6, 1.1, 12)
    return items + 0.7 * rng.standard_normal((10000, 12)), np.kron(np.eye(3), 1 - np.eye(4))


#: The constant with the value that switches its rule off, the method, and the scenario.
RULES = [
    ({"roughness_weight": 0.0}, "efficient", grid_series),
    ({"uncounted_edges": 0.0}, "auto", noise),
    ({"control_probability": 1.0}, "auto", "tapering-500"),
    ({"markov_start_rows": 0.0}, "auto", sums),
    ({"negligible_errors": 0.0}, "auto", common_cause),
    ({"negligible_errors": 0.0}, "auto", questionnaire),
    ({"misfit_deviations": np.inf}, "auto", many_answers),
    ({"free_link_margin": 0.0}, "auto", four_nodes),
]


def measure(scenario, method, changes, rng):
    data, truth = scenario(rng)
    start = time.process_time()
    results = common.with_settings(data, method, **changes)
    seconds = time.process_time() - start
    has_intervals = len(results.pairs) and results.problem is None
    return {
        "seconds": seconds,
        "errors": common.edge_errors(results.adjacency, truth),
        "coverage": common.covered(results, truth).mean() if has_intervals else np.nan,
    }


def main():
    quick = common.parser(__doc__).parse_args().quick
    with common.output(quick) as output:
        records = []
        for changes, method, scenario in RULES:
            named = isinstance(scenario, str)
            name = scenario if named else scenario.__name__
            draw = common.scenario(scenario) if named else scenario
            on, off = (
                common.replicate(partial(measure, draw, method, settings), 1 if quick else 50)
                for settings in ({}, changes)
            )
            records.append(
                {
                    "rule": next(iter(changes)),
                    "scenario": name,
                    "errors_on": on["errors"].mean(),
                    "errors_off": off["errors"].mean(),
                    "difference_se": (off["errors"] - on["errors"]).sem(),
                    "coverage_on": on["coverage"].mean() if named else np.nan,
                    "coverage_off": off["coverage"].mean() if named else np.nan,
                    "time_off_over_on": off["seconds"].sum() / on["seconds"].sum(),
                }
            )
        output.table("ablation", pd.DataFrame(records))


if __name__ == "__main__":
    main()
