"""Real tables with a reference graph: the default, the spatial recipe and the peers, with maps.

FOLDER holds a folder for each table, with observations.csv, edges.csv and nodes.csv. A table that
is not named in TRANSFORMS is used as it is. Without FOLDER, a quick run simulates one table.
The maps go to build/runs, except Mallorca's, which the docs show.
"""

import time
from pathlib import Path

import numpy as np
import pandas as pd

import common
import eigengraph as eg

TRANSFORMS = {
    "mallorca_rain_grid": {"drop_zero_rows": True, "log1p": True},
    "danube_discharge": {"log": True, "difference": 1},
    "hungary_chickenpox": {"log1p": True},
}
OURS = {
    "auto": "auto",
    "nonnegative, floor": "auto:nonnegative=true,min_relevance=0.2",
    "spatial recipe": "auto:link=markov,nonnegative=true,min_relevance=0.2",
}
PEERS = {"GGMselect C01": "ggmselect", "huge": "huge:standardize=true"}


def read_folders(root):
    for folder in sorted(path.parent for path in root.glob("*/observations.csv")):
        table = eg.read_table(folder / "observations.csv")
        if table.select_dtypes("number").shape[1] < 3:  # a sequence of states: see processes.py
            continue
        nodes = pd.read_csv(folder / "nodes.csv", index_col=0)
        edges = pd.read_csv(folder / "edges.csv") if (folder / "edges.csv").exists() else None
        places = nodes.iloc[:, :2] if nodes.shape[1] >= 2 else None
        yield folder.name, eg.prepare(table, **TRANSFORMS.get(folder.name, {})), edges, places


def simulated():
    grid = eg.simulate.graph("grid", 9)
    yield (
        "simulated",
        eg.simulate.markov_field(grid, 500, seed=0),
        grid,
        np.argwhere(np.ones((3, 3))),
    )


def main():
    parser = common.parser(__doc__)
    parser.add_argument("folder", nargs="?", type=Path, metavar="FOLDER")
    options = parser.parse_args()
    if options.folder is None and not options.quick:
        parser.error("a full run needs FOLDER")
    methods = OURS | ({} if common.missing_from_r(options.quick) else PEERS)
    tables = simulated() if options.folder is None else read_folders(options.folder)
    with common.output(options.quick) as output:
        frames = []
        for name, table, edges, places in tables:
            start = time.perf_counter()
            eg.reconstruct(table)
            seconds = time.perf_counter() - start
            data = eg.Covariance(table, cov_type="hac")
            comparison = eg.compare(data, methods=methods, truth=edges)
            frames.append(
                comparison.to_frame().reset_index().assign(table=name, default_seconds=seconds)
            )
            if edges is not None:
                folder = output.figures if name == "mallorca_rain_grid" else output.runs
                comparison.plot(coordinates=places, file=folder / f"{name}.png")
        columns = "table method edges precision recall f1 seconds default_seconds"
        output.table("real_tables", pd.concat(frames).reindex(columns=columns.split()))


if __name__ == "__main__":
    main()
