import datetime as dt
import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import eigengraph as eg
from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph.account.steps import Step
from eigengraph.estimation.hypotheses import HypothesisTest
from eigengraph.output.encoding import decode, encode
from eigengraph.output.link_estimate import LinkEstimate
from made_results import AWKWARD, made_results

seeded = settings(max_examples=30, derandomize=True, deadline=None, database=None)
scalars = st.text() | st.integers() | st.floats(allow_nan=False) | st.dates() | st.booleans()
labels = scalars | st.tuples(scalars, scalars)


def assert_same(first, second):
    if isinstance(first, pd.DataFrame):
        pd.testing.assert_frame_equal(first, second, check_exact=True, check_index_type=True)
    elif isinstance(first, pd.Series):
        pd.testing.assert_series_equal(first, second, check_exact=True)
    elif isinstance(first, np.ndarray):
        np.testing.assert_array_equal(first, second, strict=True)
    elif isinstance(first, Mapping):
        assert list(first) == list(second)
        for key in first:
            assert_same(first[key], second[key])
    elif isinstance(first, Step):
        assert_same(vars(first.saved()), vars(second))
    elif isinstance(first, tuple) and any(isinstance(item, Step) for item in first):
        for pair in zip(first, second, strict=True):
            assert_same(*pair)
    elif is_dataclass(first):
        for name in (field.name.replace("absent", "absent_scores") for field in fields(first)):
            assert_same(getattr(first, name), getattr(second, name))
    elif isinstance(first, float):
        assert repr(float(first)) == repr(second)
    else:
        assert (type(first), repr(first)) == (type(second), repr(second))


def through_json(value):
    return decode(json.loads(json.dumps(encode(value), allow_nan=False)))


@seeded
@given(
    st.lists(labels, min_size=4, max_size=4, unique=True),
    arrays(float, 4),
    arrays(float, (4, 4)),
    st.floats(),
    st.text(),
)
def test_any_labels_and_numbers_come_back(tmp_path_factory, nodes, weights, matrix, number, text):
    index = pd.Index(nodes, tupleize_cols=False, dtype=object)
    test = HypothesisTest(text, number, 3, text or None)
    results = made_results(
        nodes,
        weights=weights,
        covariance=matrix,
        absent=lambda: matrix,
        contrast=number,
        goodness_of_fit=test,
        link=LinkEstimate(number, number, weights, number, pd.Series(weights, index), test),
        criteria={text: number},
        notes=(text,),
        tables={text: pd.DataFrame(matrix, index, index).assign(node_label=index)},
    )
    file = tmp_path_factory.getbasetemp() / "any.json"
    results.save(file)
    assert_same(results, eg.load(file))


@pytest.mark.parametrize(
    "label",
    [
        None,
        b"\xff",
        "\ud800",
        2**70,
        np.int16(3),
        np.float32(0.1),
        np.datetime64("2020-01-02", "ns"),
        Decimal("1.10"),
        frozenset([1]),
        dt.time(8, 30),
        dt.timedelta(-1, 2, 3),
        dt.datetime(2020, 1, 2, 3),
        pd.Timestamp("2020-01-02 03:04:05.123456789", tz="Europe/Paris"),
        pd.Timedelta(5, "ns"),
        pd.Period("2020Q3"),
        pd.Interval(0, 1.5, "left"),
        pd.NA,
    ],
    ids=lambda label: type(label).__name__,
)
def test_rarer_labels_keep_their_type(label):
    assert_same(label, through_json(label))


def test_tables_keep_their_types_and_indexes():
    frame = pd.DataFrame(
        {
            "text": ["a", None],
            "flag": [True, False],
            "count": pd.array([1, None], "Int64"),
            "kind": pd.Categorical(["b", "a"], ["b", "a"], ordered=True),
            "day": pd.to_datetime(["2020-01-01", None]),
            7: [(1, 2), "x"],
        }
    )
    for table in (frame, frame.iloc[:0], frame.set_index(["kind", "flag"]), frame[["flag"] * 2]):
        assert_same(table, through_json(table))


@pytest.mark.parametrize("shape", [(60, 60), (3000,), (2000, 2)])
def test_large_arrays_keep_every_bit(shape):
    array = np.random.default_rng(0).integers(2**64, size=shape, dtype=np.uint64).view(float)
    assert through_json(array.T).tobytes() == array.T.tobytes()
    assert_same(array > 0, through_json(array > 0))


def test_a_large_covariance_costs_about_one_triangle(tmp_path):
    rng = np.random.default_rng(0)
    root = rng.normal(size=(300, 300))
    covariance = (root * rng.random(300)) @ root.T  # symmetric only up to rounding
    results = made_results(range(300), covariance=covariance)
    results.save(tmp_path / "a.json")
    assert (tmp_path / "a.json").stat().st_size < 0.9 * covariance.nbytes
    assert_same(results, eg.load(tmp_path / "a.json"))


def test_the_summary_is_identical(tmp_path):
    results = made_results(AWKWARD, goodness_of_fit=HypothesisTest("it fits", 3.2, 4))
    results.save(tmp_path / "a.json")
    assert str(eg.load(tmp_path / "a.json").summary()) == str(results.summary())


def test_scores_too_large_to_compute_are_refused_again_after_loading(tmp_path):
    def too_large():
        raise SizeLimitError("Too many pairs.")

    made_results(absent=too_large).save(tmp_path / "a.json")
    loaded = eg.load(tmp_path / "a.json")
    loaded.save(tmp_path / "b.json")
    with pytest.raises(SizeLimitError, match="Too many pairs"):
        eg.load(tmp_path / "b.json").test_pairs()


def test_a_label_that_cannot_be_saved_leaves_the_old_file(tmp_path):
    (tmp_path / "a.json").write_text("old")
    with pytest.raises(InputError, match=r"Cannot save .* of type object"):
        made_results(["a", "b", object()]).save(tmp_path / "a.json")
    assert (tmp_path / "a.json").read_text() == "old"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: "", "not written by results.save"),
        (lambda text: "a,b\n1,2\n", "not written by results.save"),
        (lambda text: made_results().export(format="json"), "Exported tables"),
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: text.replace('"nobs": 500', '"nobs": 501'), "damaged or was edited"),
        (lambda text: text.replace('"version": 4', '"version": 99'), "version 99.*Upgrade"),
    ],
)
def test_other_files_are_refused_with_the_cause(tmp_path, change, message):
    file = tmp_path / "a.json"
    made_results().save(file)
    file.write_text(change(file.read_text()))
    with pytest.raises(InputError, match=message):
        eg.load(file)


def test_reformatting_does_no_harm(tmp_path):
    file = tmp_path / "a.json"
    made_results().save(file)
    text = json.dumps(json.loads(file.read_text()), indent=2, sort_keys=True)
    file.write_text(text, encoding="utf-8-sig", newline="\r\n")
    assert_same(made_results(), eg.load(file))


@pytest.mark.parametrize("method", ["auto", "efficient", "bagging"])
def test_real_fits_come_back(tmp_path, method):
    table = eg.simulate.gaussian(eg.simulate.graph("kite"), 1000, seed=0)
    results = eg.reconstruct(table, method=method, seed=0)
    results.save(tmp_path / "a.json")
    loaded = eg.load(tmp_path / "a.json")
    assert_same(results, loaded)
    assert str(loaded.summary()) == str(results.summary())
