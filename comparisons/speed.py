"""Time and peak memory against N and n. Each part is one run, and writes a table of its own.

"peers" sets the default beside GGMselect and huge, "paper" times the paper's procedures, and
"largest" and "genome" the likelihood and the logarithm at their limits.

Each case runs in a process of its own, after a small warm-up that loads R; the time is the median
of a few repeats where they are short. Run it on an idle machine. Needs Linux.
"""

import re
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

import common
import eigengraph as eg
import eigengraph_rpy2 as bridge

sys.path.insert(0, str(common.ROOT / "tests"))
import literal

RUNNERS = {
    "auto": lambda rows: sparse_graph(eg.reconstruct(rows)),
    "logarithm": lambda rows: sparse_graph(eg.reconstruct(rows, method="logarithm")),
    "ggmselect": lambda rows: bridge.ggmselect(rows, dmax=8).adjacency,
    "huge": lambda rows: bridge.huge((rows - rows.mean(axis=0)) / rows.std(axis=0)).adjacency,
    "test_pairs": lambda rows: as_matrix(eg.reconstruct(rows).test_pairs(), rows.shape[1]),
    "bagging": lambda rows: eg.reconstruct(rows, method="bagging", seed=0).adjacency,
    "backward": lambda rows: eg.reconstruct(rows, method="backward", seed=0).adjacency,
}


def sparse_graph(results):
    """The edges, without the N × N frame that `adjacency` is."""
    size = len(results.labels)
    return sparse.coo_array((results.weights, results.pairs.T), (size, size))


def edge_set(graph):
    return set(zip(*sparse.triu(sparse.coo_array(graph), 1).nonzero(), strict=True))


def chains(size, nobs, rng):
    """Independent chains of ten columns, whose neighbours are correlated at 0.6."""
    rows = rng.standard_normal((nobs, size // 10, 10))
    for place in range(1, 10):
        rows[:, :, place] = 0.6 * rows[:, :, place - 1] + 0.8 * rows[:, :, place]
    return rows.reshape(nobs, size), sparse.kron(sparse.eye(size // 10), np.eye(10, k=1))


def as_matrix(tests, size):
    matrix = np.zeros((size, size))
    matrix[tests["source"], tests["target"]] = tests["present"]
    return matrix


def questionnaire(rng, nobs=500):
    """240 items of five levels, eight for each of six facets of five traits."""
    traits = np.repeat(rng.standard_normal((nobs, 5)), 6, axis=1)
    facets = 0.8 * traits + 0.6 * rng.standard_normal((nobs, 30))
    items = np.repeat(facets, 8, axis=1) * rng.uniform(0.3, 0.8, 240) * rng.choice([-1, 1], 240)
    answers = np.clip(np.round(3 + items + 0.8 * rng.standard_normal((nobs, 240))), 1, 5)
    return answers, np.kron(np.eye(30), 1 - np.eye(8))


def regular(size, rng):
    """2N rows of a simultaneous autoregression on a random graph of degree 4."""
    graph = nx.random_regular_graph(4, size, seed=int(rng.integers(2**31)))
    weights = nx.to_numpy_array(graph, nodelist=range(size))
    rows = np.linalg.solve(np.eye(size) - 0.2 * weights, rng.standard_normal((size, 2 * size)))
    return np.ascontiguousarray(rows.T), weights != 0


OWN = {
    "questionnaire-240": questionnaire,
    **{f"regular-{size}": partial(regular, size) for size in (2000, 5000)},
    "chains-20000": partial(chains, 20000, 500),
    "chains-10000": partial(chains, 10000, 20000),
}


def literal_bagging(rows):
    """Five of the hundred trajectories, each of which costs the same."""
    literal.bagging(rows, np.random.default_rng(0).random((5, len(rows))) < 0.5)


def run(name, nobs, method):
    with common.output(quick=True):
        options = {} if nobs is None else {"nobs": nobs}
        rows, truth = (OWN.get(name) or common.scenario(name))(np.random.default_rng(0), **options)
        rows, runner = np.asarray(rows), RUNNERS.get(method, literal_bagging)
        runner(rows[:200, :10])
        seconds = []
        while sum(seconds) < 1.5 and len(seconds) < 7:
            start = time.perf_counter()
            found = runner(rows)
            seconds.append(time.perf_counter() - start)
    # Unlike getrusage, this leaves out the peak of the parent process.
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    record = {
        "scenario": name,
        "nodes": rows.shape[1],
        "nobs": len(rows),
        "method": method,
        "seconds": np.median(seconds) * (20 if method == "literal" else 1),
        "peak_mb": int(peak) / 1e3,
    }
    if found is None:
        return record
    found, truth = edge_set(found), edge_set(truth)
    record |= {
        "edge_errors": len(found ^ truth),
        "f1": 2 * len(found & truth) / (len(found) + len(truth)),
        "recall": len(found & truth) / len(truth),
    }
    if name.startswith("chains"):
        record["within_chains"] = np.mean([i // 10 == j // 10 for i, j in found])
    return record


def cases(part, quick, peers):
    if quick:
        return [("g2-exp-10000", None, method) for method in ("auto", *peers)]
    if part == "paper":
        methods = [("g2-exp-10000", None, method) for method in ("bagging", "literal")]
        return [*methods, ("regular-50", None, "backward")]
    if part == "largest":
        return [("regular-2000", None, "test_pairs"), ("regular-5000", None, "auto")]
    if part == "genome":
        return [("chains-20000", None, "auto"), ("chains-10000", None, "logarithm")]
    sizes = ("g2-exp-10000", "regular-50", "regular-200", "questionnaire-240")
    return [
        *((name, None, method) for name in sizes for method in ("auto", "logarithm", *peers)),
        *(("regular-1000", None, method) for method in ("auto", "logarithm", "ggmselect")),
        *(("g2-exp-10000", 10**6, method) for method in ("auto", "ggmselect")),
    ]


def main():
    parser = common.parser(__doc__)
    parser.add_argument(
        "part", nargs="?", choices=["peers", "paper", "largest", "genome"], default="peers"
    )
    options = parser.parse_args()
    quick = options.quick
    peers = () if common.missing_from_r(quick) else ("ggmselect", "huge")
    records = []
    for case in cases(options.part, quick, peers):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            records.append(process.submit(run, *case).result())
        print(records[-1], file=sys.stderr, flush=True)
    table = pd.DataFrame(records)
    reference = table["seconds"].where(table["method"] == "ggmselect")
    reference = reference.groupby([table["scenario"], table["nobs"]]).transform("max")
    with common.output(quick) as output:
        output.table(
            f"speed-{options.part}", table.assign(times_ggmselect=table["seconds"] / reference)
        )


if __name__ == "__main__":
    main()
