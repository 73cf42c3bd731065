"""The labelled estimates of one fit: its edges with their tests, and what follows from them."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray, IntArray, dense
from eigengraph._utils.errors import SizeLimitError
from eigengraph._utils.factored import Covariances
from eigengraph._utils.options import as_fraction
from eigengraph.account.steps import values_of
from eigengraph.estimation.averaging.steps import AveragingFailed
from eigengraph.estimation.hypotheses import critical_value, two_sided_pvalues
from eigengraph.graphs.nodes import labelled_matrix
from eigengraph.graphs.supports import entries, labelled, to_matrix
from eigengraph.output.record import Record
from eigengraph.results import fitted, scoring


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimates(Record):
    """The part of `Results` that presents the estimates as series and tables."""

    @property
    def support(self) -> list[tuple[Hashable, Hashable]]:
        """The edges, as pairs of labels."""
        return labelled(self.pairs, self.labels)

    @property
    def adjacency(self) -> pd.DataFrame:
        """The estimate of W, without the controls."""
        return labelled_matrix(to_matrix(self.pairs, self.weights, len(self.labels)), self.labels)

    @property
    def params(self) -> pd.Series:
        """The weight of each edge."""
        return self._series(self.weights, "estimate")

    @property
    def bse(self) -> pd.Series:
        """The standard errors, with NaN for a weight that the normalisation fixes."""
        return self._series(_errors(self.variances), "std_err")

    @property
    def tvalues(self) -> pd.Series:
        """The paper's τ: each weight over its standard error."""
        return (self.params / self.bse).rename("tau")

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values from the t law with `df_resid`, or NaN if the fit has a `problem`."""
        tau = self.weights / self._trusted(self.bse.to_numpy())
        return self._series(two_sided_pvalues(tau, self.df_resid), "p_value")

    @property
    def controls(self) -> pd.DataFrame:
        """The pairs that the fit holds but the graph leaves out, with the columns of `to_frame`.

        They are too doubtful or too weak to report. In a sparse model, leaving them out would bias
        the edges. For the logarithm they are the other significant pairs, and their standard errors
        take the normalisation's divisor as known.
        """
        return table_of_controls(self)

    @property
    def edge_probabilities(self) -> pd.DataFrame:
        """For each pair, the probability that it is an edge: 0 if forbidden, and 1 if required."""
        if values_of(self.account, AveragingFailed) is not None:
            raise AttributeError(
                "The probabilities of the edges could not be computed for this fit; see its notes."
            )
        if self.probabilities is None:
            raise AttributeError(
                "Only a graph that the method 'auto', 'likelihood', 'logarithm' or 'efficient' has "
                "selected has edge_probabilities."
            )
        return labelled_matrix(dense(self.probabilities), self.labels)

    @property
    def loadings(self) -> pd.DataFrame:
        """The loadings L of the hidden factors, in the columns' units, with a row for each node."""
        values = np.zeros((len(self.labels), 0)) if self.factors is None else self.factors
        names = [f"factor {number + 1}" for number in range(values.shape[1])]
        return pd.DataFrame(values, self._nodes, names, copy=True)

    @property
    def fitted_covariance(self) -> pd.DataFrame:
        """The covariance of the columns under the fitted model, controls and factors included."""
        if self.process != "covariance":
            raise AttributeError(f"A fit to this {self.process} has no fitted_covariance.")
        return labelled_matrix(fitted.covariance(self), self.labels)

    @property
    def spectrum(self) -> pd.DataFrame:
        """The eigenvalues of Ŵ, with f at each as `observed` in K̂ and as `fitted` by the link."""
        frame = pd.DataFrame(self.eigenvalues, columns=["eigenvalue", "observed"])
        if self.link is not None:
            frame["fitted"] = self.link(self.eigenvalues[:, 0])
        return frame

    @property
    def edge_frequencies(self) -> pd.DataFrame:
        """For bagging: the share of the kept subsamples that chose each edge."""
        return self._table("edge_frequencies", "method='bagging'")

    @property
    def transition_matrix(self) -> pd.DataFrame:
        """For a Markov chain: the one-step probabilities, from each row to each column.

        Where holding probabilities cannot be identified, these are the jump chain's.
        """
        return self._table("transition_matrix", "a MarkovChain")

    @property
    def transition_bse(self) -> pd.DataFrame:
        """The standard errors of `transition_matrix`."""
        return self._table("transition_bse", "a MarkovChain")

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance of the estimated weights.

        Returns
        -------
        DataFrame
            A row and a column for each edge.

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> eg.reconstruct(table).cov_params().shape
        (5, 5)
        """
        index = self._index_of(self.pairs)
        return pd.DataFrame(np.asarray(self._whole_covariance()), index, index, copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return an interval for each weight.

        Parameters
        ----------
        alpha
            The intervals have the level 1 − alpha.

        Returns
        -------
        DataFrame
            As in statsmodels, the columns 0 and 1 hold the two ends.

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> lower, upper = eg.reconstruct(table).conf_int(0.01).loc[0, 1]
        >>> bool(lower < 0.1 < upper)
        True
        """
        margin = self._margin(self.bse.to_numpy(), alpha)
        return pd.DataFrame({0: self.params - margin, 1: self.params + margin})

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return a table with a row for each edge.

        Parameters
        ----------
        alpha
            The intervals have the level 1 − alpha.

        Returns
        -------
        DataFrame
            `asymptotic_variance` is that of √n times the estimate. `partial_correlation` is NaN
            unless K is a covariance of up to 5000 nodes, and
            `probability` unless there are `edge_probabilities`.

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> list(eg.reconstruct(table).to_frame())
        ['source', 'target', 'estimate', 'asymptotic_variance', 'std_err', 'tau', 'p_value',
         'ci_lower', 'ci_upper', 'partial_correlation', 'probability']
        """
        return self._frame(self.pairs, self.weights, self.variances, alpha)

    def score(self, rows: Any) -> float:
        """Return the mean Gaussian log-likelihood of new rows under the fitted covariance.

        Parameters
        ----------
        rows
            Raw rows, which get the fitted table's preparation with its fitted coefficients, or are
            refused with the reason. A result of `prepare`, or its frame, is not prepared twice.
            Labelled columns are matched by label. The rows are centred at the fitted means; at
            their groups' after `within`; or at their own for a covariance matrix. Of a
            composition, the log-ratios are scored.

        Returns
        -------
        float
            The mean over the rows, in nats. Larger is better.

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> fitted, held_out = table[:1000], table[1000:]
        >>> round(eg.reconstruct(fitted).score(held_out))
        -7
        """
        return scoring.mean_log_likelihood(self, rows)

    @cached_property
    def _partial_correlations(self) -> FloatArray:
        return fitted.partial_correlations(self)

    @property
    def _nodes(self) -> pd.Index:
        return pd.Index(self.labels, tupleize_cols=False)

    def _whole_covariance(self) -> Covariances:
        if self.covariance.ndim == 1:
            raise SizeLimitError(
                f"These results were saved with the variances of their {len(self.pairs)} edges, "
                "but without the covariances. Fit the data again for those."
            )
        return self.covariance

    def _index_of(self, pairs: IntArray) -> pd.MultiIndex:
        return pd.MultiIndex([self._nodes] * 2, pairs.T, names=["source", "target"])

    def _series(self, values: FloatArray, name: str) -> pd.Series:
        return pd.Series(values, self._index_of(self.pairs), name=name, copy=True)

    def _trusted(self, errors: FloatArray) -> FloatArray:
        """Return these errors, or NaN in their place if the fit has a `problem`."""
        return errors if self.problem is None else np.full_like(errors, np.nan)

    def _margin(self, errors: FloatArray, alpha: float) -> FloatArray:
        return critical_value(as_fraction(alpha, "alpha"), self.df_resid) * self._trusted(errors)

    def _frame(
        self, pairs: IntArray, weights: FloatArray, variances: FloatArray, alpha: float
    ) -> pd.DataFrame:
        errors = _errors(variances)
        margin = self._margin(errors, alpha)
        probabilities = self.probabilities
        # Partial correlations need the spectrum, which is not computed for very many nodes.
        partial = entries(self._partial_correlations, pairs) if len(self.eigenvalues) else np.nan
        columns = {
            "estimate": weights,
            "asymptotic_variance": self.nobs * errors**2,
            "std_err": errors,
            "tau": weights / errors,
            "p_value": two_sided_pvalues(weights / self._trusted(errors), self.df_resid),
            "ci_lower": weights - margin,
            "ci_upper": weights + margin,
            "partial_correlation": partial,
            "probability": np.nan
            if probabilities is None or not len(pairs)
            else entries(probabilities, pairs),
        }
        return pd.DataFrame(columns, self._index_of(pairs)).reset_index()

    def _table(self, name: str, origin: str) -> pd.DataFrame:
        if name not in self.tables:
            raise AttributeError(f"Only results from {origin} have {name}.")
        return self.tables[name].copy()


def table_of_controls(fit: Estimates, alpha: float = 0.05) -> pd.DataFrame:
    """Return `fit.controls`, with intervals of the level 1 − alpha."""
    return fit._frame(fit.control_pairs, fit.control_weights, fit.control_variances, alpha)


def _errors(variances: FloatArray) -> FloatArray:
    return np.sqrt(np.where(variances > 0, variances, np.nan))
