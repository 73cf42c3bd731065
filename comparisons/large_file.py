"""Peak memory and time of `eigengraph fit` on a million rows of 50 columns, with a date column.

Times are of the processor, and given against pandas.read_csv on the same file. Needs Linux or
macOS, and 0.5 GB of temporary disk.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import eigengraph as eg

BLOCK = 20_000


def write_data(file, graph, rows):
    with open(file, "w") as stream:
        print("time", *(f"n{k}" for k in range(len(graph))), sep=",", file=stream)
        line = "%s" + ",%.6f" * len(graph) + "\n"
        for start in range(0, rows, BLOCK):
            values = eg.simulate.gaussian(graph, BLOCK, seed=start).to_numpy().tolist()
            times = (np.datetime64("2020-01-01T00:00") + start + np.arange(BLOCK)).astype(str)
            stream.writelines(line % (time, *row) for time, row in zip(times, values, strict=True))


def measure(arguments, output):
    """Processor seconds and peak gigabytes of a new Python process."""
    with open(output, "w") as stream:
        child = subprocess.Popen([sys.executable, *arguments], stdout=stream)
        _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit(f"Failed: {arguments}")
    unit = 1 if sys.platform == "darwin" else 1024
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e9


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small file; writes nothing")
    quick = parser.parse_args().quick
    rows, size = (BLOCK, 8) if quick else (1_000_000, 50)
    graph = eg.simulate.graph("erdos-renyi", size, seed=0)
    truth = {(f"n{i}", f"n{j}") for i, j in np.argwhere(np.triu(graph))}
    with tempfile.TemporaryDirectory() as folder:
        data, output = os.path.join(folder, "data.csv"), os.path.join(folder, "edges.csv")
        write_data(data, graph, rows)
        fit = ["-m", "eigengraph", "fit", data, "--format", "csv"]
        tasks = {
            "pandas.read_csv": ["-c", f"import pandas; pandas.read_csv({data!r})"],
            "read_table": ["-c", f"import eigengraph; eigengraph.read_table({data!r})"],
            "fit": fit,
            "fit --difference 1 --trend 1 --scale conditional": [
                *fit,
                *("--difference", "1", "--trend", "1", "--scale", "conditional"),
            ],
        }
        records = []
        for name, arguments in tasks.items():
            seconds, gigabytes = measure(arguments, output)
            records.append({"task": name, "time_ratio": seconds, "peak_gb": gigabytes})
            if name.startswith("fit"):
                edges = pd.read_csv(output)[["source", "target"]].itertuples(index=False, name=None)
                records[-1]["wrong_edges"] = len(set(edges) ^ truth)
    table = pd.DataFrame(records)
    print(f"pandas.read_csv took {table['time_ratio'][0]:.1f} s")
    table["time_ratio"] /= table["time_ratio"][0]
    print(table.round(2).to_string(index=False))
    if not quick:
        table.round(2).to_csv(Path(__file__).parent / "results" / "large_file.csv", index=False)


if __name__ == "__main__":
    main()
