from pathlib import Path

import numpy as np
import pytest

import eigengraph as eg
import eigengraph_rpy2 as bridge
from live_r import BACKENDS, need_r, rscript

pytestmark = pytest.mark.r

CHAIN = np.eye(6, k=1) + np.eye(6, k=-1)
COVARIANCE = np.linalg.inv(np.eye(6) - 0.4 * CHAIN)
ROWS = np.random.default_rng(0).multivariate_normal(np.zeros(6), COVARIANCE, 300)

DIRECT = """
x <- matrix(readBin(commandArgs(TRUE), "double", 1800), ncol = 6, byrow = TRUE)
for (method in c("mb", "glasso")) {
  set.seed(5)
  fit <- huge::huge.select(huge::huge(x, method = method, verbose = FALSE), verbose = FALSE)
  cat(sprintf("%.17g", c(fit$opt.lambda, as.matrix(fit$refit))), "\\\\n")
}
"""

QGRAPH = """
x <- matrix(readBin(commandArgs(TRUE), "double", 1800), ncol = 6, byrow = TRUE)
usual <- qgraph::EBICglasso(cor(x), 300)
tuned <- qgraph::EBICglasso(cor(x), 300, 0, nlambda = 7, lambda.min.ratio = 0.05, threshold = TRUE)
cat(sprintf("%.17g", c(usual, tuned)))
"""

COLLECTIONS = """
source(commandArgs(TRUE))
original <- asNamespace("huge")
calls <- 0
invisible(capture.output(trace("gc", function() calls <<- calls + 1, print = FALSE)))
x <- matrix(rnorm(600), 100)
for (criterion in c("ric", "stars")) run_huge(x, "mb", "or", 0.5, criterion)
cat(calls, identical(environment(huge::huge), original))
"""


@pytest.fixture(params=BACKENDS)
def backend(request):
    need_r("huge", "glasso", backend=request.param)
    return request.param


@pytest.fixture(scope="module")
def direct(tmp_path_factory):
    need_r("huge")
    file = tmp_path_factory.mktemp("direct") / "rows"
    ROWS.tofile(file)
    values = np.array(rscript(DIRECT.replace(', "\\\\n")', ", fill = TRUE)"), file).split(), float)
    return dict(zip(("mb", "glasso"), values.reshape(2, 37), strict=True))


@pytest.mark.parametrize("method", ["mb", "glasso"])
def test_huge_is_the_same_as_a_direct_call(backend, direct, method):
    chosen = bridge.huge(ROWS, method=method, seed=5, backend=backend)
    assert chosen.penalty == pytest.approx(direct[method][0], rel=1e-12)
    np.testing.assert_array_equal(chosen.adjacency, direct[method][1:].reshape(6, 6))
    assert (chosen.partial_correlations is None) == (method == "mb")
    assert chosen.entry_penalties[CHAIN == 1].min() > chosen.entry_penalties[CHAIN == 0].max()


def test_huge_collects_no_garbage_and_stays_as_it_was():
    need_r("huge")
    tasks = Path(bridge.__file__).with_name("R") / "tasks.R"
    assert rscript(COLLECTIONS, tasks).split() == ["0", "TRUE"]


def test_glasso_with_a_tiny_penalty_gives_the_partial_correlations(backend):
    chosen = bridge.glasso(COVARIANCE * 1e6, 1000, rho=1e-6, backend=backend)
    np.testing.assert_allclose(chosen.partial_correlations, 0.4 * CHAIN, atol=1e-3)


def test_glasso_chooses_the_least_extended_bic(backend):
    correlation = np.corrcoef(ROWS.T)
    path = np.abs(np.triu(correlation, 1)).max() * np.geomspace(1, 0.01, 8)

    def criterion(rho):
        fit = bridge.glasso(correlation, 300, rho=rho, backend=backend)
        unit = np.eye(6) - fit.partial_correlations
        scale = np.sqrt(np.diag(np.linalg.inv(unit)))  # the fit keeps the unit variances
        precision = unit * np.outer(scale, scale)
        deviance = 300 * (np.sum(precision * correlation) - np.linalg.slogdet(precision)[1])
        return deviance + fit.adjacency.sum() / 2 * (np.log(300) + 2 * np.log(6))

    chosen = bridge.glasso(correlation, 300, nlambda=8, backend=backend)
    assert chosen.penalty == pytest.approx(min(path, key=criterion))
    assert chosen.adjacency[CHAIN == 1].all()


def test_ebicglasso_is_the_same_as_a_direct_call(tmp_path):
    need_r("qgraph")
    ROWS.tofile(tmp_path / "rows")
    usual, tuned = np.array(rscript(QGRAPH, tmp_path / "rows").split(), float).reshape(2, 6, 6)
    options = {"gamma": 0, "nlambda": 7, "lambda_min_ratio": 0.05, "threshold": True}
    chosen = bridge.ebicglasso(np.cov(ROWS.T) * 1e6, 300, **options, backend="Rscript")
    np.testing.assert_allclose(chosen.partial_correlations, tuned, atol=1e-10)
    assert chosen.entry_penalties[CHAIN == 1].min() >= chosen.penalty

    peer = "ebicglasso:backend=Rscript"
    comparison = eg.compare(ROWS * np.arange(1, 7), methods=[peer], truth=usual)
    scores = comparison.to_frame().iloc[0]
    assert scores["exact"]
    assert scores["weight_error"] == pytest.approx(0, abs=1e-6)
