import io

import pandas as pd
import pytest
from scipy import stats

import eigengraph as eg
from eigengraph import cli

NODES = list("abcde")
GRAPH = eg.simulate.graph("kite").set_axis(NODES, axis=0).set_axis(NODES, axis=1) / 2
ROWS = eg.simulate.gaussian(GRAPH, 900, seed=0)
OTHER = eg.simulate.gaussian(
    GRAPH.mul(GRAPH.index != "a", axis=0) * (GRAPH.index != "a"), 700, seed=1
)
QUICK = ("first.csv", "--method", "likelihood")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ROWS.to_csv("first.csv", index=False)
    OTHER[NODES[::-1]].to_csv("second.csv", index=False)
    both = pd.concat([OTHER.assign(arm="treated"), ROWS[:1], ROWS.assign(arm="control")])
    both.to_csv("both.csv", index=False)


@pytest.fixture
def run(capsys):
    return lambda *arguments: (cli.main(arguments), *capsys.readouterr())


@pytest.fixture
def table(run):
    def read(*arguments):
        status, out, err = run(*arguments, "--format", "csv")
        assert status == 0, err
        return pd.read_csv(io.StringIO(out))

    return read


def same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-5)


@pytest.mark.parametrize("data", [("first.csv", "second.csv"), ("both.csv", "--by", "arm")])
@pytest.mark.filterwarnings("default")
def test_the_data_options_apply_to_both_groups(table, data):
    groups = [eg.prepare(rows, exclude=["e"], trend=1) for rows in (ROWS, OTHER)]
    expected = eg.difference(*groups, link="heat", adjust="fdr_bh").to_frame(0.1)
    options = [
        "--exclude",
        "e",
        "--trend",
        "1",
        "--link",
        "heat",
        "--adjust",
        "fdr_bh",
        "--alpha",
        "0.1",
    ]
    same(table("difference", *data, *options), expected)


@pytest.mark.filterwarnings("default")
def test_the_summary_says_which_group_is_first(run, tmp_path):
    options = ["--plot", "d.svg", "--kind", "groups", "--methods-paragraph"]
    status, out, err = run("difference", "both.csv", "--by", "arm", *options)
    assert status == 0
    assert "arm = treated (n = 700)" in (tmp_path / "d.svg").read_text()
    assert "In group 1: We took the rows with arm = control." in out
    assert "First group. Preparation: took the rows with arm = control" in " ".join(out.split())
    assert "1 row(s) have no 'arm'" in err


@pytest.mark.filterwarnings("default")
def test_two_matrices_have_their_own_sizes(table):
    ROWS.cov().to_csv("k1.csv")
    OTHER.cov().to_csv("k2.csv")
    groups = [eg.Covariance.from_matrix(rows.cov(), len(rows)) for rows in (ROWS, OTHER)]
    found = table("difference", "k1.csv", "k2.csv", "--nobs", "900", "--second-nobs", "700")
    with pytest.warns(eg.EigengraphWarning, match="differences that are not there"):
        same(found, eg.difference(*groups).to_frame())


def test_each_table_is_that_of_python(table):
    results = eg.reconstruct(ROWS, method="likelihood", min_relevance=0.99)
    fit = ("fit", *QUICK, "--min-relevance", "0.99", "--table")
    assert len(results.controls)
    same(table(*fit, "controls"), results.controls)
    halves = table(*fit, "controls", "--alpha", "0.5").eval("(ci_upper - estimate) / std_err")
    assert halves.to_numpy() == pytest.approx(stats.t.ppf(0.75, results.df_resid), rel=1e-4)
    same(table(*fit, "centrality", "--alpha", "0.1"), results.centrality(0.1).reset_index())
    same(table(*fit, "tests"), results.test_pairs())
    pairs = table(*fit, "probabilities")
    assert len(pairs) == 10
    assert pairs["present"].sum() == len(results.support)
    for source, target, _, probability in pairs.itertuples(index=False):
        assert probability == pytest.approx(results.edge_probabilities.loc[source, target])


@pytest.mark.filterwarnings("ignore:The model fits badly")
def test_the_loadings_name_their_nodes(table, tmp_path):
    (tmp_path / "edge.csv").write_text("source,target\na,b\n")
    options = {"support": [("a", "b")], "factors": 1, "link": "markov"}
    flags = ["--support", "edge.csv", "--factors", "1", "--link", "markov", "--table", "loadings"]
    expected = eg.reconstruct(ROWS, **options).loadings.rename_axis("node").reset_index()
    same(table("fit", "first.csv", *flags), expected)


def test_a_table_of_tests_keeps_its_absent_pairs_as_a_support(table):
    tests = table("fit", *QUICK, "--table", "tests")[:7]
    assert (tests["estimate"] == 0).any()
    tests.to_csv("tests.csv", index=False)
    refit = table("fit", *QUICK, "--support", "tests.csv", "--link", "heat")
    same(refit[["source", "target"]], tests[["source", "target"]])


def test_new_rows_are_prepared_like_the_fitted_ones(run, table):
    expected = eg.reconstruct(eg.prepare(ROWS, rank_normal=True), method="likelihood").score(OTHER)
    arguments = ("fit", *QUICK, "--rank-normal", "--score", "second.csv")
    assert table(*arguments).values.tolist() == [[700, pytest.approx(expected)]]
    assert f"mean log-likelihood {expected:.6g}" in run(*arguments)[1]


def test_ordinal_columns_have_no_score(run):
    ROWS.round().to_csv("ratings.csv", index=False)
    status, out, err = run("fit", "ratings.csv", "--ordinal", "--score", "ratings.csv")
    assert (status, out) == (1, "")
    assert "needs numeric columns" in err


def test_the_plot_names_its_quantity_and_groups(run, tmp_path, monkeypatch):
    calls = []
    monkeypatch.setattr(eg.Results, "plot", lambda self, kind, **options: calls.append(options))
    (tmp_path / "groups.csv").write_text("item,scale\nb,01\na,01\nc,NA\nd,\n")
    options = ["--plot", "g.svg", "--quantity", "probability", "--node-groups", "groups.csv"]
    assert run("fit", *QUICK, *options)[0] == 0
    assert calls[0]["groups"] == {"a": "01", "b": "01", "c": "NA"}
    assert calls[0]["quantity"] == "probability"


@pytest.mark.filterwarnings("ignore:.*warned on")
def test_stability_takes_the_options_of_the_fit(table):
    options = {"fdr": 0.01, "factors": "auto", "tol": 1e-8, "max_iter": 100}
    flags = [f"--{name}={value}" for name, value in options.items()]
    found = table("fit", *QUICK, *flags, "--stability", "--subsamples", "2", "--seed", "1")
    shares = eg.stability(ROWS, method=("likelihood", options), subsamples=2, seed=1).frequencies
    assert found["frequency"].tolist() == [shares.loc[a, b] for a, b in found.values[:, :2]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("difference first.csv", "two files, or one file and --by"),
        ("difference first.csv second.csv --by a", "two files, or one file and --by"),
        ("difference first.csv --by a", "'a' has 900"),
        ("difference first.csv second.csv --plot second.csv", "would overwrite"),
        ("difference first.csv second.csv --log", "In the first group (read first.csv)"),
        ("fit first.csv --table loadings", "goes with --factors"),
        ("fit first.csv --table probabilities --method l0", "needs a graph that"),
        ("fit first.csv --table tests --score second.csv --format csv", "prints one table"),
        ("fit first.csv --quantity probability", "goes with --plot"),
        ("fit first.csv --plot g.png --node-groups second.csv", "two columns"),
        ("fit first.csv --score second.csv --save second.csv", "would overwrite"),
    ],
)
def test_a_refusal_names_its_cause_before_the_fit(run, arguments, message):
    status, out, err = run(*arguments.split())
    assert (status, out) == (1, "")
    assert message in err


def test_the_nodes_groups_add_bridges_to_the_centrality(table, tmp_path):
    (tmp_path / "groups.csv").write_text("item,scale\na,x\nb,x\nc,x\nd,y\ne,y\n")
    expected = eg.reconstruct(ROWS, method="likelihood").centrality(groups=list("xxxyy"))
    found = table("fit", *QUICK, "--table", "centrality", "--node-groups", "groups.csv")
    same(found, expected.reset_index())


@pytest.mark.filterwarnings("default")
def test_three_groups_have_their_contrasts(table):
    ROWS[:400].iloc[::-1].mul(2).to_csv("third.csv", index=False)
    expected = eg.difference(ROWS, OTHER, 2 * ROWS[:400].iloc[::-1], seed=3)
    files = ("difference", "first.csv", "second.csv", "third.csv", "--seed", "3")
    same(table(*files), expected.to_frame())
    same(table(*files, "--table", "contrasts"), expected.contrasts())
    same(table(*files, "--table", "strength"), expected.strength_test.contrasts())
    same(table(*files, "--table", "centrality"), expected.centrality().reset_index())


@pytest.mark.parametrize("name", ["id", "twin code"])
def test_a_column_pairs_the_waves_of_one_file(table, name):
    waves = [rows[:600].assign(**{name: range(600)}) for rows in (ROWS, ROWS[:700] + OTHER)]
    stacked = pd.concat([wave.assign(wave=k) for k, wave in enumerate(waves)])
    stacked.sample(frac=1, random_state=0).to_csv("waves.csv", index=False)
    found = table("difference", "waves.csv", "--by", "wave", "--paired", name)
    expected = eg.difference(*waves, paired=name).to_frame()
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, atol=1e-4)
