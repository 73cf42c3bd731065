"""How much of the data can be dropped before the weights and the centralities change."""

import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.options import as_integer
from eigengraph._utils.writing import File
from eigengraph.account.steps import Account, Step, paragraph_of, raise_warnings, warnings_of
from eigengraph.account.works import EPSKAMP, Work
from eigengraph.comparison.kept_estimator import keeping_estimator
from eigengraph.comparison.methods import resolve
from eigengraph.comparison.refits import Refit, drawn_units, full_seed, refit_subsamples
from eigengraph.graphs.supports import to_matrix
from eigengraph.models.seeds import as_seed
from eigengraph.observations.covariance import as_observations
from eigengraph.results.centrality import MEASURES, sum_gradient

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The shares that are dropped. These and the next two constants are the defaults of bootnet 1.6.
_SHARES = np.linspace(0.05, 0.75, 10)
#: A share passes if more than `_MOST` of its refits correlate above `_CLOSE` with the full fit.
_CLOSE, _MOST = 0.7, 0.95
#: Epskamp, Borsboom and Fried ask for a coefficient of the first, and prefer one above the second.
_NEEDED, _PREFERRED = 0.25, 0.5
#: With fewer refits for each share, some large share may pass by chance.
_ENOUGH = 1000
_COMPARED = ("edges", *MEASURES)
_READING = (
    f"A coefficient is the largest share of the data that can be dropped while over {_MOST:.0%} of "
    f"the refits correlate above {_CLOSE} with the full fit. Shares from {_SHARES[0]} to "
    f"{_SHARES[-1]} were tried. Below {_NEEDED}, do not interpret the order of the values: chance "
    f"alone comes near that, since the refits share their data with the full fit. Above "
    f"{_PREFERRED} the order is stable. In between, read it with care. These limits are rules of "
    f"thumb ({EPSKAMP}). A coefficient does not say which two nodes differ; "
    "centrality_differences() does."
)


@dataclass(frozen=True)
class DroppedCases(Step):
    """The graph was estimated again on ever smaller subsamples.

    `estimator` is the one that all refits kept; it is None for a peer or a function.
    `coefficients` are those of the edges, the strength and the expected influence.
    """

    method: str
    estimator: str | None
    subsamples: int
    shares: tuple[float, ...]
    drawn: str
    coefficients: tuple[float, ...]

    def describe(self) -> str:
        kept = f"the method '{self.method}'"
        if self.estimator is not None:
            kept = f"the estimator of the full data ('{self.estimator}')"
        edges, strength, influence = self.coefficients
        return (
            f"Stability was assessed by case dropping ({EPSKAMP}). The graph was estimated again "
            f"with {kept} on {self.subsamples} subsamples, {self.drawn}, which left out "
            f"{len(self.shares)} shares of the data from {self.shares[0]:.0%} to "
            f"{self.shares[-1]:.0%}. The correlation stability coefficient is the largest share at "
            f"which over {_MOST:.0%} of them correlated above {_CLOSE} with the full fit. It was "
            f"{edges:.2f} for the edge weights, {strength:.2f} for strength and {influence:.2f} "
            "for expected influence."
        )

    def cites(self) -> tuple[Work, ...]:
        return (EPSKAMP,)


@dataclass(frozen=True, eq=False, repr=False)
class CaseDropping:
    """How well the refits on ever smaller shares of the data agree with the full fit.

    Attributes
    ----------
    method
        The method's name.
    estimator
        The estimator of the full data, which every refit used; None for a peer or a function.
    coefficients
        For "edges", "strength" and "expected_influence", the largest share that can be dropped
        while over 95% of the refits correlate above 0.7 with the full fit; 0 if there is none.
    correlations
        A row for each refit: the share `dropped`, the `nobs` that were left, and the three
        correlations. The last four are NaN if the refit failed.
    failures
        The number (`subsample`) and the `error` of each one that failed.
    """

    method: str
    estimator: str | None
    coefficients: pd.Series
    correlations: pd.DataFrame
    failures: pd.DataFrame
    #: The steps that this analysis adds to a methods paragraph.
    analysis_account: Account

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each measure and each share that was dropped.

        Returns
        -------
        pandas.DataFrame
            The `measure`, the share `dropped`, the number of `refits` and their mean `nobs`; the
            `mean` of their correlations with the full fit, and the 5% and 95% quantiles `lower`
            and `upper`; and the share that was `stable`, with a correlation above 0.7.

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> list(eg.case_dropping(table, method="logarithm", subsamples=10).to_frame())
        ['measure', 'dropped', 'refits', 'nobs', 'mean', 'lower', 'upper', 'stable']
        """
        return _by_share(self.correlations)

    def summary(self) -> str:
        """Return the coefficients, and how to read them. Printing the object shows the same.

        Returns
        -------
        str

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> eg.case_dropping(table, method="logarithm", subsamples=10).summary()[:45]
        'Case dropping for logarithm: 10 refits (0 fai'
        """
        count = len(self.correlations)
        title = f"Case dropping for {self.method}: {count} refits ({len(self.failures)} failed)"
        if self.estimator not in (None, self.method):
            title += f", all with the estimator '{self.estimator}'"
        rows = [
            f"{name:<20}{value:.2f}  {_verdict(value)}" for name, value in self.coefficients.items()
        ]
        notes = [_READING, *warnings_of(self.analysis_account)]
        if count < _ENOUGH:
            notes.append(f"With fewer than {_ENOUGH} refits, the coefficients tend to be too high.")
        return "\n\n".join([title, "\n".join(rows), *(textwrap.fill(note, 79) for note in notes)])

    def methods_paragraph(self) -> str:
        """Return the sentences on this analysis for the methods section of a paper.

        Returns
        -------
        str
            `results.methods_paragraph(dropped)` joins them to those on the graph.

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> eg.case_dropping(table, method="logarithm", subsamples=10).methods_paragraph()[:39]
        'Stability was assessed by case dropping'
        """
        return paragraph_of(self.analysis_account)

    def plot(self, *, ax: "Axes | None" = None, file: File | None = None) -> "Axes":
        """Draw the correlations with the full fit against the share that is dropped.

        Parameters
        ----------
        ax
            The matplotlib Axes to draw on; by default new ones.
        file
            An image file to write.

        Returns
        -------
        matplotlib.axes.Axes
            A coefficient is the last share at which the lower edge of its band is above 0.7.

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> ax = eg.case_dropping(table, method="logarithm", subsamples=10).plot()
        """
        from eigengraph.output.plots.nodes import case_dropping

        return case_dropping(self.to_frame(), self.coefficients, _CLOSE, ax, file)

    def __repr__(self) -> str:
        return self.summary()


def case_dropping(
    data: Any, *, method: Any = "auto", subsamples: int = 1000, seed: Any = 0, n_jobs: int = 1
) -> CaseDropping:
    """Refit on ever smaller shares of the data, to see how far a ranking can be trusted.

    Each refit is correlated with the full fit, in the weights of all pairs and in the strength and
    the expected influence of all nodes. The coefficients are defined as in the R package bootnet.

    Parameters
    ----------
    data
        A table or observations. Subsamples respect their series, groups, weights and imputations.
    method
        One of ours, a peer or a function, with any options, as in `compare`. The refits of our
        methods keep the estimator and the number of hidden factors that the full data got.
    subsamples
        The number of refits in all. They are spread evenly over ten shares, from 5% to 75%.
        With fewer than the default, the coefficients tend to be too high.
    seed
        The same seed gives every method the same subsamples, with any number of workers.
    n_jobs
        The number of workers; -1 for all.

    Returns
    -------
    CaseDropping
        With the `coefficients`, a `summary()`, `to_frame()` and `plot()`.

    Warns
    -----
    EigengraphWarning
        If some refits fail, which then count as unstable. If all do, their commonest error is
        raised.

    References
    ----------
    Epskamp, Borsboom and Fried (2018), "Estimating psychological networks and their accuracy".

    Examples
    --------
    >>> import eigengraph as eg
    >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 20000, seed=0)
    >>> dropped = eg.case_dropping(table, method="logarithm", subsamples=20)
    >>> print(dropped.coefficients["strength"])
    0.75
    """
    method, subsamples = resolve(method), as_integer(subsamples, "subsamples", len(_SHARES))
    observations, (rng, seeded) = as_observations(data), as_seed(seed)
    estimate = method.select(observations, seed=full_seed(seeded, rng))
    full = _measures(Refit.of(estimate, observations.nobs), observations.size)
    estimator = None
    if method.options is not None and estimate.results is not None:
        estimator = estimate.results.estimator

    dropped = np.resize(_SHARES, subsamples)
    kept = keeping_estimator(method, estimate.results)
    fractions = (1 - dropped).tolist()
    refits = refit_subsamples(observations, kept, fractions, rng, n_jobs, "counted as unstable")
    raise_warnings(refits.account)
    values = np.full((subsamples, 1 + len(_COMPARED)), np.nan)
    for number, graph in refits.graphs.items():
        values[number] = graph.nobs, *map(_correlation, full, _measures(graph, observations.size))
    correlations = pd.DataFrame(values, columns=["nobs", *_COMPARED])
    correlations.insert(0, "dropped", dropped)

    table = _by_share(correlations)
    passed = table[table["stable"] > _MOST].groupby("measure")["dropped"].max()
    coefficients = passed.reindex(list(_COMPARED), fill_value=0.0).rename("coefficient")
    step = DroppedCases(
        method=method.name,
        estimator=estimator,
        subsamples=subsamples,
        shares=tuple(_SHARES.tolist()),
        drawn=drawn_units(observations),
        coefficients=tuple(coefficients.tolist()),
    )
    account = (step, seeded.used_for("Case dropping"), *refits.account)
    return CaseDropping(
        method.name, estimator, coefficients, correlations, refits.failures, account
    )


def _measures(graph: Refit, size: int) -> list[FloatArray]:
    """Return the weights of all pairs, 0 where there is no edge, and the sums at each node."""
    weights = to_matrix(graph.pairs, graph.weights, size)[~np.tri(size, dtype=bool)]
    sums = [
        sum_gradient(graph.pairs, graph.weights, size, name) @ graph.weights for name in MEASURES
    ]
    return [weights, *sums]


def _correlation(first: FloatArray, second: FloatArray) -> float:
    """Return Pearson's correlation, or 0 if either side is constant up to rounding."""
    if any(np.ptp(side) <= 1e-10 * np.abs(side).max() for side in (first, second)):
        return 0.0
    return float(np.corrcoef(first, second)[0, 1])


def _by_share(correlations: pd.DataFrame) -> pd.DataFrame:
    """Return the frame of `CaseDropping.to_frame`."""
    long = correlations.melt(["dropped", "nobs"], var_name="measure")
    long["stable"] = long["value"] > _CLOSE
    table = long.groupby(["measure", "dropped"], sort=False).agg(
        refits=("value", "size"),
        nobs=("nobs", "mean"),
        mean=("value", "mean"),
        lower=("value", lambda values: values.quantile(1 - _MOST)),
        upper=("value", lambda values: values.quantile(_MOST)),
        stable=("stable", "mean"),
    )
    return table.reset_index()


def _verdict(coefficient: float) -> str:
    if coefficient < _NEEDED:
        return "unstable: do not interpret the order"
    return "stable" if coefficient > _PREFERRED else "read the order with care"
