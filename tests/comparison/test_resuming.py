import functools
import json
import os
import shutil
import subprocess
import sys
import types
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import eigengraph as eg
from eigengraph.comparison import resuming
from eigengraph.comparison.digests import digest
from eigengraph.comparison.oracles import resolve_study_methods

RELEASED = Path(__file__).parent / "journals" / "version-0.1.0.jsonl"
ABSENT = [(0, 2), (0, 3), (0, 4), (1, 3), (1, 4)]
PRESENT = [(0, 1), (1, 2), (2, 3), (3, 4), (1, 4)]


def above(table, level=0.2):
    return table.corr().abs() > level


def scores(study):
    return study.runs.drop(columns="seconds")


def kite(method, file=None, **options):
    return eg.study("kite-exp-500", method, replications=2, file=file, **options)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("first", "second"),
    [
        (("efficient", {"support": ABSENT}), ("efficient", {"support": PRESENT})),
        (partial(above, level=0.2), partial(above, level=0.9)),
    ],
)
def test_each_configuration_gets_its_own_runs(tmp_path, first, second):
    file = tmp_path / "runs.jsonl"
    before = kite(first, file)
    with pytest.warns(eg.EigengraphWarning, match="2 with other options.*run again.*0 of 2"):
        after = kite(second, file)
    pd.testing.assert_frame_equal(scores(after), scores(kite(second)))
    assert not scores(after).equals(scores(before))
    content = file.read_bytes()
    pd.testing.assert_frame_equal(kite(first, file).runs, before.runs)
    assert file.read_bytes() == content


def test_curves_the_scenario_and_the_code_are_part_of_a_run(tmp_path, monkeypatch):
    def noise(rng, cov_type):
        return eg.Covariance(rng.standard_normal((50, 3)), cov_type=cov_type), [(0, 1)]

    def weights(table):
        return table.corr()

    def run(cov_type="robust", **options):
        scenario = partial(noise, cov_type=cov_type)
        return eg.study(scenario, weights, replications=1, file=tmp_path / "runs.jsonl", **options)

    run(curves=False)
    with pytest.warns(eg.EigengraphWarning, match="with curves=False"):
        assert not run().precision_recall().empty
    with pytest.warns(eg.EigengraphWarning, match="values in the scenario"):
        run("gaussian")
    monkeypatch.setattr(resuming, "code_digest", lambda: "edited")
    with pytest.warns(eg.EigengraphWarning, match="another build"):
        run()
    monkeypatch.setattr(resuming, "__version__", "9.0")
    with pytest.warns(eg.EigengraphWarning, match=f"from eigengraph {eg.__version__}"):
        run()


@pytest.mark.fixed_seeds("stored numbers")
def test_a_released_journal_opens_whole_and_is_no_match(tmp_path):
    file = Path(shutil.copy(RELEASED, tmp_path))
    recorded = pd.DataFrame(map(json.loads, RELEASED.read_text().splitlines()[1:]))
    methods = ["auto", ("threshold", {"forbidden": ABSENT})]
    run = partial(eg.study, "kite-exp", methods, nobs=60, replications=2, file=file)

    with pytest.warns(eg.EigengraphWarning, match="4 from eigengraph 0.1.*are reused"):
        earlier = run(reuse="all")
    columns = ["method", "replication", "f1", "weight_error", "average_precision", "seconds"]
    pd.testing.assert_frame_equal(earlier.runs[columns], recorded[columns])
    assert file.read_bytes() == RELEASED.read_bytes()

    with pytest.warns(eg.EigengraphWarning, match="4 from eigengraph 0.1.*run again"):
        assert not run().runs["seconds"].isin(recorded["seconds"]).any()
    assert file.read_bytes().startswith(RELEASED.read_bytes())
    assert len(file.read_text().splitlines()) == 9


@pytest.mark.fixed_seeds("stored numbers")
def test_a_journal_without_the_versions_of_peers_opens_whole(tmp_path):
    released = RELEASED.with_name("version-0.2.0.jsonl")
    file = Path(shutil.copy(released, tmp_path))
    recorded = pd.DataFrame(map(json.loads, released.read_text().splitlines()[1:]))
    with pytest.warns(eg.EigengraphWarning, match="are reused.*supplies 4 of 4"):
        earlier = eg.study(
            "kite-exp", ["auto", "glasso"], nobs=60, replications=2, file=file, reuse="all"
        )
    columns = ["method", "replication", "f1", "weight_error", "average_precision", "seconds"]
    pd.testing.assert_frame_equal(earlier.runs[columns], recorded[columns])
    assert earlier.to_frame()["version"].isna().all()
    assert file.read_bytes() == released.read_bytes()


@pytest.mark.fixed_seeds("stored numbers")
def test_a_journal_of_the_third_release_opens_whole(tmp_path):
    released = RELEASED.with_name("version-0.3.0.jsonl")
    file = Path(shutil.copy(released, tmp_path))
    recorded = pd.DataFrame(map(json.loads, released.read_text().splitlines()[1:]))
    with pytest.warns(eg.EigengraphWarning, match="are reused.*supplies 4 of 4"):
        earlier = eg.study(
            "kite-exp", ["auto", "logarithm"], nobs=60, replications=2, file=file, reuse="all"
        )
    columns = ["method", "replication", "f1", "weight_error", "average_precision", "seconds"]
    pd.testing.assert_frame_equal(earlier.runs[columns], recorded[columns])
    assert file.read_bytes() == released.read_bytes()


def test_a_last_run_without_its_line_break_is_kept(tmp_path):
    file = tmp_path / "runs.jsonl"
    first, content = kite(above, file), file.read_bytes()
    file.write_bytes(content.rstrip())
    pd.testing.assert_frame_equal(kite(above, file).runs, first.runs)
    assert file.read_bytes() == content


def defined(source, **names):
    """The `method` that this source defines, as in a user's script."""
    namespace = {"__name__": "__main__", "functools": functools, "np": np, **names}
    exec(source, namespace)
    return namespace["method"]


def helpers(level):
    module = types.ModuleType("helpers")
    module.cut = defined(f"method = lambda x: x > {level}")
    return module


def with_entry(level):
    matrix = np.zeros((60, 60))
    matrix[30, 31] = level
    return matrix


SOURCES = [
    "method = lambda x: x > LEVEL",
    "def method(x, level=LEVEL): return x > level",
    "def method(x, *, level=LEVEL): return x > level",
    "level = LEVEL\ndef method(x): return [y > level for y in x]",
    "def cut(x): return x > LEVEL or method(x)\ndef method(x): return cut(x)",
    "method = (lambda level: lambda x: x > level)(LEVEL)",
    "method = functools.partial(np.clip, a_min=LEVEL)",
    "method = functools.cache(lambda x: x > LEVEL)",
    "method = np.vectorize(lambda x: x > LEVEL)",
    "class Cut:\n  def __call__(self, x): return x > self.a\nmethod = Cut()\nmethod.a = LEVEL",
    "class Cut:\n  @property\n  def a(self): return LEVEL\n  def f(self): ...\nmethod = Cut().f",
    "import dataclasses\n@dataclasses.dataclass\nclass Cut:\n  a: float\nmethod = Cut(LEVEL)",
]
MAKERS = [
    *(lambda level, s=source: defined(s.replace("LEVEL", repr(level))) for source in SOURCES),
    lambda level: defined("def method(x): return helpers.cut(x)", helpers=helpers(level)),
    lambda level: partial(above, level=helpers(level)),
    lambda level: resolve_study_methods(("templates", {"slack": 1 + level})),
    lambda level: resolve_study_methods(("auto-oracle", {"normalization": with_entry(level)})),
    lambda level: pd.DataFrame(with_entry(level)),
    lambda level: pd.DataFrame(np.eye(2), columns=["a", str(level)]),
    lambda level: pd.Series(["a", str(level)], dtype="category"),
    lambda level: nx.Graph([(0, 1, {"weight": level})]),
    lambda level: {"a", ("b", level)},
    lambda level: np.random.default_rng(int(level * 1e10)),
]


@pytest.mark.parametrize("make", MAKERS)
def test_a_digest_sees_the_smallest_change_and_nothing_else(make):
    assert digest(make(0.5)) == digest(make(0.5))
    assert digest(make(0.5)) != digest(make(0.500000001))


def test_a_digest_ignores_globals_that_are_not_used():
    source = "def method(table): return table.corr()"
    assert digest(defined(source, corr=1, other=1)) == digest(defined(source, corr=2))


def test_a_digest_is_the_same_in_every_process():
    script = (
        "import dataclasses, numpy as np, pandas as pd, scipy.stats\n"
        "law = scipy.stats.poisson(2)\n"
        "from eigengraph.comparison.digests import code_digest, digest\n"
        "names, frame = {'a', 'b', 'c'}, pd.DataFrame({'x': ['u', 'v']})\n"
        "@dataclasses.dataclass\nclass Cut:\n  level: float = 0.5\n"
        "def method(x): return np.exp(x) in {'p', 'q', 'r'}, names, frame, law, Cut()\n"
        "print(digest(method), code_digest())"
    )
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | hashing)
        for hashing in [{"PYTHONHASHSEED": "1"}, {"PYTHONHASHSEED": "2"}]
    )
    assert first == second
