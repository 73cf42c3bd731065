import numpy as np
import pandas as pd
import pytest

import eigengraph as eg
from eigengraph import cli
from eigengraph.cli.data import load_new_rows, load_observations

ROWS = pd.DataFrame(np.random.default_rng(0).normal(50, 20, (80, 3)), columns=list("abc")).round()
ROWS.loc[[3, 9], ["a", "b"]] = 99
LONG = ROWS.rename_axis("id").reset_index().melt(id_vars="id")


@pytest.fixture
def observe(tmp_path):
    def run(text, *options):
        (tmp_path / "data").write_text(text)
        arguments = cli._parser().parse_args(["fit", str(tmp_path / "data"), *options])
        return load_observations(arguments)

    return run


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (ROWS.to_csv(), []),
        (LONG.to_csv(index=False), ["--layout", "long", "--values-from", "value"]),
        (ROWS.T.to_csv(), ["--layout", "transposed"]),
    ],
    ids=["wide", "long", "transposed"],
)
def test_layouts_and_codes_for_each_column(observe, text, options):
    found = observe(text, *options, "--na-values", "b=99,n.d.", "--missing", "em")
    expected = eg.Covariance(ROWS.replace({"b": {99: np.nan}}), missing="em")
    assert found.labels == expected.labels
    np.testing.assert_allclose(found.operator, expected.operator)


def test_several_series_in_a_long_table(observe):
    long = LONG.assign(id=LONG["id"] // 40, day=LONG["id"] % 40).sample(frac=1, random_state=0)
    options = ("--layout", "long", "--columns", "a,b,c", "--process", "autoregression")
    found = observe(long.to_csv(index=False), *options, "--groups", "id")
    np.testing.assert_allclose(found.operator, eg.Autoregression([ROWS[:40], ROWS[40:]]).operator)


def test_a_triangle(observe):
    found = observe("a 1\nb .5 1\nc .2 .3 1\n", "--nobs", "50")
    assert found.operator.tolist() == [[1, 0.5, 0.2], [0.5, 1, 0.3], [0.2, 0.3, 1]]


def test_the_error_names_the_flag(tmp_path, capsys):
    LONG.to_csv(tmp_path / "long.csv")
    assert cli.main(["fit", str(tmp_path / "long.csv")]) == 1
    assert "--layout long" in capsys.readouterr().err


def test_too_many_nodes_are_refused_before_the_rows_are_read(observe):
    with pytest.raises(eg.EigengraphError, match="31000 columns, and the limit is 30000 nodes"):
        observe(("1,2," * 15499 + "1,2\n") * 13 + "a short row\n")


@pytest.mark.parametrize("within", [False, True])
def test_groups_follow_the_rows_that_are_kept(observe, within):
    table = ROWS.mul(ROWS.index > 1, axis=0).assign(subject=np.arange(80) // 2)
    options = ["--groups", "subject", "--drop-zero-rows", "--cov-type", "auto"]
    found = observe(table.to_csv(index=False), *options, *["--within"] * within)
    expected = eg.Covariance(table[2:], groups="subject", within=within)
    assert (found.cov_type, found.nobs) == ("cluster", expected.nobs)
    assert found.noise.total_variance(np.eye(3)) == expected.noise.total_variance(np.eye(3))


@pytest.mark.parametrize(
    ("options", "ordinal"),
    [(["--ordinal"], True), (["--ordinal", "a,c"], ["a", "c"]), (["--no-ordinal"], False)],
)
def test_ordinal_columns(observe, options, ordinal):
    answers = ROWS // 25
    found = observe(answers.to_csv(index=False), *options)
    np.testing.assert_allclose(found.operator, eg.Covariance(answers, ordinal=ordinal).operator)


def test_groups_of_several_columns(observe):
    table = ROWS.assign(site=np.arange(80) // 40, id=np.arange(80) % 20)
    found = observe(table.to_csv(index=False), "--groups", "site,id", "--within")
    expected = eg.Covariance(table, groups=["site", "id"], within=True)
    assert found.nobs == expected.nobs == 40
    np.testing.assert_allclose(found.operator, expected.operator)


def test_stacked_imputations_are_prepared_and_pooled(observe):
    tables = [ROWS.abs().replace(99, value) for value in (40, 50, 60)]
    stack = pd.concat(table.assign(m=k) for k, table in enumerate(tables))
    found = observe(stack.to_csv(index=False), "--imputations", "m", "--log1p")
    np.testing.assert_allclose(
        found.operator, eg.Covariance([np.log1p(t) for t in tables]).operator
    )


@pytest.mark.filterwarnings("ignore:With fewer than 20 parts")
def test_blocks_of_parts(observe):
    table = pd.DataFrame(np.random.default_rng(0).random((80, 7)), columns=list("abcdefg"))
    found = observe(table.to_csv(index=False), "--log", "--parts", "a:c", "--parts", "d,e,f")
    np.testing.assert_array_equal(found.blind.T, [[1, 1, 1, 0, 0, 0, 0], [0, 0, 0, 1, 1, 1, 0]])


def test_a_season_and_duplicates(observe):
    table = ROWS.assign(d=ROWS.a, date=pd.date_range("2000-01-01", periods=80, freq="QS"))
    expected = eg.Covariance(eg.prepare(ROWS, season=4))
    for season in ("year", "4"):
        found = observe(table.to_csv(index=False), "--season", season, "--drop-duplicates")
        np.testing.assert_allclose(found.operator, expected.operator)


def test_several_columns_name_the_nodes(observe):
    long = LONG.assign(side=LONG["variable"].map({"a": "left", "b": "left", "c": "right"}))
    found = observe(long.to_csv(index=False), "--layout", "long", "--names-from", "side,variable")
    assert found.labels == ("left_a", "left_b", "right_c")


def test_rows_to_score_get_the_fitted_steps_and_their_own_trend(tmp_path):
    table = ROWS.assign(z=np.cos(np.arange(80)))
    table.to_csv(tmp_path / "fitted.csv", index=False)
    table.assign(a=table.a + np.arange(80)).to_csv(tmp_path / "new.csv", index=False)
    options = ["--trend", "1", "--covariates", "z", "--scale", "marginal"]
    arguments = cli._parser().parse_args(["fit", str(tmp_path / "fitted.csv"), *options])
    data = load_observations(arguments)
    with pytest.warns(eg.EigengraphWarning, match="got their own"):
        rows = load_new_rows(arguments, str(tmp_path / "new.csv"), data.labels)
    np.testing.assert_allclose(rows[list("abc")], data.rows, atol=1e-10)
