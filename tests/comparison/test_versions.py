from importlib.metadata import version

import pytest

import eigengraph as eg
from eigengraph.comparison import versions
from eigengraph.comparison.methods import PEERS
from live_r import need_r, rscript

TABLE = eg.simulate.gaussian(eg.simulate.graph("kite"), 300, seed=0)


def nothing(table):
    return []


def test_every_peer_in_r_has_its_package_listed():
    assert set(versions.R_PACKAGES) == {name for name, home in PEERS.items() if home == "r_peers"}


def test_a_comparison_names_the_software_of_each_method():
    pytest.importorskip("sklearn")
    comparison = eg.compare(TABLE, methods=["efficient", "sklearn", nothing])
    peer = f"scikit-learn {version('scikit-learn')}"
    last_column = comparison.to_frame().iloc[:, -1].fillna("")
    assert last_column.tolist() == [f"eigengraph {eg.__version__}", peer, ""]
    assert f"Peers: {peer}" in str(comparison)


@pytest.mark.r
def test_a_study_records_the_version_in_r_and_notices_a_change(tmp_path, monkeypatch):
    need_r("glasso")
    number, r = rscript('cat(packageDescription("glasso")$Version, format(getRversion()))').split()
    expected = f"glasso {number} (R {r})"

    def run():
        methods = ["glasso:rho=0.1", "glasso-oracle:nlambda=5"]
        return eg.study("kite-exp-500", methods, replications=1, file=tmp_path / "runs.jsonl")

    assert run().to_frame()["version"].tolist() == [expected] * 2
    assert run().runs["version"].tolist() == [expected] * 2
    monkeypatch.setattr(versions, "version_in_r", lambda package: "glasso 99")
    with pytest.warns(eg.EigengraphWarning, match=f"2 from glasso {number}"):
        run()
