import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

import eigengraph as eg
from eigengraph._utils.errors import InputError
from eigengraph._utils.pairs import triangle
from eigengraph.account.steps import warnings_of
from eigengraph.graphs.supports import entries, pairs_of

pytestmark = pytest.mark.filterwarnings("error::eigengraph._utils.errors.EigengraphWarning")

FLUX = eg.simulate.graph("kite", weights="uniform", seed=0).to_numpy()
DEGREES, UPPER = FLUX.sum(axis=1), triangle(5)
P, W = FLUX / DEGREES[:, None], FLUX / np.sqrt(np.outer(DEGREES, DEGREES))
Q, K = P @ expm(P - np.eye(5)), W @ expm(W - np.eye(5))
CONTROL = W * np.outer(*[[0, 0, 0, 1, 1]] * 2)
UNEVEN = np.array([3000, 200, 500, 4000, 300])


def walk(nobs=2000, seed=0, **options):
    return eg.simulate.markov_chain(FLUX, nobs, seed=seed, **options).to_numpy()


def test_the_estimate_does_not_need_stationary_starts():
    counts = np.round(1e6 * UNEVEN[:, None] * Q)
    assert_allclose(eg.MarkovChain.from_counts(counts).operator, K, atol=1e-7)


def test_sigma_is_the_delta_method_on_multinomial_rows():
    counts = np.round(1e6 * UNEVEN[:, None] * Q)
    data, literal = eg.MarkovChain.from_counts(counts), 0
    for row in range(5):
        slopes = []
        for column in range(5):
            moved = counts.copy()
            moved[row, column] += 100
            slopes.append((eg.MarkovChain.from_counts(moved).operator - data.operator)[UPPER] / 100)
        multinomial = counts[row].sum() * (np.diag(Q[row]) - np.outer(Q[row], Q[row]))
        literal += np.transpose(slopes) @ multinomial @ slopes
    assert_allclose(data.noise.sigma, data.nobs * literal, atol=1e-4)


@pytest.mark.parametrize("cov_type", ["markov", "hac"])
def test_the_noise_is_that_of_repeated_walks(cov_type):
    warnings.simplefilter("ignore", eg.EigengraphWarning)  # they are counted below
    fits = [eg.MarkovChain(part, cov_type=cov_type) for part in np.split(walk(480_000), 300)]
    errors = np.array([(fit.operator - K)[UPPER] for fit in fits]) * 40
    sigma = np.mean([fit.noise.sigma for fit in fits], axis=0)
    by_chance = np.sqrt((np.trace(sigma) ** 2 + np.sum(sigma**2)) / 300)  # a Wishart's, in norm
    assert np.linalg.norm(errors.T @ errors / 300 - sigma) < 2.5 * by_chance
    assert sum(bool(warnings_of(fit.account)) for fit in fits) <= 4  # 0.3 are expected


def test_hac_sees_memory_beyond_the_last_state():
    # Going back and forth over each move makes three transitions worth less than three.
    states = walk(5000, gaps="fixed")
    echoed = np.column_stack([states[:-1], states[1:], states[:-1]]).ravel()
    plain, robust = eg.MarkovChain(echoed), eg.MarkovChain(echoed, cov_type="hac", maxlags=60)
    truth = 3 * np.trace(eg.MarkovChain(states).noise.sigma)
    assert np.trace(robust.noise.sigma) == pytest.approx(truth, rel=0.2)
    assert np.trace(plain.noise.sigma) < truth / 2


def test_working_variance_is_exact_for_a_long_walk():
    data = eg.MarkovChain(walk(20_000, holding=[0, 0.8, 0.3, 0, 0.5]))
    vectors = np.linalg.qr(np.random.default_rng(0).standard_normal((5, 5)))[0]
    outer = np.einsum("ia,jb->abij", vectors, vectors).reshape(25, 5, 5)
    exact = data.noise.variance((outer + outer.swapaxes(1, 2)) / 2).reshape(5, 5)
    assert_allclose(data.working_variance(vectors), exact, rtol=1e-3)


def tables(matrix, covariance=None, controls=0 * W):
    pairs = pairs_of(matrix != 0)
    covariance = np.eye(len(pairs)) if covariance is None else covariance
    weights, held = entries(matrix, pairs), entries(controls != 0, pairs)
    found = eg.MarkovChain(walk()).derived_tables(pairs, weights, covariance, held)
    return found["transition_matrix"].to_numpy(), found["transition_bse"].to_numpy()


def test_the_transition_matrix_comes_back_from_any_multiple_of_w():
    assert_allclose(tables(-3 * W)[0], P, atol=1e-12)
    flux = FLUX + np.diag([0.3, 0, 0.2, 0, 0])
    sticky = flux / np.sqrt(np.outer(flux.sum(axis=1), flux.sum(axis=1)))
    assert_allclose(tables(2 * sticky)[0], flux / flux.sum(axis=1)[:, None], atol=1e-12)
    assert_allclose(tables(sticky - 0.1 * np.eye(5))[0], P, atol=1e-12)


@pytest.mark.parametrize("diagonal", [[0] * 5, [0.3, 0, 0.2, 0, 0], [0.3, -0.1, 0.2, -0.3, -0.1]])
@pytest.mark.parametrize("controls", [0 * W, CONTROL])
def test_its_standard_errors_are_the_delta_method(diagonal, controls):
    matrix, slopes = W + np.diag(diagonal), []
    for i, j in pairs_of(matrix != 0):
        moved = matrix.copy()
        moved[i, j] = moved[j, i] = matrix[i, j] + 1e-7
        slopes.append((tables(moved, None, controls)[0] - tables(matrix, None, controls)[0]) / 1e-7)
    root = np.random.default_rng(0).standard_normal((len(slopes), len(slopes)))
    literal = np.linalg.norm(np.tensordot(root, slopes, 1), axis=0)
    assert_allclose(tables(matrix, root.T @ root, controls)[1], literal, atol=1e-5)


def test_a_control_gets_no_transitions_and_leaves_the_odds_of_the_others():
    kept = P * (CONTROL == 0)
    assert_allclose(tables(W, None, CONTROL)[0], kept / kept.sum(axis=1)[:, None], atol=1e-12)


def test_an_isolated_state_has_no_transitions():
    matrix = W.copy()
    matrix[0, 1] = matrix[1, 0] = 0
    estimates, errors = tables(matrix)
    assert np.isnan([estimates[0], errors[0]]).all()
    assert_allclose(estimates[1:].sum(axis=1), 1)


def test_every_way_in_gives_the_same_counts():
    first, second = (np.array(list("edcba"))[walk(400, seed)].tolist() for seed in (0, 1))
    listed = eg.MarkovChain([first, np.array(second)])
    assert (listed.labels, listed.nobs) == (tuple("abcde"), 798)
    crosstab = pd.crosstab(np.array(first[:-1] + second[:-1]), np.array(first[1:] + second[1:]))
    assert_allclose(listed.counts, crosstab)
    long = pd.DataFrame({"who": [1] * 400 + [2] * 400, "state": first + second})
    for other in (
        eg.MarkovChain(long, groups="who"),
        eg.MarkovChain(long["state"], groups=long["who"]),
        eg.MarkovChain([*first, None, *second]),
        eg.MarkovChain.from_counts(crosstab[::-1]),
    ):
        pd.testing.assert_frame_equal(other.counts, listed.counts)


def test_labels():
    assert repr(eg.MarkovChain(np.append(walk(), np.nan)).labels) == "(0, 1, 2, 3, 4)"
    assert eg.MarkovChain([(0, state) for state in walk().tolist()]).labels[1] == (0, 1)
    ordered = pd.Categorical(walk(), categories=[4, 9, 3, 2, 1, 0])
    assert eg.MarkovChain(ordered).labels == (4, 3, 2, 1, 0)


def test_dropping_repeats_gives_the_jump_chain():
    states = walk(40_000, holding=[0.9, 0.5, 0.8, 0.6, 0.7], gaps="fixed")
    assert "drop_repeats" in eg.MarkovChain(states).diagonal_caution
    jumps = eg.MarkovChain(states, drop_repeats=True, cov_type="hac")
    assert jumps.diagonal_caution is None
    assert jumps.nobs == np.count_nonzero(np.diff(states))
    assert_allclose(jumps.operator, W, atol=0.02)


@pytest.mark.parametrize("cov_type", ["markov", "hac"])
def test_a_split_shares_out_the_transitions(cov_type):
    data = eg.MarkovChain(walk(10_000, gaps="fixed"), cov_type=cov_type)
    first, second = data.split(np.random.default_rng(0), 0.3)
    assert_allclose(first.counts + second.counts, data.counts)
    assert first.nobs == pytest.approx(3000, rel=0.05)
    assert np.trace(first.noise.sigma) == pytest.approx(np.trace(data.noise.sigma), rel=0.25)


def test_cautions():
    with pytest.warns(eg.EigengraphWarning, match="reject reversibility"):
        eg.MarkovChain.from_counts([[0, 90, 40], [40, 0, 90], [90, 40, 0]])
    with pytest.warns(eg.EigengraphWarning, match="Hardly visited.*: 7"):
        assert warnings_of(eg.MarkovChain(np.insert(walk(), 50, 7)).account)


@pytest.mark.parametrize(
    ("build", "data", "message"),
    [
        (eg.MarkovChain, np.append(walk(), 7), "back from 7"),
        (eg.MarkovChain, ["a"] * 9, "at least 2"),
        (eg.MarkovChain, [], "at least 2"),
        (eg.MarkovChain, "abab", "sequence in time"),
        (eg.MarkovChain, np.linspace(0, 1, 500), "500 distinct states"),
        (eg.MarkovChain, np.ones((3, 3)), "from_counts"),
        (eg.MarkovChain.from_counts, Q, "whole numbers"),
        (eg.MarkovChain.from_counts, np.ones((2, 3)), "square"),
        (eg.MarkovChain.from_counts, pd.DataFrame(1, ["a", "b"], ["a", "c"]), "same states"),
    ],
)
def test_bad_input_is_refused(build, data, message):
    with pytest.raises(InputError, match=message):
        build(data)


def test_the_default_method_finds_the_jump_chain_of_a_sticky_walk():
    flux = eg.simulate.graph("g2").to_numpy()
    states = eg.simulate.markov_chain(flux, 20_000, holding=np.linspace(0.3, 0.8, 15), seed=0)
    results = eg.reconstruct(eg.MarkovChain(states))
    assert ((results.adjacency != 0) == (flux != 0)).all(axis=None)
    gaps = results.transition_matrix - flux / flux.sum(axis=1, keepdims=True)
    assert (gaps.abs() <= 4 * results.transition_bse).all(axis=None)
