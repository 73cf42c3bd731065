"""What was written against a release keeps working, whichever estimator the default chooses."""

import io
import runpy
import sys
from pathlib import Path

import pandas as pd
import pytest

import eigengraph as eg
from drawing import KITE, draw, sar
from eigengraph.cli import main
from made_tables import dense_table

pytestmark = pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")

EDGES = "source target estimate asymptotic_variance std_err tau p_value ci_lower ci_upper"
#: The options of `eigengraph fit`, and the first columns that they printed in each release.
COMMANDS = {
    "0.1": ("--scale marginal --cov-type robust --nonnegative --alpha 0.1", EDGES),
    "0.2": ("--fdr 0.05 --table controls", f"{EDGES} partial_correlation probability"),
    "0.3": ("--methods-paragraph --table tests", "source target present estimate tau p_value"),
    "0.4": ("--table centrality_differences", "first second difference std_err tau p_value"),
}


@pytest.fixture(params=["sparse", "logarithm"])
def table_file(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if request.param == "sparse":
        table = pd.DataFrame(draw(KITE, sar(), 1200), columns=list("abcde"))
    else:
        table = dense_table(1200)
    assert eg.reconstruct(table).approximate == (request.param == "logarithm")
    table.to_csv("table.csv", index=False)
    return "table.csv"


@pytest.mark.parametrize("release", ["0_1", "0_2", "0_3", "0_4"])
def test_a_program_runs(release, table_file, monkeypatch, capsys):
    program = str(Path(__file__).with_name(f"program_{release}.py"))
    monkeypatch.setattr(sys, "argv", [program, table_file])
    runpy.run_path(program)
    assert "Graph Reconstruction Results" in capsys.readouterr().out


def test_a_command_keeps_its_columns(table_file, capsys):
    for options, columns in COMMANDS.values():
        assert main(["fit", table_file, *options.split(), "--format", "csv"]) == 0
        printed = list(pd.read_csv(io.StringIO(capsys.readouterr().out)))
        assert printed[: len(columns.split())] == columns.split()
