"""The paper's three accuracy tables beside ours, and its three figures.

De Castro, Espinasse and Rochet, "Reconstructing Undirected Graphs from Eigenspaces". Its l0 and
thresholding are tuned with the truth in each draw, and so are the rows marked "oracle" here.
"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import norm

import common
import eigengraph as eg

#: Exact recovery and mean error, as the paper prints them.
PRINTED = {
    "kite-exp-500": {
        "l0, oracle": (0.68, 0.45),
        "threshold, oracle": (0.75, 0.37),
        "backward": (0.23, 1.95),
        "bagging": (0.61, 0.68),
    },
    "g2-exp-10000": {"threshold, oracle": (0.22, 10), "backward": (0.26, 25), "bagging": (0.69, 1)},
    "g2-sar-10000": {"bagging": (0.97, 0.05)},
    "g2-sar-5000": {"bagging": (0.87, 0.33)},
    "g2-sar-2000": {"bagging": (0.83, 0.9)},
    "g2-sar-1000": {"bagging": (0.13, 8.5)},
}


def errors_of_one_draw(name, seed):
    rows, truth = common.scenario(name)(np.random.default_rng(seed))
    truth, model = np.asarray(truth), eg.CommutatorModel(rows, seed=seed)
    bagged = model.bagging()
    voted = np.zeros_like(truth)
    for edge in bagged.edge_frequencies.query("frequency > 0.5").itertuples():
        voted[edge.source, edge.target] = 1
    found = {"bagging": [bagged.adjacency], "bagging, vote": [voted]}
    if name in ("kite-exp-500", "g2-sar-2000"):
        found["bagging, training score"] = [model.bagging(scoring="training").adjacency]
    if "backward" in PRINTED[name]:
        weights = model.fit().adjacency.abs().to_numpy()
        found["backward"] = [model.backward().selected.adjacency]
        found["threshold"] = [model.threshold().selected.adjacency]
        found["threshold, oracle"] = [weights >= cut for cut in np.unique(weights)]
    if "l0, oracle" in PRINTED[name]:
        path = model.l0()
        steps = path.to_frame().query("edges >= 5")  # fewer edges are not identifiable
        reached = {
            int(np.argmin(steps["contrast"] + penalty * steps["edges"]))
            for penalty in np.geomspace(1e-4, 1, 400)
        }
        found["l0"] = [path.selected.adjacency]
        found["l0, oracle"] = [path[step].adjacency for step in reached]
    return {
        method: min(common.edge_errors(graph, truth) for graph in graphs)
        for method, graphs in found.items()
    }


def tables(quick):
    records = []
    for name in list(PRINTED)[: 1 if quick else None]:
        count = 2 if quick else 200 if "kite" in name else 100 if "exp" in name else 60
        errors = pd.DataFrame([errors_of_one_draw(name, seed) for seed in range(count)])
        for method, column in errors.items():
            exact, printed = (column == 0).mean(), PRINTED[name].get(method, (np.nan, np.nan))
            spread = np.sqrt(exact * (1 - exact) / count)
            records.append((name, method, count, exact, spread, column.mean(), *printed))
    columns = "scenario method replications exact exact_se mean_error paper_exact paper_error"
    return pd.DataFrame(records, columns=columns.split())


def draw_tau(axes, graph, count):
    """τ of one absent edge in the fit on all pairs."""
    grid = np.linspace(-4, 4, 200)
    for ax, nobs in zip(axes, (1000, 10000, 100000), strict=True):
        draws = (eg.simulate.gaussian(graph, nobs, seed=seed) for seed in range(count))
        fits = (
            eg.CommutatorModel(eg.Covariance(rows, cov_type="gaussian")).fit() for rows in draws
        )
        tau = np.array([results.tvalues[0, 2] for results in fits])
        ax.hist(tau, np.linspace(-4, 4, 25), density=True, color="0.75")
        ax.plot(grid, norm.pdf(grid), color="black")
        ax.set(title=f"n = {nobs}: sd {tau.std():.2f}", xlabel="τ of an absent edge")


def draw_paths(axes, graph):
    model = eg.CommutatorModel(eg.simulate.gaussian(graph, 10000, seed=0), seed=0)
    paths = {
        "Path of the whole sample": model.backward(threshold=3).to_frame()["contrast"],
        "Path of a training sample": model.backward(scoring="training").to_frame()["score"],
    }
    for ax, (title, scores) in zip(axes, paths.items(), strict=True):
        ax.plot(105 - scores.index[:91], scores[:91], ".-", color="black")
        ax.axvline(25, color="0.5", linestyle=":", label="true size")
        ax.set(title=title, xlabel="edges", ylabel="contrast", xlim=(107, 12))
    axes[1].axhline(scores[0], color="0.5", linestyle="--", label="bound")
    axes[1].legend()


def draw_spectra(ax, graph):
    values = np.linalg.eigvalsh(graph)
    ax.plot(values, np.exp(values), "o-", color="0.5", label="exp x")
    ax.plot(values, (1 - values) ** -2, "s-", color="black", label="(1 − x)⁻²")
    ax.set(title="Spectrum of K", xlabel="eigenvalue of W")
    ax.legend()


def main():
    quick = common.parser(__doc__).parse_args().quick
    with common.output(quick) as output:
        output.table("paper", tables(quick))
        graph, figure = eg.simulate.graph("g2", norm="frobenius"), Figure((11, 6), layout="tight")
        top, bottom = figure.subplots(2, 3)
        draw_tau(top, graph, 3 if quick else 300)
        draw_paths(bottom[:2], graph)
        draw_spectra(bottom[2], graph)
        output.figure("paper", figure)


if __name__ == "__main__":
    main()
