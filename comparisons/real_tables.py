"""Real tables with a reference graph: the default and the logarithm beside three peers, with maps.

FOLDER holds a folder for each table, with observations.csv, edges.csv and nodes.csv. Incomplete
rows are dropped after the transform in TRANSFORMS. The peers get standardised columns, and
GGMselect has dmax = 5. A method that refuses a table scores 0 there. Without FOLDER, a quick run
simulates its tables. The maps go to build/runs, except Mallorca's, which the docs show with the
default's plot of the Danube.

Our times include the reading of the table and the standard errors; a peer's are taken inside R. Run
it on an idle machine. A last table varies the logarithm's constants, one at a time.
"""

import time
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import common
import eigengraph as eg
import eigengraph_rpy2 as bridge
from eigengraph.account.steps import find
from eigengraph.estimation.likelihood.steps import ChoseEstimator
from eigengraph.output.plots.graph import side_by_side

TRANSFORMS = {
    "mallorca_rain_grid": lambda table: np.log1p(table[table.sum(axis=1) > 0]),
    "danube_discharge": lambda table: np.log(table).diff(),
    "hungary_chickenpox": np.log1p,
    "australia_temperature": lambda table: table.interpolate(limit_direction="both"),
}
PEERS = {
    "GGMselect C01": lambda rows: bridge.ggmselect(rows, dmax=5),
    "huge": lambda rows: bridge.huge(rows, seed=1),
    "EBICglasso": lambda rows: bridge.ebicglasso(np.corrcoef(rows.T), len(rows)),
}
#: The methods whose times are compared. Each is the median of five runs.
TIMED = ("auto", "logarithm", "GGMselect C01")
#: Other values of each of the logarithm's constants than the one in use.
CONSTANTS = {
    "edges.FLOOR": (0.4, 0.6),
    "edges.LEVEL": (0.05, 0.2),
    "direct.CORRELATES": (15, 60),
    "direct.CORRELATION_RATE": (0.05, 0.2),
    "matrix.RIDGE": (0.1, 0.4),
}


def read_folders(root):
    """Yield each table's name, rows, reference graph and coordinates."""
    for folder in sorted(path.parent for path in root.glob("*/observations.csv")):
        nodes = pd.read_csv(folder / "nodes.csv", index_col=0)
        table = pd.read_csv(folder / "observations.csv")
        if not set(nodes.index) <= set(table):  # a sequence of states: see processes.py
            continue
        table = TRANSFORMS.get(folder.name, pd.DataFrame)(table[nodes.index].astype(float)).dropna()
        truth = np.zeros((len(nodes),) * 2, dtype=bool)
        edges = pd.read_csv(folder / "edges.csv")
        truth[tuple(nodes.index.get_indexer(edges[end]) for end in ("source", "target"))] = True
        places = nodes.select_dtypes("number").iloc[:, :2]
        yield folder.name, table, truth | truth.T, places if places.shape[1] == 2 else None


def simulated():
    grid = eg.simulate.graph("grid", 9)
    table = eg.simulate.markov_field(grid, 500, seed=0)
    for name in ("first", "second"):
        yield name, table, grid.to_numpy() != 0, np.argwhere(np.ones((3, 3)))


def parse_with_tables(parser):
    """Add FOLDER to a script's options, and return them with its tables, or simulated ones."""
    parser.add_argument("folder", nargs="?", type=Path, metavar="FOLDER")
    options = parser.parse_args()
    if options.folder is None and not options.quick:
        parser.error("a full run needs FOLDER")
    return options, list(simulated() if options.folder is None else read_folders(options.folder))


def ours(method):
    def select(table):
        start = time.perf_counter()
        results = eg.reconstruct(table, method=method)
        seconds = time.perf_counter() - start
        choice = find(results.account, ChoseEstimator)
        details = {"estimator": results.estimator, "deviations": choice and choice.deviations}
        return results.adjacency.to_numpy(), seconds, details

    return select


def peer(name):
    def select(table):
        try:
            found = PEERS[name](((table - table.mean()) / table.std()).to_numpy())
        except (bridge.BridgeError, ValueError) as refusal:
            return np.zeros((table.shape[1],) * 2), np.nan, {"refusal": str(refusal)[:60]}
        return found.adjacency, found.seconds, {}

    return select


def available_methods(quick, peers=tuple(PEERS)):
    """Return our two methods and the peers, which a quick run does without if R lacks them."""
    methods = {method: ours(method) for method in ("auto", "logarithm")}
    if quick and common.missing_from_r(quick):
        return methods
    return methods | {name: peer(name) for name in peers}


def usable_columns(part):
    """Return the positions of the columns that are neither constant nor repeated in some rows."""
    repeated = (np.triu(part.corr().abs(), 1) > 1 - 1e-9).any(axis=0)
    return np.flatnonzero((part.std() > 0) & ~repeated)


def graph_of_part(select, part):
    """Return the graph of some rows on their usable columns, and those columns."""
    usable = usable_columns(part)
    graph = np.zeros((part.shape[1],) * 2)
    graph[np.ix_(usable, usable)] = select(part.iloc[:, usable])[0]
    return graph, usable


def score(select, table, truth, repeats):
    runs, half = [select(table) for _ in range(repeats)], len(table) // 2
    graph, _, details = runs[0]
    halves = [graph_of_part(select, part)[0] for part in (table[:half], table[half:])]
    return graph, {
        "nobs": len(table),
        "nodes": table.shape[1],
        "edges": np.count_nonzero(np.triu(graph)),
        "f1": common.f1(graph, truth),
        "halves": common.f1(*halves),
        "seconds": np.median([run[1] for run in runs]),
        **details,
    }


def means(records):
    """Return each method's means, the default's lead over it on the same tables, and its times."""
    wide = records.pivot(index="table", columns="method")
    for method in records["method"].unique():
        row = {"method": method}
        for name in ("f1", "halves"):
            lead = wide[name]["auto"] - wide[name][method]
            row |= {name: wide[name][method].mean(), f"{name}_lead": lead.mean()}
            row[f"{name}_lead_se"] = lead.sem()
        if "GGMselect C01" in wide["seconds"]:
            ratios = (wide["seconds"][method] / wide["seconds"]["GGMselect C01"]).astype(float)
            row |= {"times_ggmselect": ratios.median(), "at_most": ratios.max()}
        yield row


def default_plot(table, places):
    figure = Figure((9, 5), layout="constrained")
    results = eg.reconstruct(table)
    results.plot(ax=figure.subplots(), coordinates=places, quantity="partial_correlation")
    return figure


def sensitivity(tables, constants):
    """Yield the logarithm's mean F1 with one constant changed at a time."""
    select = ours("logarithm")
    for name, values in constants.items():
        for value in values:
            with mock.patch(f"eigengraph.estimation.logarithm.{name}", value):
                scores = [common.f1(select(table)[0], truth) for _, table, truth, _ in tables]
            yield {"constant": name, "value": value, "f1": np.mean(scores)}


def main():
    options, tables = parse_with_tables(common.parser(__doc__))
    methods = available_methods(options.quick)
    with common.output(options.quick) as output:
        records, graphs = [], {name: {} for name, *_ in tables}
        # GGMselect runs first in R: other packages make its garbage collections far longer.
        for method, select in methods.items():
            repeats = 5 if method in TIMED and not options.quick else 1
            for name, table, truth, _ in tables:
                graph, record = score(select, table, truth, repeats)
                records.append({"table": name, "method": method} | record)
                if method != "logarithm":
                    graphs[name][method] = graph
        for name, table, truth, places in tables:
            folder = output.figures if name == "mallorca_rain_grid" else output.runs
            file = folder / f"{name}.png"
            side_by_side(graphs[name], list(table), truth=truth, coordinates=places, file=file)
            if name == "danube_discharge":
                output.figure("danube", default_plot(table, places))
        output.table("real_tables", pd.DataFrame(records))
        output.table("real_tables-means", pd.DataFrame(means(pd.DataFrame(records))))
        constants = {"edges.FLOOR": (0.4,)} if options.quick else CONSTANTS
        output.table("real_tables-constants", pd.DataFrame(sensitivity(tables, constants)))


if __name__ == "__main__":
    main()
