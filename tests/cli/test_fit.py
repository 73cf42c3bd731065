import argparse
import inspect
import io
import json
import os
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import eigengraph as eg
from eigengraph import cli
from eigengraph.estimation.links import NAMED_POWERS
from eigengraph.models import reconstruction

GRAPH = eg.simulate.graph("kite").set_axis(list("abcdé"), axis=0).set_axis(list("abcdé"), axis=1)
ROWS = eg.simulate.gaussian(GRAPH, 1500, seed=0)
EDGES = [(a, b) for a in GRAPH for b in GRAPH if a < b and GRAPH.loc[a, b]]
QUICK = ("--method", "likelihood")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ROWS.set_index(pd.date_range("2020-01-01", periods=len(ROWS), name="date")).to_csv("data.csv")
    pd.DataFrame(EDGES, columns=["source", "target"]).to_csv("edges.csv", index=False)


@pytest.fixture
def fit(capsys):
    def run(*arguments):
        return cli.main(["fit", *arguments]), *capsys.readouterr()

    return run


@pytest.fixture
def edges(fit):
    def run(*arguments):
        status, out, err = fit(*arguments, "--format", "csv")
        assert status == 0, err
        return pd.read_csv(io.StringIO(out))

    return run


def same(table, results, **options):
    pd.testing.assert_frame_equal(table, results.to_frame(**options), check_dtype=False, rtol=1e-6)


def test_the_example_sets_the_year_aside(fit):
    status, out, _ = fit("--example", "elnino", *QUICK)
    assert status == 0
    assert "JAN - FEB" in out
    assert "set aside 'YEAR'" in out


@pytest.mark.parametrize(
    "function", [eg.reconstruct, eg.Covariance, eg.prepare, eg.read_table, eg.Autoregression]
)
def test_every_python_option_has_a_flag(function, fit):
    text = fit("--help")[1]
    options = [
        p for p in inspect.signature(function).parameters.values() if p.kind is p.KEYWORD_ONLY
    ]
    assert [p.name for p in options if f"--{p.name.replace('_', '-')}" not in text] == []


def test_help_lists_the_methods_and_links(fit):
    text = fit("--help")[1]
    assert [name for name in (*reconstruction.METHODS, *NAMED_POWERS) if name not in text] == []


def test_options_reach_python(edges):
    table = edges(
        *("data.csv", "--support", "edges.csv", "--method", "backward", "--cov_type", "hac"),
        *("--maxlags", "3", "--difference", "1", "--scale", "marginal", "--alpha", "0.2"),
    )
    data = eg.Covariance(
        eg.prepare(ROWS, difference=1, scale="marginal"), cov_type="hac", maxlags=3
    )
    same(table, eg.reconstruct(data, support=EDGES, method="backward"), alpha=0.2)


def test_a_covariance_matrix_needs_its_size(fit, edges):
    ROWS.cov().to_csv("matrix.csv")
    assert "--nobs" in fit("matrix.csv")[2]
    expected = eg.reconstruct(eg.Covariance.from_matrix(ROWS.cov(), 1500), method="likelihood")
    same(edges("matrix.csv", "--nobs", "1500", *QUICK), expected)


def test_processes(edges, fit):
    given = ("--support", "edges.csv", "--method", "backward")
    series = eg.simulate.var(0.9 * GRAPH, 600, seed=0).assign(run=np.repeat(["x", "y"], 300))
    series.to_csv("series.csv")
    expected = eg.reconstruct(
        eg.Autoregression(series, groups="run"), support=EDGES, method="backward"
    )
    same(edges("series.csv", "--process", "autoregression", "--groups", "run", *given), expected)

    states = eg.simulate.markov_chain(GRAPH, 3000, seed=0)
    pd.DataFrame({"time_s": np.arange(len(states)) / 2, "at": states}).to_csv(
        "walk.csv", index=False
    )
    chain = eg.MarkovChain(states)
    chain.counts.to_csv("counts.csv")
    expected = eg.reconstruct(chain, support=EDGES, method="backward")
    same(edges("walk.csv", "--process", "markov", *given), expected)
    same(edges("counts.csv", "--process", "markov", "--counts", *given), expected)
    assert "set aside 'time_s'" in fit("walk.csv", "--process", "markov", *given)[1]


def test_formats_hold_the_same_edges_and_report_what_was_set_aside(fit):
    outputs = {
        name: fit("data.csv", *QUICK, "--format", name) for name in ("json", "graphml", "latex")
    }
    assert [(row["source"], row["target"]) for row in json.loads(outputs["json"][1])] == EDGES
    assert list(nx.parse_graphml(outputs["graphml"][1]).edges) == EDGES
    assert outputs["latex"][1].count("\\\\\n") == len(EDGES) + 1
    assert all("set aside 'date'" in err for _, _, err in outputs.values())


def test_printed_edges_serve_as_a_support(edges):
    first = edges("data.csv", *QUICK)
    first.to_csv("found.csv", index=False)
    second = edges("data.csv", *QUICK, "--support", "found.csv")
    np.testing.assert_allclose(second["estimate"], first["estimate"], rtol=1e-3)


def test_files_and_stability(edges, tmp_path):
    pd.DataFrame({"name": list(GRAPH), "x": range(5), "y": [0, 1, 0, 1, 0]}).to_csv("places.csv")
    table = edges(
        *("data.csv", *QUICK, "--stability", "--subsamples", "3", "--coordinates", "places.csv"),
        *("--plot", "a.png", "--report", "a.html", "--save", "a.json"),
    )
    assert table["frequency"].between(0.6, 1).all()
    same(table.drop(columns="frequency"), eg.load("a.json"))
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "Summary" in (tmp_path / "a.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "Give one of FILE"),
        ("absent.csv", "absent.csv: No such file"),
        ("data.csv --method best", "invalid choice"),
        ("data.csv --meth auto", "unrecognized"),
        ("data.csv --columns a,z", "Unknown column 'z'"),
        ("data.csv --states a", "--states does not go with --process covariance"),
        ("data.csv --process markov --log", "--log does not go with"),
        ("data.csv --process markov", "--states"),
        ("data.csv --alpha 5", "alpha must"),
        ("data.csv --save absent/a.json", "No such folder"),
        ("data.csv --save data.csv", "would overwrite"),
        ("data.csv --save a.svg --plot ./a.svg", "would overwrite"),
        ("data.csv --plot a.docx", "image format"),
        ("data.csv --plot a.png --coordinates edges.csv", "edges.csv"),
        ("data.csv --coordinates edges.csv", "goes with --plot"),
        ("data.csv --normalization sums", "--normalization must"),
        ("- --support -", "Only one file"),
    ],
)
def test_mistakes_cost_one_line_and_no_fit(arguments, message, fit, monkeypatch):
    monkeypatch.setattr(reconstruction, "reconstruct", lambda *_, **__: pytest.fail("fitted"))
    status, out, err = fit(*arguments.split())
    assert status in (1, 2)
    assert (out, err.count("\n")) == ("", 1)
    assert err.startswith("eigengraph: error: ")
    assert message in err


@pytest.mark.parametrize(
    ("failure", "status", "message"),
    [(KeyboardInterrupt(), 130, "interrupted"), (ZeroDivisionError("a\nb"), 1, "Error: a b")],
)
def test_no_failure_prints_a_traceback(failure, status, message, fit, monkeypatch):
    def fail(*_, **__):
        raise failure

    monkeypatch.setattr(reconstruction, "reconstruct", fail)
    code, _, err = fit("data.csv")
    assert (code, err.count("\n")) == (status, 1)
    assert message in err


def test_a_late_failure_does_not_lose_the_fit(fit):
    status, out, err = fit(
        "data.csv", *QUICK, "--save", os.devnull, "--split", "0.5", "--seed", "0"
    )
    assert (status, err) == (0, "")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(eg.Results, "save", lambda *_: open("absent/a"))  # noqa: SIM115
        failed = fit("data.csv", *QUICK, "--save", "a.json", "--split", "0.5", "--seed", "0")
    assert failed[:2] == (1, out)


@pytest.mark.filterwarnings("default")
def test_warnings_are_plain_lines(fit):
    _, _, err = fit("data.csv", "--difference", "1", "--support", "edges.csv", "--method", "l0")
    assert err.startswith("eigengraph: warning: The rows are autocorrelated")
    assert "Use --cov-type hac." in err


def test_help_and_version_load_nothing_heavy():
    code = (
        "import sys; from eigengraph.cli import main; main(['--version']); main(['fit', '--help']);"
        "sys.exit(bool({'numpy', 'pandas'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert done.stdout.startswith(f"eigengraph {eg.__version__}".encode())


def test_pipes_in_an_ascii_locale(tmp_path):
    command = [sys.executable, "-m", "eigengraph", "fit", "-", *QUICK]
    options = {
        "input": (tmp_path / "data.csv").read_bytes(),
        "env": {**os.environ, "PYTHONIOENCODING": "ascii"},
        "stderr": subprocess.PIPE,
    }
    assert "é" in subprocess.run(command, stdout=subprocess.PIPE, **options).stdout.decode()
    closed, pipe = os.pipe()
    os.close(closed)
    done = subprocess.run(command, stdout=pipe, **options)
    os.close(pipe)
    assert (done.returncode, done.stderr) == (141, b"")


def test_the_logarithm_and_its_paragraph_are_those_of_python(fit):
    results = eg.reconstruct(eg.read_table("data.csv"), method="logarithm")
    options = ("data.csv", "--method", "logarithm", "--methods-paragraph")
    status, out, _ = fit(*options, "--report", "a.html")
    assert status == 0
    assert out == f"{results.summary()}\n\nMethods:\n{results.methods_paragraph()}\n"
    with open("a.html", encoding="utf-8") as page:
        assert results.methods_paragraph()[:40] in page.read()
    _, out, err = fit(*options, "--format", "csv")
    assert out == results.export(format="csv")
    assert results.methods_paragraph() in err


def test_a_plot_can_be_limited_to_some_nodes(fit):
    assert fit("data.csv", "--plot", "a.svg", "--nodes", "a")[0] == 0
    with open("a.svg", encoding="utf-8") as picture:
        assert "of 5 nodes: those chosen" in picture.read()
    status, out, err = fit("data.csv", "--plot", "b.svg", "--nodes", "a,z")
    assert (status, out) == (1, "")
    assert "--nodes" in err


def test_a_large_logarithm_lists_only_the_pairs_with_some_chance(fit, monkeypatch):
    options = ("data.csv", "--method", "logarithm", "--table", "probabilities", "--format", "csv")
    every = pd.read_csv(io.StringIO(fit(*options)[1]))
    monkeypatch.setattr("eigengraph.estimation.logarithm.edges.MOST_NODES", 4)
    some = pd.read_csv(io.StringIO(fit(*options)[1]))
    assert len(EDGES) <= len(some) < len(every)
    pd.testing.assert_frame_equal(some, every[every["probability"] > 1e-3])


def test_further_analyses_match_python_and_join_the_paragraph(fit, edges):
    quick = ("data.csv", "--method", "logarithm")
    results = eg.reconstruct(ROWS, method="logarithm")
    found = edges(*quick, "--communities", "--stability", "--subsamples", "2")
    assert list(found) == ["node", "community", "stability"]
    assert found["community"].tolist() == results.communities().tolist()
    tests = edges(*quick, "--table", "centrality_differences", "--measure", "expected_influence")
    np.testing.assert_allclose(
        tests["tau"], results.centrality_differences("expected_influence").tau
    )
    assert list(edges(*quick, "--table", "layout")) == ["node", "x", "y"]
    assert "bridge_strength" in edges(*quick, "--table", "centrality", "--communities")

    dropping = (
        "--case-dropping",
        "--subsamples",
        "10",
        "--kind",
        "case_dropping",
        "--plot",
        "a.svg",
    )
    status, out, _ = fit(*quick, *dropping, "--communities", "--methods-paragraph")
    assert status == 0
    assert all(text in out for text in ("community of each", "Below 0.25", "Louvain", "Epskamp"))
    assert (
        "goes with --stability"
        in fit(*quick, "--plot", "a.svg", "--kind", "community_stability")[2]
    )


def test_advice_with_a_list_becomes_a_flag():
    args = argparse.Namespace(exclude=None)
    advice = cli._as_flags("Give exclude=['a b', 3] or other=['c'].", args)
    assert advice == "Give --exclude 'a b,3' or other=['c']."
