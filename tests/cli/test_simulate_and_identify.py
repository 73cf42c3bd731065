import io
import json

import numpy as np
import pandas as pd
import pytest

import eigengraph as eg
from eigengraph.cli import graphs, main, simulate
from eigengraph.simulate.graphs import KINDS


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        assert main(line.split()) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return command


def test_the_commands_offer_all_that_python_does():
    assert graphs._KINDS == KINDS
    assert {"graph", *(name.replace("-", "_") for name in simulate._PROCESSES)} == {
        *eg.simulate.__all__
    }


@pytest.mark.parametrize("process", simulate._PROCESSES)
def test_every_process_runs_with_its_defaults(run, process):
    line = f"simulate tree --size 6 --process {process} --nobs 20 --seed 1"
    assert pd.read_csv(io.StringIO(run(line))).shape == (20, 1 if "chain" in process else 6)
    assert run(line) == run(line)


def test_the_truth_is_the_graph_behind_the_data(run):
    run(
        "simulate grid --size 2,3 --random-weights signed --process var --gaps fixed --nobs 5000 "
        "--seed 0 --output data.csv --truth truth.csv"
    )
    truth = pd.read_csv("truth.csv", index_col=0)
    assert np.linalg.norm(truth, 2) == pytest.approx(0.9)
    np.testing.assert_allclose(
        eg.Autoregression(pd.read_csv("data.csv")).operator, truth, atol=0.04
    )
    assert run("identify truth.csv").startswith("Not identifiable")


def test_identify_reads_a_file_and_writes_a_witness(run, tmp_path):
    (tmp_path / "chain.csv").write_text("source,target,weight\na,b,1\nb,c,2\nc,d,3\n")
    (tmp_path / "ends.csv").write_text("source,target\na,d\n")
    assert "bipartite" in run("identify chain.csv --witness second.csv")
    witness, weights = pd.read_csv("second.csv", index_col=0).to_numpy(), np.diag([1, 2, 3], 1)
    weights = weights + weights.T
    np.testing.assert_allclose(witness @ weights, weights @ witness, atol=1e-12)
    assert run("identify chain.csv --forbidden ends.csv").startswith("Identifiable")
    assert "W + cI" in run("identify chain.csv --self-loops")
    assert "('e', 'f')" in run("identify chain.csv --nodes a,b,c,d,e,f")


def test_identify_prints_json(run):
    (row,) = json.loads(run("identify kite --norm frobenius --link exp --format json"))
    assert row["identifiable"] is row["spanning_kite"] is True
    assert row["c0_lower"] == row["c0_upper"] == pytest.approx(0.1217, abs=1e-4)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate kyte", "neither a file nor"),
        ("simulate kite --decay 2", "--decay does not go with"),
        ("simulate kite --process var --scale 1.5", "unstable"),
        ("identify kite --self-loops z", "Unknown labels"),
    ],
)
def test_mistakes_get_one_line(run, line, message):
    error = run(line, status=1)
    assert message in error
    assert error.count("\n") == 1
