"""`auto` against the paper's bagging, GGMselect, huge, scikit-learn and spectral templates.

    python comparisons/peers.py [--quick] [--n-jobs 2] [--scale 2]

The scenarios are the built-in ones and GGMselect's own `simulateGraph`, with n near N. Runs are
kept in build/runs, so the script resumes; delete a method's file there after changing it.

Slow methods get the first few of the same draws, or are left out: see `replications`. GGMselect's
families C01 and LA may have degrees up to 8 (5 on its own scenarios). QE searches exhaustively and
is held to 3, below the largest degree of most of these graphs. huge's default, mb with RIC, depends
on the columns' units, so it runs on both raw and standardised ones. Other options are the defaults.
"templates-oracle" takes the threshold and radius that are best in hindsight: it sees the truth.
"""

import math
from functools import cache, partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import common
import eigengraph as eg
import eigengraph_rpy2 as bridge
from eigengraph.comparison.scenarios import NAMED

FAMILIES = ["ggmselect-C01", "ggmselect-LA", "ggmselect-QE"]
HUGE = {
    "huge-mb": "huge",
    "huge-mb-standardised": "huge:standardize=true",
    "huge-glasso": "huge:method=glasso",
}
IN_R = [*FAMILIES, *HUGE]
METHODS = ["auto", "bagging", *IN_R, "sklearn", "templates", "templates-oracle"]
SLOW = ["bagging", "ggmselect-QE", *HUGE, "sklearn"]

#: N, η and n. The first is the example in GGMselect's manual.
HOME = {
    f"simulateGraph-N{size}-n{nobs}": (size, eta, nobs)
    for size, eta, nobs in [(30, 0.11, 30), (30, 0.11, 60), (30, 0.11, 150), (50, 0.07, 50)]
}
QUICK = {
    "kite-exp-500": [method for method in METHODS if not method.startswith("huge-mb")],
    "simulateGraph-N30-n30": ["auto", "ggmselect-C01"],
}


@cache
def home_model(size, eta, seed):
    return bridge.simulate_graph(size, eta, seed=seed)


def home_ground(size, eta, nobs, rng):
    model = home_model(size, eta, int(rng.integers(2**31)))
    rows = rng.multivariate_normal(np.zeros(size), model.covariance, nobs, method="cholesky")
    return rows, model.partial_correlations * model.adjacency


def definition(method, scenario):
    package, _, variant = method.partition("-")
    if package == "ggmselect":
        most = 4 if scenario.startswith("kite") else 5 if scenario in HOME else 8
        return f"ggmselect:family={variant},dmax={3 if variant == 'QE' else most}"
    return HUGE.get(method, method)


def replications(method, scenario):
    """How many draws this pair gets; 0 leaves it out."""
    if scenario == "regular-1000":
        return 1 if method == "auto" else 0
    if scenario == "regular-200":
        return 3 if method in ("auto", "ggmselect-C01", "huge-mb") else 0
    if scenario in ("regular-50", "er-folded-100000", "simulateGraph-N50-n50"):
        if method == "ggmselect-QE" or (method == "bagging" and "folded" not in scenario):
            return 0
        return 15 if method in ("auto", "ggmselect-C01") else 3
    if scenario in HOME and method == "bagging":  # it needs more than N rows in each half
        return 1 if HOME[scenario][2] > 3 * HOME[scenario][0] else 0
    return 6 if method in SLOW else 20 if scenario in HOME else 30


def measure(method, scenario, count, folder, n_jobs):
    draw = partial(home_ground, *HOME[scenario]) if scenario in HOME else scenario
    name, file = definition(method, scenario), folder / f"{method}.jsonl"
    options = {"file": file, "n_jobs": n_jobs, "curves": not scenario.startswith("regular")}
    study = eg.study({scenario: draw}, name, replications=count, **options)
    row = study.to_frame().assign(method=method)
    row.insert(3, "definition", name)
    return row.assign(error=next(iter(study.failures["error"]), None))


def overview(table, score):
    """A score by scenario and method, in the order in which they ran."""
    wide = table.pivot(index="scenario", columns="method", values=score)
    return wide.loc[table["scenario"].unique(), [m for m in METHODS if m in wide]]


def draw_scores(table, file):
    figure = Figure((11, 1.9 + 0.28 * table["scenario"].nunique()), layout="constrained")
    titles = {"exact": "Exact recovery, %", "f1": "F1, %"}
    for ax, (score, title) in zip(figure.subplots(1, 2, sharey=True), titles.items(), strict=True):
        wide = overview(table, score)
        ax.imshow(wide, cmap="Blues", vmin=-0.08, vmax=1, aspect="auto")
        for (row, column), value in np.ndenumerate(wide):
            text = "–" if np.isnan(value) else f"{100 * value:.0f}"
            colour = "white" if value > 0.6 else "black"
            ax.text(column, row, text, ha="center", va="center", color=colour, fontsize=8)
        names = [name.replace("-oracle", ", seeing the truth") for name in wide.columns]
        ax.set_xticks(range(len(names)), names, rotation=35, ha="right")
        ax.set_yticks(range(len(wide)), wide.index)
        ax.set_title(title)
    figure.savefig(file, dpi=110)


def compare(options, folder):
    """A row for each scenario and method."""
    methods, scenarios = METHODS, [*NAMED, *HOME]
    if options.quick:
        scenarios = list(QUICK)
    if common.missing_from_r(options.quick):
        methods, scenarios = [m for m in methods if m not in IN_R], scenarios[:1]
    rows = []
    for scenario in scenarios:
        for method in methods:
            count = math.ceil(replications(method, scenario) * options.scale)
            if options.quick:
                count = int(method in QUICK[scenario])
            if count:
                rows.append(measure(method, scenario, count, folder, options.n_jobs))
        print(f"Finished {scenario}.", flush=True)
    return pd.concat(rows, ignore_index=True)


def main():
    parser = common.parser(__doc__)
    parser.add_argument("--n-jobs", type=int, default=1)
    parser.add_argument("--scale", type=float, default=1, help="multiplies the replications")
    options = parser.parse_args()
    with common.output(options.quick) as output:
        table = compare(options, output.runs)
        table.round(4).to_csv(output.results / "peers.csv", index=False)
        draw_scores(table, output.figures / "peers.png")

    for score in ("exact", "f1", "seconds", "replications"):
        print(f"\n{score}\n{overview(table, score).to_string(float_format='%.3g', na_rep='-')}")
    for row in table[table["failures"] > 0].itertuples():
        print(f"{row.method} failed {row.failures} times on {row.scenario}: {row.error}")
    if options.quick and table["failures"].any():
        raise SystemExit("A method failed.")


if __name__ == "__main__":
    main()
