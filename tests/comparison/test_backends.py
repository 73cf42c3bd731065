"""Studies, stability and bagging give the same numbers wherever they run."""

import os
import re
import signal
import subprocess
import sys
import time
import warnings
from functools import cache

import joblib
import pandas as pd
import pytest

import eigengraph as eg
from eigengraph._utils.parallel import run_tasks


def work(n_jobs):
    table = eg.simulate.gaussian(eg.simulate.graph("kite"), 300, seed=0)
    methods = {"ours": "bagging", "own": lambda rows: rows.corr().abs() > 0.25}
    study = eg.study("kite-exp-500", methods, replications=4, n_jobs=n_jobs)
    stability = eg.stability(table, method=methods["own"], subsamples=8, n_jobs=n_jobs)
    bagged = eg.reconstruct(table, method="bagging", seed=0, n_jobs=n_jobs)
    runs = study.runs.drop(columns=["seconds", "warnings"])
    return runs, stability.frequencies, bagged.to_frame(), bagged.edge_frequencies


def where(n_jobs):
    """The processes in which a failing method ran, read from its real error."""

    def fail(rows):
        raise RuntimeError(os.getpid())

    with pytest.warns(eg.EigengraphWarning, match="RuntimeError"):
        failures = eg.study("kite-exp-500", fail, replications=3, n_jobs=n_jobs).failures
    return {int(error.split()[-1]) for error in failures["error"]}


@cache
def serial():
    """The work in this process. Its first caller keeps its seeds, as they all do."""
    return work(1)


def assert_same(first, second):
    for a, b in zip(first, second, strict=True):
        pd.testing.assert_frame_equal(a, b, check_exact=True)


@pytest.mark.fixed_seeds("another process")
def test_processes():
    assert_same(serial(), work(2))
    assert os.getpid() not in where(2)


@pytest.mark.fixed_seeds("another process")
def test_threads():
    with joblib.parallel_config(backend="threading"):
        assert_same(serial(), work(3))
        assert where(3) == {os.getpid()}


@pytest.mark.fixed_seeds("another process")
def test_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        assert_same(serial(), work(-1))
        assert where(-1) <= set(client.run(os.getpid).values())


@pytest.mark.skipif(os.name != "posix", reason="needs signals between processes")
@pytest.mark.parametrize("backend", ["loky", "multiprocessing"])
def test_workers_leave_ctrl_c_to_their_parent(backend):
    with joblib.parallel_config(backend=backend):
        handlers = list(run_tasks(signal.getsignal, [signal.SIGINT] * 4, 2, "tasks"))
    assert handlers == [signal.SIG_IGN] * 4


def test_work_that_is_broken_off_stops_without_a_warning():
    done = []

    def slow(item):
        time.sleep(0.01)
        done.append(item)

    with joblib.parallel_config(backend="threading"), warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        values = run_tasks(slow, range(10000), 2, "tasks")
        next(values)
        values.close()
    assert not seen
    assert len(done) < 10000


INTERRUPTED = """
import os, signal, sys, time
import eigengraph as eg

def slow(rows):
    open(f"{os.getpid()}.pid", "w").close()
    time.sleep(0.05)
    return []

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    eg.study("kite-exp-500", slow, replications=5000, n_jobs=2, file="runs.jsonl")
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.fixed_seeds("another process")
def test_ctrl_c_stops_the_workers_quietly_and_keeps_the_runs(tmp_path):
    file, pipe = tmp_path / "runs.jsonl", subprocess.PIPE
    command = [sys.executable, "-c", INTERRUPTED]
    with subprocess.Popen(command, cwd=tmp_path, stderr=pipe, start_new_session=True) as child:
        while child.poll() is None and not (
            len(list(tmp_path.glob("*.pid"))) == 2 and '"replication": 0' in file.read_text()
        ):
            time.sleep(0.05)
        os.killpg(child.pid, signal.SIGINT)
        # The workers hold the pipe too, so it closes only when they have all gone.
        _, errors = child.communicate(timeout=60)
    # On a busy machine, Python can exit after joblib has removed a semaphore but before it has told
    # its tracker, which then warns of a leak that is none.
    errors = re.sub(rb".*resource_tracker: .*/loky-.*\n  warnings\.warn\(.*\n", b"", errors)
    assert (child.returncode, errors) == (130, b"")

    def slow(rows):
        raise AssertionError("a finished run was repeated")

    with pytest.warns(eg.EigengraphWarning, match="supplies 1 of 1 runs"):
        resumed = eg.study("kite-exp-500", slow, replications=1, file=file, reuse="all")
    assert resumed.failures.empty
