"""The quadratic approximation of the discrepancy, with absent pairs as further parameters."""

from contextlib import suppress
from typing import Generic

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph._utils.pairs import blocks
from eigengraph._utils.sweep import Sweep
from eigengraph.estimation.selection.inflation import Inflation
from eigengraph.estimation.selection.working_fit import AnyFit

#: A candidate keeps this share of its information at least, unless the fit can imitate it exactly.
_DISTINCT = 1e-8
#: A parameter with a smaller variance is fixed by a constraint or a bound.
_FIXED = 1e-12
#: The ridge, as a share of each variance, that makes a constrained covariance invertible.
_CONSTRAINT_RIDGE = 1e-4


class QuadraticModel(Generic[AnyFit]):
    """The discrepancy near a fit, as a function of its parameters and of absent `candidates`.

    Edges and candidates are addressed by their places in the fit's pairs and in `candidates`.

    Attributes
    ----------
    pairs
        The fit's support, followed by the candidates.
    scores
        The score of each candidate, once the fit's own parameters are profiled out.
    distinct
        Which candidates the fit's own parameters cannot already imitate.
    """

    def __init__(self, fit: AnyFit, candidates: IntArray, precise: bool = False) -> None:
        self.fit, self.candidates = fit, candidates
        self.pairs = np.concatenate([fit.pairs, candidates])
        self.linear = fit.linearise(self.pairs)
        information, score = self.linear.information(precise), self.linear.score()
        # The parameters run: the fit's weights, the candidates, then the fit's other blocks.
        self._new = new = slice(len(fit.pairs), len(self.pairs))
        self._own = own = np.r_[: new.start, new.stop : len(score)]
        cross, among_new = information[new][:, own], information[new, new].astype(float)
        self._inverse = information = _compacted(information, own)
        if len(own):
            self._inverse = fit.system(information, score[own]).inverse(last_use=True)
        #: The regression of each candidate on the fit's own parameters.
        self._regression = self.solve(cross.T).T
        self._step = self.solve(score[own])
        self.scores = score[new] - cross @ self._step
        self._score_covariance = among_new - self._regression @ cross.T
        self.distinct = np.diag(self._score_covariance) > _DISTINCT * np.diag(among_new) + 1e-200

    def solve(self, right: FloatArray) -> FloatArray:
        """Return the inverse information of the fit's own parameters times a vector or a matrix."""
        return (self._inverse @ right.astype(self._inverse.dtype, copy=False)).astype(
            float, copy=False
        )

    @property
    def variances(self) -> FloatArray:
        """The variances of the candidates' scores, as the information has them."""
        return np.where(self.distinct, np.diag(self._score_covariance), np.inf)

    @property
    def statistics(self) -> FloatArray:
        """The drop in discrepancy expected from adding each candidate (its score statistic)."""
        return self.scores**2 / self.variances

    def separate_estimates(self) -> tuple[FloatArray, FloatArray]:
        """Return an estimate of each pair's weight, and its nominal variance.

        A candidate's is the estimate that it would have as the only addition to the fit.
        """
        count = len(self.fit.pairs)
        values = np.r_[self.fit.weights + self._step[:count], self.scores / self.variances]
        candidate_variances = np.where(self.distinct, 1 / self.variances, np.inf)
        return values, np.r_[np.diag(self._inverse)[:count], candidate_variances]

    def diagonal_statistic(self, rows: FloatArray) -> float:
        """Return the score statistic of further parameters that move the eigenvalues by `rows`."""
        linear = self.linear
        rows = np.linalg.qr(rows.T)[0].T
        cross = linear.diagonal_information(rows)[:, self._own]
        score = linear.nobs / 2 * rows @ np.diag(linear.residual) - cross @ self._step
        covariance = linear.nobs / 2 * np.eye(len(rows)) - cross @ self.solve(cross.T)
        return float(score @ np.linalg.lstsq(covariance, score, rcond=1e-8)[0])

    def likelihood_of(
        self, edges: IntArray, candidates: IntArray, inflation: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return H and b, where b · w − wᵀHw/2 is the log-likelihood of these pairs' weights.

        The fit's other parameters are profiled out unless it holds them, and the other candidates
        stay at 0. The information on each weight is divided by its `inflation`.
        """
        held = np.flatnonzero(self.fit.held() & (np.diag(self._inverse) > _FIXED))
        own = np.r_[edges, held]
        covariance = self._inverse[np.ix_(own, own)].astype(float)
        # The ridge turns a constraint on the weights into a steep quadratic penalty.
        among_own = np.linalg.inv(covariance + _CONSTRAINT_RIDGE * np.diag(np.diag(covariance)))
        regression = self._regression[np.ix_(candidates, own)]
        cross = regression @ among_own
        among_new = self._score_covariance[np.ix_(candidates, candidates)] + cross @ regression.T
        precision = np.block([[among_new, cross], [cross.T, among_own]])
        step = self._step[own]
        score = np.r_[self.scores[candidates] + cross @ step, among_own @ step]

        order = np.r_[len(candidates) : len(candidates) + len(edges), : len(candidates)]
        score = score[order]
        precision = precision[np.ix_(order, order)] / np.sqrt(np.outer(inflation, inflation))
        weights = np.r_[self.fit.weights[edges], np.zeros(len(candidates))]
        return precision, score / inflation + precision @ weights

    def inflation(self, edges: IntArray, candidates: IntArray) -> FloatArray:
        """Return the sandwich over the nominal variance of these estimates and these scores."""
        count, noise = len(edges) + len(candidates), self.fit.observations.noise
        if noise.gaussian_factor is not None:
            return np.full(count, noise.gaussian_factor)
        # Each estimate or profiled score is a combination of all the scores.
        mix = np.zeros((count, len(self._own) + len(self.scores)))
        mix[:, self._own] = np.concatenate([self._inverse[edges], -self._regression[candidates]])
        mix[np.arange(len(edges), count), self._new.start + candidates] = 1
        nominal = np.concatenate([np.diag(self._inverse)[edges], self.variances[candidates]])
        return self.linear.score_variances(noise, mix) / nominal.clip(1e-150)

    def excess_inflation(self, edges: IntArray, candidates: IntArray) -> FloatArray:
        """Return the part of `inflation` that Gaussian rows would not have, for selection.

        A candidate's own correlation r raises the variance of its score by 1 + r² for any rows. On
        a large graph a rough value serves, if K̂ is a covariance.
        """
        observations = self.fit.observations
        if not self.linear.dense and observations.is_covariance:
            pairs = np.concatenate([self.fit.pairs[edges], self.candidates[candidates]])
            return Inflation.of_scores(observations, self.linear).of(pairs)
        own_effect = 1 + np.minimum(self.statistics[candidates] / self.linear.nobs, 1)
        return self.inflation(edges, candidates) / np.r_[np.ones(len(edges)), own_effect]

    def sweep(self, edges: IntArray, candidates: IntArray) -> Sweep:
        """Return these edges and candidates in the form that stepwise selection works on."""
        regression = self._regression[np.ix_(candidates, edges)]
        of_edges = self._inverse[np.ix_(edges, edges)]
        of_scores = self._score_covariance[np.ix_(candidates, candidates)]
        return Sweep(
            pairs=np.concatenate([self.fit.pairs[edges], self.candidates[candidates]]),
            inside=np.arange(len(edges) + len(candidates)) < len(edges),
            values=np.r_[self.fit.weights[edges] + self._step[edges], self.scores[candidates]],
            matrix=np.block([[-of_edges, regression.T], [regression, of_scores]]),
        )

    def starting_fit(
        self, sweep: Sweep, edges: IntArray, candidates: IntArray, inside: BoolArray
    ) -> AnyFit:
        """Return starting values for the fit in which the pairs of `sweep` are `inside` or not.

        They are the minimum of the quadratic model, unless the present values do better.
        """
        fit, count = self.fit, len(self.fit.pairs)
        changed = np.flatnonzero(inside != sweep.inside)
        shifts = np.zeros(len(inside))
        with suppress(np.linalg.LinAlgError):
            block = sweep.matrix[np.ix_(changed, changed)]
            shifts[changed] = np.linalg.solve(block, sweep.values[changed])
        of_edges, of_candidates = np.split(shifts, [len(edges)])
        step = self._step + of_edges @ self._inverse[edges]
        step -= of_candidates @ self._regression[candidates]

        pairs = np.concatenate([fit.pairs, self.candidates[candidates]])
        kept = np.ones(len(pairs), dtype=bool)
        kept[np.r_[edges, count : len(pairs)]] = inside
        row_order = np.flatnonzero(kept)[np.lexsort(pairs[kept].T[::-1])]
        present = np.r_[fit.weights, np.zeros(len(candidates))]
        predicted = present + np.r_[step[:count], of_candidates]
        start = fit.moved(pairs[row_order], predicted[row_order], step[count:])
        # Each dropped edge should raise the discrepancy by its Wald statistic. If it rose no more,
        # the prediction held, and a large graph is spared the decomposition of a second start.
        dropped = changed[changed < len(edges)]
        allowance = np.sum(sweep.values[dropped] ** 2 / -np.diag(sweep.matrix)[dropped])
        if not self.linear.dense and start.discrepancy < fit.discrepancy + allowance:
            return start
        unmoved = fit.moved(pairs[row_order], present[row_order])
        return min(start, unmoved, key=lambda trial: trial.discrepancy)


def _compacted(matrix: FloatArray, places: IntArray) -> FloatArray:
    """Return the rows and columns at these rising places, in the matrix's own memory."""
    count = len(places)
    compact = matrix.reshape(-1)[: count**2].reshape(count, count)
    for rows in blocks(count, len(matrix)):
        compact[rows] = matrix[np.ix_(places[rows], places)]
    return compact
