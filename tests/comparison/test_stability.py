import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import eigengraph as eg
from eigengraph._utils.errors import InputError


@pytest.fixture(scope="module")
def table():
    weights = eg.simulate.graph("kite")
    return eg.simulate.gaussian(weights, 2000, seed=0).set_axis(list("abcde"), axis=1)


def test_frequencies_count_what_the_method_chose(table):
    chosen, sizes = [], []

    def method(part):
        sizes.append(len(part))
        chosen.append(part["a"].mean() > table["a"].mean())
        return [("a", "b"), ("d", "c")] if chosen[-1] else [("a", "b")]

    result = eg.stability(table, method=method, subsamples=40, fraction=0.3)
    assert 0 < np.mean(chosen) < 1
    assert result.to_frame().to_numpy().tolist() == [["a", "b", 1], ["c", "d", np.mean(chosen)]]
    assert result.frequencies.loc["d", "c"] == np.mean(chosen)
    assert np.mean(sizes) == pytest.approx(600, abs=20)
    assert "40 subsamples (0 failed)" in repr(result)


def test_true_edges_are_the_stable_ones(table, tmp_path):
    result = eg.stability(table, subsamples=6)
    stable = result.to_frame().query("frequency > 0.5")
    assert sorted(stable["source"] + stable["target"]) == ["ab", "bc", "cd", "ce", "de"]
    ax = result.plot(file=tmp_path / "a.svg")
    assert list(ax.lines[0].get_xdata()) == list(result.to_frame()["frequency"])


def test_a_column_that_turns_constant_is_counted_and_named(table):
    rare = table.assign(rare=(np.arange(len(table)) == 7).astype(float))
    with pytest.warns(eg.EigengraphWarning, match=r"failed on \d+ of 20 .*Constant.*'rare'"):
        result = eg.stability(eg.Covariance(rare), method=lambda part: [("a", "b")], subsamples=20)
    assert 0 < len(result.failures) < 20
    assert result.frequencies.loc["a", "b"] == 1


def test_the_real_error_is_raised_if_all_fail(table):
    with pytest.raises(eg.EigengraphError, match=r"all 3 subsamples.*KeyError: 'z'"):
        eg.stability(table, method=lambda part: part["z"], subsamples=3)


def test_warnings_are_gathered_into_one(table):
    def doubtful(part):
        warnings.warn("no convergence", stacklevel=1)
        return []

    with pytest.warns(eg.EigengraphWarning, match="warned on 3 of 3.*no convergence") as caught:
        result = eg.stability(table, method=doubtful, subsamples=3)
    assert len(caught) == 1
    assert "No edges" in repr(result)


def test_the_seed_sets_the_subsamples_and_the_methods_seeds(table):
    def guess(part, seed):
        return [tuple(np.random.default_rng(seed).choice(part.columns, 2, replace=False))]

    first, again, other = (
        eg.stability(table, method=guess, subsamples=20, seed=seed).frequencies
        for seed in (1, 1, 2)
    )
    pd.testing.assert_frame_equal(first, again)
    assert not first.equals(other)


@pytest.mark.parametrize("options", [{"fraction": 1}, {"subsamples": 0}, {"method": "best"}])
def test_bad_options_are_refused(table, options):
    with pytest.raises(InputError, match=next(iter(options))):
        eg.stability(table, **options)


def test_nodes_that_change_sides_have_unstable_communities(table, tmp_path):
    sides = []

    def method(part):
        if len(part) < len(table):
            sides.append(part["a"].mean() > table["a"].mean())
        left = len(part) == len(table) or sides[-1]
        return [("a", "b"), ("d", "e"), ("b", "c") if left else ("c", "d")]

    result = eg.stability(table.assign(f=table["a"][::-1].to_numpy()), method=method, subsamples=20)
    assert result.communities.fillna(0).tolist() == [1, 1, 1, 2, 2, 0]
    np.testing.assert_allclose(result.community_stability, [1, 1, np.mean(sides), 1, 1, np.nan])
    assert result.community_counts.to_dict() == {2: 1}
    assert f"the least stable in {np.mean(sides):.0%}" in result.methods_paragraph()
    ax = result.plot("communities", file=tmp_path / "a.svg")
    assert list(ax.lines[0].get_xdata()) == [1, 1, np.mean(sides)]
    # A pickle needs neither the function nor the rows.
    copy = pickle.loads(pickle.dumps(result))
    pd.testing.assert_series_equal(copy.community_stability, result.community_stability)


def test_edges_keep_their_frequencies_if_the_full_data_fail(table):
    def method(part):
        if len(part) == len(table):
            raise MemoryError("too many rows")
        return [("a", "b")]

    result = eg.stability(table, method=method, subsamples=2)
    assert "2 subsamples of 50%" in result.methods_paragraph()
    with pytest.raises(eg.EigengraphError, match=r"full data.*too many rows"):
        result.plot("communities")
