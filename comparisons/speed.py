"""Time and peak memory against N and n, beside GGMselect and huge in one run.

Each case runs in a process of its own, after a small warm-up that loads R; the time is the median
of a few repeats where they are short. Run it on an idle machine. Needs Linux.
"""

import re
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

import common
import eigengraph as eg
import eigengraph_rpy2 as bridge

sys.path.insert(0, str(common.ROOT / "tests"))
import literal

RUNNERS = {
    "auto": lambda rows: eg.reconstruct(rows).adjacency,
    "ggmselect": lambda rows: bridge.ggmselect(rows, dmax=8).adjacency,
    "huge": lambda rows: bridge.huge((rows - rows.mean(axis=0)) / rows.std(axis=0)).adjacency,
    "bagging": lambda rows: eg.reconstruct(rows, method="bagging", seed=0).adjacency,
    "backward": lambda rows: eg.reconstruct(rows, method="backward", seed=0).adjacency,
}


def literal_bagging(rows):
    """Five of the hundred trajectories, each of which costs the same."""
    literal.bagging(rows, np.random.default_rng(0).random((5, len(rows))) < 0.5)


def run(name, nobs, method):
    with common.output(quick=True):
        options = {} if nobs is None else {"nobs": nobs}
        rows, truth = common.scenario(name)(np.random.default_rng(0), **options)
        rows, runner = np.asarray(rows), RUNNERS.get(method, literal_bagging)
        runner(rows[:200, :10])
        seconds = []
        while sum(seconds) < 1.5 and len(seconds) < 7:
            start = time.perf_counter()
            found = runner(rows)
            seconds.append(time.perf_counter() - start)
    # Unlike getrusage, this leaves out the peak of the parent process.
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    return {
        "scenario": name,
        "nodes": rows.shape[1],
        "nobs": len(rows),
        "method": method,
        "seconds": np.median(seconds) * (20 if method == "literal" else 1),
        "peak_mb": int(peak) / 1e3,
        "edge_errors": None if found is None else common.edge_errors(found, truth),
    }


def cases(quick, peers):
    if quick:
        return [("g2-exp-10000", None, method) for method in ("auto", *peers)]
    sizes = ("g2-exp-10000", "regular-50", "regular-200")
    return [
        *((name, None, method) for name in sizes for method in ("auto", *peers)),
        *(("regular-1000", None, method) for method in ("auto", "ggmselect")),
        *(("g2-exp-10000", 10**5, method) for method in ("auto", *peers)),
        *(("g2-exp-10000", 10**6, method) for method in ("auto", "ggmselect")),
        ("g2-exp-10000", None, "bagging"),
        ("g2-exp-10000", None, "literal"),
        ("regular-50", None, "backward"),
    ]


def main():
    quick = common.parser(__doc__).parse_args().quick
    peers = () if common.missing_from_r(quick) else ("ggmselect", "huge")
    records = []
    for case in cases(quick, peers):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            records.append(process.submit(run, *case).result())
        print(records[-1], file=sys.stderr, flush=True)
    table = pd.DataFrame(records)
    reference = table["seconds"].where(table["method"] == "ggmselect")
    reference = reference.groupby([table["scenario"], table["nobs"]]).transform("max")
    with common.output(quick) as output:
        output.table("speed", table.assign(times_ggmselect=table["seconds"] / reference))


if __name__ == "__main__":
    main()
