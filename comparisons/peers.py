"""`auto` beside GGMselect, huge, spectral templates, rLogSpecT, scikit-learn and bagging.

    python comparisons/peers.py [--quick] [--n-jobs 2] [--scale 2]

It prints the evidence's tables in Markdown, and takes about 11 minutes of one core. Within a row
all methods see the same draws, and each mean stands beside its Monte-Carlo standard error. Runs
are kept in build/runs, so the script resumes, also with a larger --scale.

The quick methods run on the built-in scenarios and on GGMselect's own `simulateGraph`; graphs of
over 100 nodes are left to speed.py. The slow methods take several times as long as all of those
together, so they have rows of their own: every family of GGMselect with n = N, and bagging,
GGMselect's QE, scikit-learn and the oracles on three scenarios.

GGMselect's families may have degrees up to 8 (5 on its own scenarios). QE searches exhaustively and
is held to 3, below the largest degree of most of these graphs. huge's default, mb with RIC, depends
on the columns' units, so it runs on both raw and standardised ones. Other options are the defaults.
An oracle takes the threshold and radius that are best in hindsight: it sees the truth.

huge's times leave out its calls of R's gc(), which the bridge skips. GGMselect's include its own,
which the other peers' packages make longer. speed.py has the fair times.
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

FAMILIES = ["ggmselect-C01", "ggmselect-LA", "ggmselect-EW", "ggmselect-QE"]
HUGE = {
    "huge-mb": "huge",
    "huge-mb-standardised": "huge:standardize=true",
    "huge-glasso": "huge:method=glasso",
}
QUICK_METHODS = ["auto", "ggmselect-C01", "ggmselect-LA", *HUGE, "templates", "logspect"]
SLOW_METHODS = ["auto", "bagging", "ggmselect-QE", "sklearn", "templates-oracle", "logspect-oracle"]

#: N, η and n. The first is the example in GGMselect's manual.
HOME = {
    f"simulateGraph-N{size}-n{nobs}": (size, eta, nobs)
    for size, eta, nobs in [(30, 0.11, 30), (30, 0.11, 60), (30, 0.11, 200), (50, 0.07, 50)]
}

#: The number of draws of each scenario. It is smaller where a draw takes several seconds.
DRAWS = {name: 20 for name in NAMED if name not in ("regular-200", "regular-1000")} | {
    "er-folded-100000": 3,
    "regular-50": 5,
    "simulateGraph-N30-n30": 30,
    "simulateGraph-N30-n60": 10,
    "simulateGraph-N30-n200": 30,
    "simulateGraph-N50-n50": 8,
}

#: Each comparison's methods, and the draws that all of them get in each of its scenarios.
COMPARISONS = {
    "quick methods": (QUICK_METHODS, DRAWS),
    "n = N": (["auto", *FAMILIES, *HUGE], {"simulateGraph-N30-n30": 30}),
    "slow methods": (
        SLOW_METHODS,
        {"g2-sar-1000": 10, "grid-sar-950": 10, "er-markov-field-1000": 10},
    ),
}
TRIAL = {
    "quick methods": (QUICK_METHODS, {"kite-exp-500": 2}),
    "n = N": (["auto", "ggmselect-C01", "huge-mb"], {"simulateGraph-N30-n30": 2}),
    "slow methods": (SLOW_METHODS, {"kite-exp-500": 1}),
}

#: Each score's title, the factor it is shown with, and its decimals.
SCORES = {
    "exact": ("Exact recovery, %", 100, 0),
    "f1": ("F1, %", 100, 1),
    "f1_minus_auto": ("F1 less that of auto, points", 100, 1),
    "precision": ("Precision, %", 100, 1),
    "recall": ("Recall, %", 100, 1),
    "seconds": ("Seconds", 1, 3),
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


def measure(methods, scenario, draws, file, n_jobs):
    """Return a row for each method, from one study of them all."""
    draw = partial(home_ground, *HOME[scenario]) if scenario in HOME else scenario
    definitions = [definition(method, scenario) for method in methods]
    options = {"replications": draws, "file": file, "n_jobs": n_jobs, "curves": False}
    study = eg.study({scenario: draw}, definitions, **options)
    table = study.to_frame().drop(columns=["average_precision", "average_precision_se"])

    # A difference on the same draws has a smaller error than the two means suggest.
    f1 = study.runs.pivot(index="replication", columns="method", values="f1")
    differences = f1.sub(f1["auto"], axis=0)
    table["f1_minus_auto"] = table["method"].map(differences.mean())
    table["f1_minus_auto_se"] = table["method"].map(differences.sem())
    table["error"] = table["method"].map(study.failures.groupby("method")["error"].first())
    table.insert(3, "definition", definitions)
    return table.assign(method=methods)


def compare(options, file):
    """Return a row for each comparison, scenario and method."""
    with_r = not common.missing_from_r(options.quick)
    rows = []
    for name, (methods, scenarios) in (TRIAL if options.quick else COMPARISONS).items():
        methods = [method for method in methods if with_r or method not in [*FAMILIES, *HUGE]]
        for scenario, draws in scenarios.items():
            if with_r or scenario not in HOME:
                draws = math.ceil(draws * options.scale)
                measured = measure(methods, scenario, draws, file, options.n_jobs)
                rows.append(measured.assign(comparison=name))
                print(f"Finished {scenario} ({name}).", flush=True)
    return pd.concat(rows, ignore_index=True)


def cell(row, score, decimals=None):
    """Return a mean with its standard error, and the number of any failures."""
    _, factor, usual = SCORES[score]
    numbers = [factor * row[column] for column in (score, f"{score}_se")]
    decimals = usual if decimals is None else decimals
    text = " ± ".join(f"{number:.{decimals}f}" for number in numbers if not np.isnan(number))
    return f"{text} ({row['failures']} failed)".strip() if row["failures"] else text


def by_method(table, values):
    """Return the values with a row for each scenario and a column for each method."""
    wide = table.assign(value=values).pivot(index="scenario", columns="method", values="value")
    return wide.loc[table["scenario"].unique(), table["method"].unique()]


def print_markdown(title, frame):
    rows = [[frame.index.name, *frame.columns], *frame.itertuples()]
    header, *body = ("| " + " | ".join(map(str, row)) + " |" for row in rows)
    print(f"\n{title}\n", header, "|---" * len(rows[0]) + "|", *body, sep="\n")


def print_comparison(name, table):
    """Print a table for each score, or one of all scores if there is a single scenario."""
    draws = table.groupby("scenario")["replications"].first()
    if len(draws) == 1:
        table = table.set_index("method")
        columns = {SCORES[score][0]: table.apply(cell, axis=1, score=score) for score in SCORES}
        print_markdown(f"{name}: {draws.index[0]}, draws: {draws.iloc[0]}", pd.DataFrame(columns))
        return
    for score in ("exact", "f1", "seconds"):
        wide = by_method(table, table.apply(cell, axis=1, score=score))
        wide.insert(0, "draws", draws)
        print_markdown(f"{name}: {SCORES[score][0]}", wide)


def draw_scores(table):
    figure = Figure((12, 1.9 + 0.28 * table["scenario"].nunique()), layout="constrained")
    for ax, score in zip(figure.subplots(1, 2, sharey=True), ("exact", "f1"), strict=True):
        wide = by_method(table, table[score])
        texts = by_method(table, table.apply(cell, axis=1, score=score, decimals=0))
        ax.imshow(wide, cmap="Blues", vmin=-0.08, vmax=1, aspect="auto")
        for (row, column), value in np.ndenumerate(wide):
            text = texts.iloc[row, column].replace(" (", "\n(")
            colour = "white" if value > 0.6 else "black"
            ax.text(column, row, text, ha="center", va="center", color=colour, fontsize=8)
        ax.set_xticks(range(wide.shape[1]), wide.columns, rotation=35, ha="right")
        ax.set_yticks(range(len(wide)), wide.index)
        ax.set_title(f"{SCORES[score][0]} ± its Monte-Carlo error")
    return figure


def main():
    parser = common.parser(__doc__)
    parser.add_argument("--n-jobs", type=int, default=1)
    parser.add_argument("--scale", type=float, default=1, help="multiplies the draws")
    options = parser.parse_args()
    with common.output(options.quick) as output:
        table = compare(options, output.runs / "peers.jsonl")
        table.round(4).to_csv(output.results / "peers.csv", index=False)
        output.figure("peers", draw_scores(table[table["comparison"] == "quick methods"]))

    for name, part in table.groupby("comparison", sort=False):
        print_comparison(name, part)
    for row in table[table["failures"] > 0].itertuples():
        print(f"{row.method} failed {row.failures} times on {row.scenario}: {row.error}")
    if options.quick and table["failures"].any():
        raise SystemExit("A method failed.")


if __name__ == "__main__":
    main()
