"""Tables of very many columns, tried at a size that is quick by lowering the limits."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import eigengraph as eg
from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph.estimation import automatic
from eigengraph.estimation.logarithm import edges
from eigengraph.estimation.logarithm import estimator as logarithm
from eigengraph.estimation.logarithm import matrix as kernel
from eigengraph.moments import thin
from eigengraph.output import summary
from eigengraph.output.plots import part
from eigengraph.results import results as results_module

pytestmark = pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")


def chains(count, nobs=150):
    """Independent chains of ten columns, whose neighbours are correlated at 0.6."""
    rows = np.random.default_rng(0).normal(size=(nobs, count, 10))
    for place in range(1, 10):
        rows[:, :, place] = 0.6 * rows[:, :, place - 1] + 0.8 * rows[:, :, place]
    return pd.DataFrame(rows.reshape(nobs, -1)).add_prefix("g")


@pytest.fixture
def as_if_huge(monkeypatch):
    for module, name, value in [
        (automatic, "DECOMPOSED_NODES", 200),
        (logarithm, "DECOMPOSED_NODES", 200),
        (edges, "MOST_NODES", 200),
        (edges, "_MOST_KEPT", 20000),
        (kernel, "_FEWEST_FACTORED", 100),
        (thin, "FEWEST_COLUMNS", 200),
        (results_module, "_MOST_SAVED_EDGES", 100),
        (summary, "_MOST_EDGES", 100),
        (part, "_MOST_LAID_OUT", 200),
    ]:
        monkeypatch.setattr(module, name, value)


@pytest.mark.parametrize("prepare", [lambda t: t, lambda t: eg.prepare(t, rank_normal=True)])
def test_the_route_for_huge_tables_gives_what_the_usual_one_gives(request, prepare):
    table = prepare(chains(30))
    usual = eg.reconstruct(table, method="logarithm")
    request.getfixturevalue("as_if_huge")
    observations = eg.Covariance(table)
    huge = eg.reconstruct(observations)
    assert "operator" not in vars(observations)
    assert huge.support == usual.support
    columns = ["estimate", "std_err", "probability"]
    np.testing.assert_allclose(huge.to_frame()[columns], usual.to_frame()[columns], rtol=0.01)


@pytest.mark.usefixtures("as_if_huge")
def test_a_huge_graph_is_found_summarised_saved_and_drawn(tmp_path):
    results = eg.reconstruct(chains(40))
    first, second = results.pairs.T
    within = first // 10 == second // 10
    assert within.mean() > 0.9
    assert np.sum(within & (second - first == 1)) > 0.9 * 360
    text = " ".join(str(results.summary()).split())
    assert "above 200 nodes" in text.lower()
    assert "some edges are indirect" in text
    assert "Only the 100 strongest edges are shown" in text

    results.save(tmp_path / "fit.json")
    loaded = eg.load(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(loaded.to_frame(), results.to_frame())
    assert loaded.edge_probabilities.equals(results.edge_probabilities)
    with pytest.raises(SizeLimitError, match="without the covariances"):
        loaded.cov_params()

    assert "of 400 nodes" in results.plot(file=tmp_path / "graph.png").get_title()
    chosen = results.plot("adjacency", nodes=["g5"], file=tmp_path / "part.png")
    assert {"g4", "g5", "g6"} <= {label.get_text() for label in chosen.get_xticklabels()}


def test_a_wide_covariance_takes_no_more_memory_than_a_few_copies_of_its_rows():
    table = chains(500, nobs=60)
    tracemalloc.start()
    eg.Covariance(table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5000**2 * 8 / 4


def test_duplicated_and_constant_columns_of_a_wide_table_are_named():
    table = chains(100, nobs=60)
    with pytest.raises(InputError, match=r"remove one of \('g3', 'g700'\)"):
        eg.Covariance(table.assign(g700=1 - 2 * table["g3"]))
    with pytest.raises(InputError, match="remove 'g7'"):
        eg.Covariance(table.assign(g7=0.0))


@pytest.mark.parametrize("shape", [(20, 31000), (15000, 13000)])
def test_a_table_past_the_limits_is_refused_at_once(shape):
    table = pd.DataFrame(np.broadcast_to(0.0, shape), copy=False)
    with pytest.raises(SizeLimitError, match="the limit is"):
        eg.reconstruct(table)
