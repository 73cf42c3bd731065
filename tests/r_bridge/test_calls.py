"""Reaching R: the two backends, the caller's state, and what is said when something is missing."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import eigengraph_rpy2 as bridge
from eigengraph_rpy2 import rscript, wire
from live_r import BACKENDS, need_r
from live_r import rscript as run_in_r

COVARIANCE = np.array([[1, 0.5, 0], [0.5, 1, 0.3], [0, 0.3, 1]])
TABLE = np.random.default_rng(0).normal(size=(20, 3))


def run_glasso(**options):
    return bridge.glasso(COVARIANCE, 100, rho=0.1, **options)


def python(code, **environment):
    command = [sys.executable, "-c", code]
    environment = os.environ | environment
    done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_wire_keeps_shapes_digits_and_text():
    cube = np.random.default_rng(0).normal(size=(2, 3, 4))
    text = ['"); quit("', "é\n", ""]
    back = wire.decode(wire.encode({"cube": cube, "text": text, "absent": None, "one": 2}))
    assert list(back) == ["cube", "text", "one"]
    np.testing.assert_array_equal(back["cube"], cube)
    assert back["text"] == text


def test_importing_loads_neither_r_nor_the_core():
    code = (
        "import sys, eigengraph_rpy2; print('eigengraph' in sys.modules); "
        "import eigengraph.comparison.r_peers; print('rpy2' in sys.modules)"
    )
    assert python(code).split() == ["False", "False"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bridge.ggmselect(TABLE, family="CO1"), "with a zero"),
        (lambda: bridge.ggmselect(TABLE, family="QE+LA"), "family must be"),
        (lambda: bridge.ggmselect(TABLE, K="1"), "K must be"),
        (lambda: bridge.ggmselect(TABLE, seed=2**31), "seed"),
        (lambda: bridge.ggmselect(TABLE, backend="R"), "backend must be"),
        (lambda: bridge.ggmselect(TABLE * np.nan), "missing"),
        (lambda: bridge.huge(TABLE * [1, 0, 1]), r"constant in its columns \[1\]"),
        (lambda: bridge.huge(TABLE, criterion="ebic"), "criterion for 'mb'"),
        (lambda: bridge.huge(TABLE, nlambda=0), "nlambda"),
        (lambda: bridge.glasso(TABLE, 20), "symmetric"),
        (lambda: bridge.score_graphs(TABLE, [np.eye(2)]), "3 × 3"),
    ],
)
def test_bad_arguments_are_refused_before_r_starts(call, message):
    with pytest.raises(bridge.BridgeError, match=message) as caught:
        call()
    assert caught.value.backend is None


def test_missing_r(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("R_HOME", raising=False)
    with pytest.raises(bridge.RUnavailableError, match="apt install r-base"):
        run_glasso()


@pytest.mark.r
@pytest.mark.parametrize(
    ("hindrance", "reason"),
    [
        ("sys.modules['rpy2'] = None", "rpy2 is not installed. Install it with `pip install"),
        ("sys.path.insert(0, os.environ['BROKEN'])", "cannot load this R (no symbol)"),
    ],
)
def test_rscript_stands_in_for_rpy2(tmp_path, hindrance, reason):
    need_r("glasso")
    (tmp_path / "rpy2.py").write_text("raise OSError('no symbol')")
    code = f"""
import os, sys, eigengraph_rpy2 as bridge
{hindrance}
print(bridge.glasso([[1, 0.5], [0.5, 1]], 10).backend)
try:
    bridge.glasso([[1, 0.5], [0.5, 1]], 10, backend="rpy2")
except bridge.RUnavailableError as error:
    print(error)
"""
    backend, message = python(code, BROKEN=str(tmp_path)).splitlines()
    assert backend == "Rscript"
    assert reason in message


@pytest.mark.r
@pytest.mark.parametrize("backend", BACKENDS)
def test_a_missing_package_is_named_with_its_install_command(backend):
    need_r(backend=backend)
    code = f"""
import numpy as np, eigengraph_rpy2 as bridge
try:
    bridge.ggmselect(np.eye(5), backend={backend!r})
except bridge.RUnavailableError as error:
    print(error)
"""
    profile = os.path.join(os.path.dirname(__file__), "base_library_only.R")
    assert 'install.packages("GGMselect")' in python(code, R_PROFILE_USER=profile)


@pytest.mark.r
def test_auto_uses_rpy2_in_the_main_thread_only():
    need_r("glasso", backend="rpy2")
    first = run_glasso()
    with ThreadPoolExecutor(2) as pool:
        others = list(pool.map(lambda _: run_glasso(), range(4)))
    assert first.backend == "rpy2"
    for other in others:
        assert other.backend == "Rscript"
        np.testing.assert_array_equal(other.partial_correlations, first.partial_correlations)


@pytest.mark.r
def test_loading_r_leaves_the_library_path_of_later_workers_alone():
    need_r("glasso", backend="rpy2")
    code = """
import os, eigengraph_rpy2 as bridge
before = os.environ.get("LD_LIBRARY_PATH")
print(bridge.glasso([[1, 0.5], [0.5, 1]], 10).backend, os.environ.get("LD_LIBRARY_PATH") == before)
"""
    assert python(code).split() == ["rpy2", "True"]


@pytest.mark.r
def test_rscript_starts_again_after_it_dies():
    need_r("glasso")
    before = run_glasso(backend="Rscript")
    with pytest.raises(bridge.RError, match="R quit with status 1"):
        rscript.exchange(b"")
    np.testing.assert_array_equal(run_glasso(backend="Rscript").adjacency, before.adjacency)


@pytest.mark.r
@pytest.mark.parametrize(
    "state",
    [
        'RNGkind("Wichmann-Hill"); set.seed(1); runif(1)',
        'RNGkind("Knuth-TAOCP"); rm(.Random.seed)',
    ],
)
def test_the_callers_r_session_is_left_as_it_was(state):
    need_r("glasso", backend="rpy2")
    from rpy2.rinterface import evalr

    def snapshot():
        return list(evalr("deparse(list(search(), RNGkind(), as.list(globalenv(), TRUE, TRUE)))"))

    evalr(f'cov2cor <- max <- function(...) stop("masked"); x <- 1; {state}')
    try:
        before = snapshot()
        assert run_glasso(backend="rpy2").adjacency.sum() > 0
        with pytest.raises(bridge.RError, match="glasso stopped"):
            bridge.calls.call("glasso", 1, "rpy2")
        assert snapshot() == before
    finally:
        evalr('rm(cov2cor, max, x); RNGkind("default")')


# glasso is replaced by a task that signals its own process, and that only an interrupt can end.
INTERRUPTED = """
import os, signal, numpy as np, eigengraph as eg, eigengraph_rpy2 as bridge
from rpy2.rinterface import evalr

def time_is_up(number, frame):
    raise SystemExit

signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGTERM, time_is_up)
print(bridge.glasso(np.eye(2) + 1, 10).backend)
for number in (signal.SIGINT, signal.SIGTERM):
    evalr(f'''
        signalling <- function(...) {{ tools::pskill(Sys.getpid(), {number:d}); repeat sum(1:9) }}
        assignInNamespace("glasso", signalling, "glasso")
    ''')
    try:
        eg.study("kite-exp-500", "glasso", replications=1, file=os.environ["JOURNAL"])
    except (KeyboardInterrupt, SystemExit) as stop:
        print(type(stop).__name__)
print(signal.getsignal(signal.SIGTERM) is time_is_up)
"""


@pytest.mark.r
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_stops_the_embedded_r_and_is_no_failure_of_the_method(tmp_path):
    need_r("glasso", backend="rpy2")
    journal = tmp_path / "runs.jsonl"
    said = python(INTERRUPTED, JOURNAL=str(journal))
    assert said.split() == ["rpy2", "KeyboardInterrupt", "SystemExit", "True"]
    assert len(journal.read_text().splitlines()) == 1  # the header


@pytest.mark.r
@pytest.mark.parametrize("backend", BACKENDS)
def test_starting_r_loads_no_workspace_and_leaves_nothing_behind(tmp_path, monkeypatch, backend):
    need_r("glasso", backend=backend)
    monkeypatch.chdir(tmp_path)
    run_in_r('.First <- function() file.create("ran"); save.image()')
    (tmp_path / "scratch").mkdir()
    code = f"""
import signal, eigengraph_rpy2 as bridge
signal.signal(signal.SIGINT, signal.SIG_IGN)
bridge.glasso([[1, 0.5], [0.5, 1]], 10, backend={backend!r})
print(signal.getsignal(signal.SIGINT) == signal.SIG_IGN)
bridge.rscript._worker.stop(patience=0)  # as after Ctrl-C
"""
    assert python(code, TMPDIR=str(tmp_path / "scratch")).split() == ["True"]
    assert sorted(path.name for path in tmp_path.rglob("*")) == [".RData", "scratch"]
