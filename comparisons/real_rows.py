"""The default and the logarithm on real rows, arranged so that the right answer is known.

FOLDER is as for real_tables.py.

- Coverage: a long table stands for the population, and rows are drawn from it with replacement.
  The truth is its own log R, without a ridge, normalised over the reported edges where those are.
- False edges: each column of up to 1000 rows is shuffled on its own, so that no edge is left.
- Steadiness: runs of 150 and 400 rows are fitted with and without their first row, and with their
  columns in another order and other units, plus noise of 1e-14.
- Prediction: the fit to a random half of up to 1000 rows is scored on the other half.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy.linalg import logm
from sklearn.covariance import LedoitWolf

import common
import eigengraph as eg
from real_tables import parse_with_tables, usable_columns

LONG = ("personality_items", "danube_discharge", "mallorca_rain_grid", "eeg_scalp", "first")
#: Windows are taken from tables of up to so many columns, whose search is quick.
MOST_COLUMNS = 72


def logarithm(rows, **options):
    return eg.reconstruct(rows, method="logarithm", **options)


def coverage(nobs, table, rng):
    truth = logm(table.corr().to_numpy()).real
    rows, record = table.iloc[rng.integers(len(table), size=nobs)].to_numpy(), {}
    for scale in ("link", "absolute"):
        results = logarithm(rows, normalization=scale)
        weights = truth * (results.adjacency.to_numpy() != 0)
        weights /= 1 if scale == "link" else np.abs(weights).sum()
        of_edges, (lower, upper) = weights[tuple(results.pairs.T)], results.conf_int().to_numpy().T
        record[f"edges_{scale}"] = np.mean((lower <= of_edges) & (of_edges <= upper))
        nodes = results.centrality().assign(truth=np.abs(weights).sum(axis=1))
        nodes = nodes.dropna(subset="strength_std_err")
        inside = nodes["truth"].between(nodes["strength_ci_lower"], nodes["strength_ci_upper"])
        record[f"strength_{scale}"] = inside.mean()
    return record


def false_edges(table, rng):
    rows = rng.permuted(table.to_numpy()[:1000], axis=0)
    return {"auto": len(eg.reconstruct(rows).pairs), "logarithm": len(logarithm(rows).pairs)}


def prediction(table, rng):
    rows = rng.permutation(table.to_numpy())[:1000]
    usable = usable_columns(pd.DataFrame(np.array_split(rows, 2)[0]))
    fitted, held_out = np.array_split(rows[:, usable], 2)
    return {"gain": logarithm(fitted).score(held_out) - LedoitWolf().fit(fitted).score(held_out)}


def steadiness(table, rng):
    length = 400 if len(table) >= 400 and rng.random() < 0.5 else 150
    start = rng.integers(len(table) - length + 1)
    window = table[start : start + length]
    window = window.loc[:, window[1:].std() > 0]
    changed = window * (1 + 1e-14 * rng.standard_normal(window.shape))
    changed *= 10 ** rng.uniform(-2, 2, window.shape[1])
    changed = changed.iloc[:, rng.permutation(window.shape[1])]
    record = {}
    for method in ("auto", "logarithm"):
        whole, shorter, other = (
            eg.reconstruct(rows, method=method).adjacency.loc[window.columns, window.columns]
            for rows in (window, window[1:], changed)
        )
        record[f"{method}_unsteady"] = whole.any(axis=None) and common.f1(whole, shorter) < 0.8
        record[f"{method}_changed"] = common.edge_errors(whole, other) > 0
    return record


def study(measures, draws, n_jobs):
    """Return a row of means for each named measure, and one of their means."""
    rows = [
        {"table": name} | common.means(common.replicate(measure, draws, n_jobs))
        for name, measure in measures.items()
    ]
    frame = pd.DataFrame(rows).set_index("table")
    errors = frame.filter(like="_se").pow(2).sum() ** 0.5 / len(frame)
    frame.loc["mean"] = frame.mean().to_dict() | errors.to_dict()
    return frame.reset_index()


def main():
    parser = common.parser(__doc__)
    parser.add_argument("--n-jobs", type=int, default=1)
    options, found = parse_with_tables(parser)
    tables = {name: table for name, table, *_ in found}

    def run(measure, names, draws):
        measures = {name: partial(measure, tables[name]) for name in names}
        return study(measures, 2 if options.quick else draws, options.n_jobs)

    with common.output(options.quick) as output:
        long = [name for name in LONG if name in tables]
        parts = [run(partial(coverage, nobs), long, 100).assign(nobs=nobs) for nobs in (200, 1000)]
        output.table("real_rows-coverage", pd.concat(parts))
        output.table("real_rows-shuffled", run(false_edges, tables, 15))
        output.table("real_rows-prediction", run(prediction, tables, 5))
        fitting = [n for n, t in tables.items() if len(t) >= 150 and t.shape[1] <= MOST_COLUMNS]
        output.table("real_rows-steadiness", run(steadiness, fitting, 12))


if __name__ == "__main__":
    main()
