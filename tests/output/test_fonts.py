import warnings

import matplotlib as mpl
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import eigengraph as eg


@pytest.fixture(scope="module")
def results():
    table = eg.simulate.gaussian(eg.simulate.graph("kite"), 500, seed=0)
    return eg.reconstruct(table.set_axis(["北京", "上海", "é", "β", "दिल्ली"], axis=1))


@pytest.fixture
def caught():
    with (
        mpl.rc_context({"font.family": "DejaVu Sans"}),
        warnings.catch_warnings(record=True) as log,
    ):
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("ignore", DeprecationWarning)
        yield log


@pytest.mark.parametrize("kind", ["graph", "estimates"])
def test_one_warning_names_the_remedy(results, caught, tmp_path, kind):
    results.plot(kind, file=tmp_path / "plot.png")
    assert [warning.category for warning in caught] == [eg.EigengraphWarning]
    message = str(caught[0].message)
    assert "font.family" in message
    assert "β" not in message


def test_a_figure_that_is_drawn_later_warns_no_more(results, caught):
    figure = Figure()
    results.plot(ax=figure.add_subplot())
    FigureCanvasAgg(figure).draw()
    assert [warning.category for warning in caught] == [eg.EigengraphWarning]


def test_no_warning_where_the_viewer_sets_the_text(results, caught, tmp_path):
    with mpl.rc_context({"svg.fonttype": "none"}):
        results.plot(file=tmp_path / "plot.svg")
    assert "北京" in (tmp_path / "plot.svg").read_text(encoding="utf-8")
    assert not caught
