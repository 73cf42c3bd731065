"""A reversible Markov chain, seen at random times."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import check_choice, listing
from eigengraph.account.steps import Account, Step, raise_warnings
from eigengraph.diagnostics.processes import irreversible_chain, rare_states
from eigengraph.graphs.nodes import labelled_matrix
from eigengraph.moments.reversible import fit_reversible
from eigengraph.noise.base import Noise
from eigengraph.noise.chain import ChainNoise, working_variance
from eigengraph.observations import series as timing
from eigengraph.observations.base import Observations
from eigengraph.observations.states import read_counts, read_states
from eigengraph.observations.subsamples import draw_blocks
from eigengraph.observations.transitions import transition_matrix


@dataclass(frozen=True)
class DroppedRepeats(Step):
    """`count` transitions from a state to itself were not counted."""

    count: int

    def phrase(self) -> str:
        return f"dropped {self.count} repeats of a state"

    def describe(self) -> str:
        return f"We dropped the {self.count} transitions that did not change the state."


@dataclass(frozen=True)
class FittedReversibleChain(Step):
    """K̂ is the symmetrised transition matrix of the likeliest reversible chain."""

    transitions: int

    def describe(self) -> str:
        return (
            f"A reversible Markov chain was fitted to the {self.transitions} transitions by "
            "maximum likelihood, and its transition matrix was made symmetric by the square roots "
            f"of its stationary probabilities."
        )


@dataclass(frozen=True)
class MarkovTransitions(Step):
    """The noise is that of a chain which remembers only its last state."""

    def describe(self) -> str:
        return "The sampling variance of the matrix was that which the fitted chain implies."


class MarkovChain(Observations):
    """States of a reversible chain, seen after independent gaps that need not be known.

    With one-step matrix P and stationary law π, W is diag(π)^½ P diag(π)^−½: symmetric, and with
    the support of P. K is the same transform of the matrix of the transitions seen.

    Parameters
    ----------
    states
        A sequence of labels in time order, or a list of such sequences, with at most 300 distinct
        states. A missing value breaks its sequence.
    groups
        For several sequences in one: a value for each row, or the name of the column that tells
        them apart in a table whose other column holds the states.
    drop_repeats
        Count only the transitions that change the state. This lets the paper's procedures, which
        assume a zero diagonal, take a chain that mostly stays put. It is exact if the chain moves
        at most once between two observations.
    cov_type
        "markov", exact for a Markov chain; or "hac", for states that remember more than the last.
    maxlags
        The last lag of the Bartlett window for "hac"; by default 4 (n/100)^(2/9).

    Notes
    -----
    K̂ is the maximum-likelihood estimate under reversibility, given where each sequence starts.
    Its noise includes that of π. `nobs` counts the transitions.

    References
    ----------
    De Castro, Espinasse and Rochet, "Reconstructing undirected graphs from eigenspaces".

    Examples
    --------
    >>> import eigengraph as eg
    >>> states = eg.simulate.markov_chain(eg.simulate.graph("kite"), 2000, seed=0)
    >>> chain = eg.MarkovChain(states)
    >>> chain
    <MarkovChain: 5 nodes, n = 1999, markov noise>
    >>> chain.counts.shape
    (5, 5)
    """

    process = "Markov chain"
    holding = True
    maxlags = 0
    #: Each transition as i·N + j, in time order; kept only if the order matters.
    _sequence: IntArray | None = None

    def __init__(
        self,
        states: Any,
        *,
        groups: Any = None,
        drop_repeats: bool = False,
        cov_type: Literal["markov", "hac"] = "markov",
        maxlags: int | None = None,
    ) -> None:
        check_choice(cov_type, "cov_type", ("markov", "hac"))
        self.cov_type = cov_type
        transitions, self.labels, steps = read_states(states, groups)
        sequence = transitions @ (self.size, 1)
        self._start(self._tabulate(sequence), drop_repeats, maxlags, steps)
        if cov_type == "hac":
            changes = transitions[:, 0] != transitions[:, 1]
            self._sequence = sequence[changes] if drop_repeats else sequence

    @classmethod
    def from_counts(cls, counts: Any, *, drop_repeats: bool = False) -> "MarkovChain":
        """Take a chain from the numbers of its transitions.

        Parameters
        ----------
        counts
            A square array or DataFrame with the number of transitions from each row's state to
            each column's.
        drop_repeats
            Count only the transitions that change the state.

        Returns
        -------
        MarkovChain
            With "markov" noise, as the order of the transitions is unknown.

        Examples
        --------
        >>> import eigengraph as eg
        >>> eg.MarkovChain.from_counts([[10, 40, 5], [41, 20, 30], [4, 31, 10]])
        <MarkovChain: 3 nodes, n = 191, markov noise>
        """
        self = cls.__new__(cls)
        self.cov_type = "markov"
        values, self.labels = read_counts(counts)
        self._start(values, drop_repeats, None, ())
        return self

    @property
    def counts(self) -> pd.DataFrame:
        """The transitions from each row's state to each column's."""
        return labelled_matrix(self._fit.counts, self.labels).astype(int)

    @property
    def diagonal_caution(self) -> str | None:
        share = np.trace(self._fit.counts) / self.nobs
        if share <= 0.5:
            return None
        return (
            f"The chain stays put in {share:.0%} of its transitions, and uneven holding "
            "probabilities break the zero diagonal that this method assumes. Use the default "
            "method, or MarkovChain(..., drop_repeats=True)."
        )

    def split(
        self, rng: np.random.Generator, fraction: float = 0.5
    ) -> tuple["MarkovChain", "MarkovChain"]:
        first, second = self._draw(rng, fraction)
        return self._part(*first), self._part(*second)

    def subsample(self, rng: np.random.Generator, fraction: float = 0.5) -> "MarkovChain":
        return self._part(*self._draw(rng, fraction)[0])

    def working_variance(self, vectors: FloatArray) -> FloatArray:
        return working_variance(self._fit, vectors)

    def derived_tables(
        self, pairs: IntArray, weights: FloatArray, covariance: FloatArray, controls: BoolArray
    ) -> dict[str, pd.DataFrame]:
        estimates, errors = transition_matrix(
            pairs, weights, covariance, self._fit.stationary, controls
        )
        return {
            "transition_matrix": labelled_matrix(estimates, self.labels),
            "transition_bse": labelled_matrix(errors, self.labels),
        }

    def _build_noise(self) -> Noise:
        return ChainNoise(self._fit, self._sequence, self.maxlags)

    def _forget_rows(self) -> None:
        """The counts stay: they are K̂ in another form."""
        if self._sequence is not None:
            self._sequence, self._rows_forgotten = None, True

    def _draw(
        self, rng: np.random.Generator, fraction: float
    ) -> list[tuple[FloatArray, IntArray | None]]:
        """Return the counts of two random parts, with their sequences if the order matters."""
        if self._sequence is None:
            drawn = rng.binomial(self._fit.counts.astype(np.int64), fraction).astype(float)
            return [(drawn, None), (self._fit.counts - drawn, None)]
        kept = draw_blocks(self.nobs, self.maxlags, rng, fraction)
        return [
            (self._tabulate(part), part) for part in (self._sequence[kept], self._sequence[~kept])
        ]

    def _tabulate(self, sequence: IntArray) -> FloatArray:
        cells = np.bincount(sequence, minlength=self.size**2)
        return cells.reshape(self.size, self.size).astype(float)

    def _start(
        self, counts: FloatArray, drop_repeats: bool, maxlags: int | None, earlier: Account
    ) -> None:
        """Fit the chain to the counts, and check it. The `earlier` steps gave those counts."""
        if self.size < 2:
            raise InputError(f"A Markov chain needs at least 2 distinct states, not {self.size}.")
        steps = list(earlier)
        if drop_repeats:
            steps.append(DroppedRepeats(int(np.trace(counts))))
            np.fill_diagonal(counts, 0)
        self._estimate(counts)
        self.maxlags = timing.window_lags(self.cov_type, maxlags, self.nobs)
        has_hac = self.cov_type == "hac"
        steps.append(FittedReversibleChain(self.nobs))
        steps.append(timing.SerialTransitions(self.maxlags) if has_hac else MarkovTransitions())
        found = (
            rare_states(counts, self.labels),
            irreversible_chain(self._fit.reversibility_pvalue()),
        )
        self.account = (*steps, *filter(None, found))
        raise_warnings(self.account)

    def _estimate(self, counts: FloatArray) -> None:
        classes, member = connected_components(counts > 0, connection="strong")
        if classes > 1:
            apart = np.flatnonzero(member != np.bincount(member).argmax())
            raise InputError(
                "The transitions must lead from every state to every other, but none lead both to "
                f"and back from {listing(self.labels[k] for k in apart)}. Merge these states with "
                "others, or mark them as missing."
            )
        self._fit = fit_reversible(counts)
        self.operator, self.nobs = self._fit.operator, int(counts.sum())

    def _part(self, counts: FloatArray, sequence: IntArray | None) -> "MarkovChain":
        self.require_rows()
        part = self._blank()
        part._sequence = sequence
        part._estimate(counts)
        return part
