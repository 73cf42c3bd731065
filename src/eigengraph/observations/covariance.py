"""Observations whose covariance is K."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import as_integer, check_choice
from eigengraph.account.steps import Account, Step, raise_warnings
from eigengraph.diagnostics.checks import diagnose
from eigengraph.diagnostics.time_order import ignored_time_order
from eigengraph.graphs.supports import Labels
from eigengraph.moments.spectrum import Spectrum
from eigengraph.noise.base import Noise
from eigengraph.noise.long_run import Dependence, Window
from eigengraph.observations import checks
from eigengraph.observations.base import Observations
from eigengraph.observations.dependence import (
    NoiseChoice,
    NormalityNotBorneOut,
    OnlyTheMatrix,
    SerialRows,
    TimeOrderNotUsed,
    choose_noise,
    independent_rows,
    noise_type,
    plain_window,
)
from eigengraph.observations.estimate import AlreadyStandardised, Estimate, ScaleOfFit
from eigengraph.observations.moments import Moments
from eigengraph.observations.subsamples import draw_blocks, draw_groups, split_covariance
from eigengraph.tables.duplicates import DUPLICATES_ADVICE
from eigengraph.tables.frames import are_tables
from eigengraph.tables.imputations import read_tables
from eigengraph.tables.matrices import as_symmetric
from eigengraph.tables.ordinal import check_ordinal, ordinal_columns
from eigengraph.tables.record import Table
from eigengraph.tables.refusals import FEWEST_ROWS
from eigengraph.tables.sample import Sample
from eigengraph.tables.sampling import sample_of


@dataclass(frozen=True)
class _Options:
    """The options of `Covariance` that still matter once the table has been read."""

    cov_type: str
    maxlags: int | None
    missing: str
    within: bool


class Covariance(Observations):
    """Rows whose covariance matrix is K = f(W).

    Parameters
    ----------
    table
        An array or DataFrame with a row for each observation and a column for each node, or the
        result of `prepare`. Columns of dates, times, years, row numbers and row names are set
        aside, and the summary says so. A list of tables is taken for multiple imputations.
    cov_type
        The noise of K̂: "robust" (from fourth moments), "gaussian", "hac" for rows that are
        consecutive in time, or "cluster" for `groups`. "auto" is "cluster" with `groups`, "hac" if
        the rows are serially dependent and not merely sorted, and else "robust".
    maxlags
        With cov_type="hac", the last lag of a plain Bartlett window. By default the window is
        chosen from the data, and prewhitened to remove its bias.
    missing
        "raise"; "drop" the incomplete rows; or keep them by "em", Gaussian maximum likelihood with
        sandwich standard errors, for up to 80 columns. "pairwise" keeps them for up to 500
        columns, numeric or ordinal, if the gaps do not depend on the values.
    weights
        Sampling weights of the rows: numbers, or the label of their column. Only their ratios
        matter, and they do not count as repeats.
    groups
        For repeated measures: the label of the column that tells the groups apart, a list of such
        labels, or a value for each row. Standard errors allow for any dependence inside a group,
        and splits keep it whole.
    within
        Remove each group's mean, so that K describes the variation within the groups.
    ordinal
        The labels of the columns that are normal variables cut into ordered categories, or True for
        all that have at most 20 distinct values. K is then the correlation matrix of the latent
        variables. Categoricals that are ordered or have two levels are ordinal unless this is
        False.
    imputations
        The label of the column that numbers stacked imputations, such as mice's ".imp". K̂ is
        their mean, and its noise follows Rubin's rule. An incomplete original, numbered 0, is
        left out. Stata's styles mlong and flong need no option.

    Attributes
    ----------
    cov_type
        The kind of noise that is used, never "auto".
    rows
        The rows whose plain covariance is K̂. None if there are no such rows: for `from_matrix`,
        unequal weights, incomplete rows, ordinal columns and imputations.

    References
    ----------
    Newey and West (1987), "A simple, positive semi-definite, heteroskedasticity and
    autocorrelation consistent covariance matrix", Econometrica 55.

    Olsson (1979), "Maximum likelihood estimation of the polychoric correlation coefficient",
    Psychometrika 44.

    Examples
    --------
    >>> import eigengraph as eg
    >>> kite = eg.simulate.graph("kite")
    >>> table = eg.simulate.markov_field(kite, 500, seed=0)
    >>> eg.Covariance(table)
    <Covariance: 5 nodes, n = 500, robust noise>
    >>> eg.Covariance(eg.simulate.markov_field(kite, 500, serial=0.5, seed=0))
    <Covariance: 5 nodes, n = 500, hac noise>
    >>> eg.Covariance(table, groups=table.index // 10, within=True)
    <Covariance: 5 nodes, n = 450, cluster noise>
    >>> eg.Covariance(table > 0, ordinal=True).preparation
    ('took all columns as ordinal (polychoric correlations)',)
    """

    process = "covariance"
    #: None if only the matrix was given.
    _options: _Options | None = None

    def __init__(
        self,
        table: Any,
        *,
        cov_type: Literal["auto", "robust", "gaussian", "hac", "cluster"] | None = "auto",
        maxlags: int | None = None,
        missing: Literal["raise", "drop", "em", "pairwise"] = "raise",
        weights: Any = None,
        groups: Any = None,
        within: bool = False,
        ordinal: Any = None,
        imputations: Any = None,
    ) -> None:
        options = _Options("auto" if cov_type is None else cov_type, maxlags, missing, within)
        check_choice(missing, "missing", ("raise", "drop", "em", "pairwise"))
        checks.check_noise(options.cov_type, maxlags, groups is not None, within)
        tables = read_tables(table, imputations, weights, groups)
        given, read = table[0] if are_tables(table) else table, tables[0].account
        raise_warnings(read[len(given.account) :] if isinstance(given, Table) else read)

        numeric = within or missing == "em" or options.cov_type == "gaussian"
        marks = ordinal_columns(tables[0], ordinal, numeric)
        self._options = options
        self._hold(tables[0].labels, *_observe(tables, marks, options))
        raise_warnings(self.account[len(read) :])

    @classmethod
    def from_matrix(cls, matrix: Any, nobs: int) -> "Covariance":
        """Take a covariance or correlation matrix, when its rows are not at hand.

        Parameters
        ----------
        matrix
            A symmetric N × N array or DataFrame. If its diagonal is 1 it is taken for
            correlations, whose noise differs from that of covariances.
        nobs
            The number of rows behind it.

        Returns
        -------
        Covariance
            With the noise of independent Gaussian rows.

        Examples
        --------
        >>> import eigengraph as eg
        >>> eg.Covariance.from_matrix([[1, 0.5, 0.2], [0.5, 1, 0.4], [0.2, 0.4, 1]], nobs=200)
        <Covariance: 3 nodes, n = 200, gaussian noise>
        """
        covariance, labels = as_symmetric(matrix, "The covariance matrix")
        estimate = Estimate(covariance, as_integer(nobs, "nobs", FEWEST_ROWS))
        checks.check_columns(covariance, np.diag(covariance) == 0, labels)
        checks.check_definite(covariance)
        choice = NoiseChoice("gaussian", OnlyTheMatrix())
        account: Account = (choice.step,)
        if np.abs(np.diag(covariance) - 1).max() < 1e-12:
            estimate = replace(estimate, scale="marginal")
            account = (AlreadyStandardised(), *account)
        self = cls.__new__(cls)
        self.noise_caution = NormalityNotBorneOut()
        self._hold(labels, estimate, choice, account)
        return self

    def _hold(
        self, labels: Labels, estimate: Estimate, choice: NoiseChoice, account: Account
    ) -> None:
        """Set all the attributes. They follow from these arguments, and do not change later."""
        sample, factors = estimate.sample, estimate.factors
        self._estimate, self._choice = estimate, choice
        self._dependence = choice.dependence(sample)
        self.labels, self.nobs = labels, estimate.nobs
        self.cov_type, self.maxlags = choice.cov_type, choice.maxlags
        self.account = tuple(step for step in account if not isinstance(step, ScaleOfFit))
        if sample is None:
            return
        self.latent = sample.ordinal is not None
        self.blind = None if sample.blind is None else sample.blind * factors[:, None]
        self.means = None if sample.within or self.latent else estimate.mean * factors
        if estimate.scale or sample.blocks:
            self.account += (ScaleOfFit(factors, self.blind),)

    def _like(self, estimate: Estimate, choice: NoiseChoice, account: Account) -> "Covariance":
        """Return observations of the same nodes under the same options."""
        other = type(self).__new__(type(self))
        other._options, other.noise_caution = self._options, self.noise_caution
        other._preceding = self._preceding
        other._hold(self.labels, estimate, choice, account)
        return other

    @property
    def sample(self) -> Sample | None:
        """The rows, with weights that average 1. None for a matrix that came without them."""
        return self._estimate.sample

    @property
    def moments(self) -> tuple[Moments, ...]:
        """The unscaled moments of each imputation, or of the one sample."""
        return self._estimate.moments

    @property
    def dependence(self) -> Dependence:
        """How the rows of `sample` depend on each other."""
        return self._dependence

    @property
    def scale_factors(self) -> FloatArray:
        """What takes each column of `sample` to the scale of `operator`."""
        return self._estimate.factors

    @property
    def rows(self) -> FloatArray | None:
        sample = self.sample
        if sample is None or sample.incomplete or self.latent or sample.imputed:
            return None
        used = sample.without_gaps()
        if np.ptp(used.weights):
            return None
        return used.values * self.scale_factors if self._estimate.scale else used.values

    @cached_property
    def operator(self) -> FloatArray:  # type: ignore[override]
        """K̂. For a very wide table it is written out only when it is asked for."""
        covariance, factors = np.asarray(self._estimate.covariance), self.scale_factors
        return covariance * np.outer(factors, factors) if self._estimate.scale else covariance

    def spectrum(self) -> Spectrum:
        unscaled = self._estimate.correlations.spectrum
        return replace(unscaled, spread=unscaled.spread * self.scale_factors)

    def with_ordinal(self, marks: BoolArray) -> "Covariance":
        """Return the covariance of the same table and options, with these columns as ordinal.

        It raises no warnings: they are in its account.
        """
        self.require_rows()
        if self.sample is None or self._options is None:
            raise InputError("A matrix that came without its rows has no ordinal columns.")
        tables, marks = self.sample.tables, np.asarray(marks, dtype=bool)
        check_ordinal(tables[0], marks)
        estimate, choice, account = _observe(tables, marks, self._options)
        return self._like(estimate, choice, (*self._preceding, *account))

    def uncorrected(self) -> "Covariance":
        step = self._choice.step
        if not isinstance(step, SerialRows):
            return self
        if not step.detected and self.dependence == Window(self.maxlags):
            return self
        self.require_rows()
        assert self.sample is not None
        estimate, further = self._estimate, list[Step]()
        if step.detected:
            choice, sample = independent_rows("robust"), self.sample.without_gaps()
            if sample is not self.sample:
                estimate = Estimate.of(sample, estimate.scale)
            further.append(ignored_time_order(sample, estimate.correlations) or TimeOrderNotUsed())
            raise_warnings(further)
        else:
            choice = plain_window(self.maxlags)
        account = (choice.step if one is step else one for one in self.account)
        return self._like(estimate, choice, (*account, *further))

    def split(
        self, rng: np.random.Generator, fraction: float = 0.5
    ) -> tuple["Covariance", "Covariance"]:
        if self.sample is None:
            first, second = self._split_matrix(rng, fraction, parts=2)
            return first, second
        kept = self._draw(self.sample, rng, fraction)
        return self._part(self.sample, kept), self._part(self.sample, ~kept)

    def subsample(self, rng: np.random.Generator, fraction: float = 0.5) -> "Covariance":
        if self.sample is None:
            return self._split_matrix(rng, fraction, parts=1)[0]
        return self._part(self.sample, self._draw(self.sample, rng, fraction))

    def working_variance(self, vectors: FloatArray) -> FloatArray:
        values = np.einsum("ia,ia->a", vectors, self.operator @ vectors)
        values = np.maximum(values, 1e-12 * values.max())
        return np.outer(values, values)

    def _build_noise(self) -> Noise:
        return self._estimate.noise(self.dependence, self.cov_type == "gaussian")

    def _forget_rows(self) -> None:
        if self.sample is not None:
            self._estimate = replace(self._estimate, sample=None, moments=())
            self._rows_forgotten = True

    def _draw(self, sample: Sample, rng: np.random.Generator, fraction: float) -> BoolArray:
        """Keep each row with probability `fraction`; or that share of whole groups or blocks."""
        count = len(sample.weights)
        if sample.groups is not None:
            return draw_groups(sample.starts, count, rng, fraction)
        if self.maxlags:
            return draw_blocks(count, self.maxlags, rng, fraction, random_rounding=True)
        return rng.random(count) < fraction

    def _part(self, sample: Sample, kept: BoolArray) -> "Covariance":
        # In a series, the rows that are left out keep their place in time.
        part = replace(sample, weights=sample.weights * kept) if self.maxlags else sample.take(kept)
        return self._like(Estimate.of(part, self._estimate.scale), self._choice, self.account)

    def _split_matrix(
        self, rng: np.random.Generator, fraction: float, parts: int
    ) -> list["Covariance"]:
        """Return the first or both of the parts that Gaussian rows with this K̂ would give."""
        self.require_rows()
        counts = round(fraction * self.nobs), self.nobs - round(fraction * self.nobs)
        if min(counts[:parts]) <= max(self.size, FEWEST_ROWS):
            raise InputError(
                f"Too few rows to split a covariance matrix: each part needs more than {self.size}."
            )
        if not counts[1]:
            return [self]
        draws = split_covariance(self.operator, counts, rng)
        return [
            self._like(Estimate(draw, count, self._estimate.scale), self._choice, self.account)
            for draw, count in zip(draws[:parts], counts, strict=False)
        ]


def _observe(
    tables: tuple[Table, ...], ordinal: BoolArray, options: _Options
) -> tuple[Estimate, NoiseChoice, Account]:
    """Take the tables to their sample, estimate K, choose its noise, and run the checks."""
    if ordinal.any():
        checks.check_ordinal_noise(options.cov_type, options.within)
    sample = sample_of(tables, ordinal, options.missing, options.within)
    if sample.missing == "pairwise" and options.cov_type == "gaussian":
        raise InputError(
            "With missing='pairwise' the noise is estimated from the rows. Leave out cov_type."
        )
    if noise_type(sample, options.cov_type) != "hac":  # only a series needs its gaps
        sample = sample.without_gaps()
    try:
        estimate = Estimate.of(sample, sample.scale)
    except checks.DuplicatedColumnsError as error:  # the advice is of no use for a subsample
        raise InputError(f"{error} {DUPLICATES_ADVICE}") from None
    account = (*sample.account, *estimate.account)
    if not ordinal.any() and not estimate.scale and estimate.has_unit_variances():
        estimate = replace(estimate, scale="marginal")
        account = (*account, AlreadyStandardised())
    choice = choose_noise(estimate, options.cov_type, options.maxlags)
    assert estimate.sample is not None
    findings = diagnose(estimate.sample, estimate.correlations, choice.cov_type)
    return estimate, choice, (*account, choice.step, *findings)


def as_observations(data: Any) -> Observations:
    """Return observations as they are; a table, or a list of imputations, as a `Covariance`."""
    return data if isinstance(data, Observations) else Covariance(data)
