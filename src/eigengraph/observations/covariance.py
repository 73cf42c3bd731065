"""Observations whose covariance is K."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph._utils.errors import InputError, warn
from eigengraph._utils.options import as_integer, check_choice
from eigengraph.moments.scaling import RescaledNoise, Scale, scale_factors
from eigengraph.moments.spectrum import Spectrum
from eigengraph.moments.thin import ThinCovariance
from eigengraph.noise.bandwidth import plain_lags, unbiased_window
from eigengraph.noise.base import GaussianNoise, Noise
from eigengraph.noise.imputed import ImputedNoise
from eigengraph.noise.long_run import Dependence, Window
from eigengraph.noise.serial import is_time_series
from eigengraph.observations import checks, skips, time_order
from eigengraph.observations import groups as grouping
from eigengraph.observations import imputations as imputing
from eigengraph.observations import ordinal as items
from eigengraph.observations.base import Observations
from eigengraph.observations.moments import Moments
from eigengraph.observations.sample import Sample, usable_rows
from eigengraph.observations.subsamples import draw_blocks, split_covariance
from eigengraph.tables.checks import covariance_doubts
from eigengraph.tables.compositions import membership
from eigengraph.tables.matrices import as_symmetric

#: Up to this many nodes, Σ of a long series is written out at once.
_MOST_POOLED_NODES = 50
#: The window of a wider series is chosen on so many evenly spaced columns, which show its memory.
_MOST_WINDOW_NODES = 1000
_STANDARDISED = "the variances are all 1, so the data are taken as standardised"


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
        sandwich standard errors, for up to 80 columns. With ordinal columns, "pairwise" keeps them.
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
        left out.

    Attributes
    ----------
    cov_type
        The kind of noise that is used, never "auto".
    rows
        The rows whose plain covariance is K̂. None if there are no such rows: for `from_matrix`,
        unequal weights, EM, ordinal columns and imputations.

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
    maxlags = 0

    _sample: Sample | None = None
    _incomplete = False
    _ordinal: BoolArray | None = None
    #: The moments of each imputation, or of the one sample.
    _moments: tuple[Moments, ...] = ()
    #: The columns that tell whose row it is, for the table's rows: see `Sample.positions`.
    _identifiers: pd.DataFrame | None = None
    _scale: Scale | None = None
    #: `blind` on the scale of the rows.
    _levels: FloatArray | None = None
    _dependence: Dependence = Window()
    #: Whether "hac" was chosen from the data.
    _detected = False
    #: What to say if these rows, which are serially dependent, are treated as independent.
    _independence_caution: str | None = None
    _is_part = False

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
        self.cov_type = "auto" if cov_type is None else cov_type
        check_choice(missing, "missing", ("raise", "drop", "em", "pairwise"))
        checks.check_noise(self.cov_type, maxlags, groups is not None, within)
        tables, numbers, keys = imputing.read_tables(table, imputations, weights, groups)
        data = tables[0]
        self.labels, self.preparation, self.cautions = data.labels, data.steps, data.cautions
        self.recipe = {"steps": list(data.recipe), "within": keys if within else None}
        self._identifiers = data.aside[list(data.identifiers)]
        for doubt in covariance_doubts(data):
            self._caution(doubt)
        repeats = grouping.repeats_caution(data) if numbers is None else None
        self._caution(imputing.doubts(tables) or repeats)
        self._scale = data.scale
        if data.blocks:
            self._levels = membership(data.blocks, data.labels) * data.units[:, None]
        numeric = within or missing == "em" or self.cov_type == "gaussian"
        self._mark_ordinal(items.ordinal_columns(data, ordinal, numeric), within)

        self.latent = latent = self._ordinal is not None
        sample = usable_rows(tables, missing, latent, self._record, self._caution)
        self._incomplete = missing in ("em", "pairwise") and bool(np.isnan(sample.values).any())
        if numbers is None:
            self._estimate_in_order(sample, maxlags)
        else:
            self._estimate_in_groups(sample, numbers, within)
        if latent:
            self._caution(skips.skip_caution(data))
        if self.cov_type == "gaussian" and self._sample is not None:
            self._caution(checks.tails_caution(self._sample.without_gaps().values))
        if not (latent or self._scale) and checks.is_standardised(self._unscaled, self.nobs):
            self._record(_STANDARDISED)
            self._scale = "marginal"
            self._set_operator(self._unscaled)
        self._caution(checks.rank_caution(self._unscaled, self.nobs, self.labels, self._levels))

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
        self = cls.__new__(cls)
        self.cov_type, self.notes = "gaussian", (checks.ASSUMED_NORMAL,)
        self.noise_caution = checks.MAYBE_TAILS
        covariance, self.labels = as_symmetric(matrix, "The covariance matrix")
        self.nobs = as_integer(nobs, "nobs", checks.FEWEST_ROWS)
        checks.check_columns(covariance, np.diag(covariance) == 0, self.labels)
        checks.check_definite(covariance)
        if np.abs(np.diag(covariance) - 1).max() < 1e-12:
            self.preparation, self._scale = (_STANDARDISED,), "marginal"
        self._set_operator(covariance)
        return self

    @property
    def rows(self) -> FloatArray | None:
        if self._sample is None or self._incomplete or self.latent or self._sample.imputed:
            return None
        used = self._sample.without_gaps()
        if np.ptp(used.weights):
            return None
        return used.values * self._factors() if self._scale else used.values

    @cached_property
    def operator(self) -> FloatArray:  # type: ignore[override]
        """K̂. For a very wide table it is written out only when it is asked for."""
        covariance, factors = np.asarray(self._unscaled), self._factors()
        return covariance * np.outer(factors, factors) if self._scale else covariance

    def spectrum(self) -> Spectrum:
        if not isinstance(self._unscaled, ThinCovariance):
            return super().spectrum()
        return Spectrum.of_root(self._unscaled.root * self._factors())

    def uncorrected(self) -> "Covariance":
        is_plain = self._dependence == Window(self.maxlags)
        if self.cov_type != "hac" or (is_plain and not self._detected):
            return self
        self._require_rows()
        assert self._sample is not None
        plain = self._blank()
        if self._detected:
            plain.cov_type, plain.maxlags, plain._detected = "robust", 0, False
            if not self._sample.weights.all():
                plain._estimate(self._sample.without_gaps())
            plain.notes = () if self._independence_caution else (time_order.NOT_ALLOWED_FOR,)
            plain._caution(self._independence_caution)
        plain._dependence = Window(plain.maxlags)
        return plain

    def split(
        self, rng: np.random.Generator, fraction: float = 0.5
    ) -> tuple["Covariance", "Covariance"]:
        if self._sample is None:
            return self._split_matrix(rng, fraction)
        kept = self._draw(self._sample, rng, fraction)
        return self._part(self._sample, kept), self._part(self._sample, ~kept)

    def subsample(self, rng: np.random.Generator, fraction: float = 0.5) -> "Covariance":
        if self._sample is None:
            return self._split_matrix(rng, fraction)[0]
        return self._part(self._sample, self._draw(self._sample, rng, fraction))

    def working_variance(self, vectors: FloatArray) -> FloatArray:
        values = np.einsum("ia,ia->a", vectors, self.operator @ vectors)
        values = np.maximum(values, 1e-12 * values.max())
        return np.outer(values, values)

    def _build_noise(self) -> Noise:
        noise = self._unscaled_noise()
        return RescaledNoise(noise, self._unscaled, self._scale) if self._scale else noise

    def _unscaled_noise(self) -> Noise:
        if self._sample is None:
            return GaussianNoise(self._unscaled)
        noises = [one.noise(self._dependence, self.cov_type == "gaussian") for one in self._moments]
        if len(noises) == 1:
            return noises[0]
        return ImputedNoise(noises, np.array([one.covariance for one in self._moments]), self.nobs)

    def _forget_rows(self) -> None:
        if self._sample is not None:
            self._sample, self._moments, self._identifiers = None, (), None
            self._rows_forgotten = True

    def _mark_ordinal(self, ordinal: BoolArray, within: bool) -> None:
        if not ordinal.any():
            return
        checks.check_ordinal_noise(self.cov_type, within)
        self._ordinal = ordinal
        self._record(items.describe(self.labels, ordinal))
        if self._scale == "marginal":  # as latent correlations are
            self._scale = None

    def _estimate_in_order(self, sample: Sample, maxlags: int | None) -> None:
        """Estimate K from rows without groups, which may turn out to be a series."""
        used = sample.without_gaps()
        in_time = is_time_series(used.values)
        if self.cov_type == "auto":
            self.cov_type, self._detected = "hac" if in_time else "robust", in_time
        self._estimate(sample if self.cov_type == "hac" else used)
        if in_time:
            wandering = time_order.wandering_caution(used, self.labels)
            self._caution(wandering)
            if not wandering:
                self._independence_caution = time_order.independence_caution(used)
        if self.cov_type == "hac":
            self._choose_window(maxlags)
            self.notes = (time_order.ALLOWED_FOR,) if self._detected else ()
        else:
            self._caution(self._independence_caution)

    def _choose_window(self, maxlags: int | None) -> None:
        assert self._sample is not None
        if maxlags is None:
            some = slice(None, None, (self.size - 1) // _MOST_WINDOW_NODES + 1)
            values = self._sample.values[:, some]
            centred = np.where(np.isnan(values), 0, values - self._mean[some])
            may_stride = self.size <= _MOST_POOLED_NODES and not (self._incomplete or self.latent)
            self._dependence = unbiased_window(centred, self._sample.weights, may_stride)
            self.maxlags = plain_lags(centred)
        else:
            self.maxlags, count = as_integer(maxlags, "maxlags", 0), len(self._sample.weights)
            if self.maxlags >= count / 2:
                raise InputError(f"maxlags must be below half the {count} rows.")
            self._dependence = Window(self.maxlags)

    def _estimate_in_groups(self, sample: Sample, numbers: IntArray, within: bool) -> None:
        sample = grouping.in_groups(sample, numbers)
        if within and self._incomplete and self.cov_type not in ("auto", "cluster"):
            raise InputError(
                "With within=True, EM needs cluster-robust noise. Leave out cov_type, or set "
                "missing='drop'."
            )
        if within:
            before, sample = sample.count, grouping.within_groups(sample, self.labels)
            if before > sample.count:
                self._record(f"dropped {before - sample.count} groups of one row")
            self._record(f"removed the means of {len(sample.starts)} groups (n is lower by that)")
        if self.cov_type == "auto":
            self.cov_type = "cluster"
        self._estimate(sample)
        if self.cov_type == "cluster":
            self.notes = (f"Standard errors allow for dependence in {len(sample.starts)} groups.",)
            self._caution(grouping.few_groups_caution(sample))

    def _estimate(self, sample: Sample) -> None:
        self.nobs = sample.nobs
        checks.check_count(self.nobs, self.preparation)
        weights = sample.weights * (sample.count / sample.weights.sum())
        self._sample = sample = replace(sample, weights=weights)
        if self.cov_type == "cluster":
            self._dependence = grouping.clusters_of(sample)
        self._moments = tuple(
            Moments.of(one, self.labels, self._incomplete, self._ordinal, self._levels)
            for one in sample.completions()
        )
        # Other imputations would repeat these cautions with other figures.
        for caution in max((one.cautions for one in self._moments), key=len):
            self._caution(caution)
        self._mean = np.mean([one.mean for one in self._moments], axis=0)
        covariances = [one.covariance for one in self._moments]
        self._set_operator(np.mean(covariances, axis=0) if sample.imputed else covariances[0])

    def _set_operator(self, covariance: Any) -> None:
        """Each subsample is scaled by its own variances, as a fresh sample would be."""
        self._unscaled = covariance
        vars(self).pop("operator", None)
        factors = self._factors()
        self.blind = None if self._levels is None else self._levels * factors[:, None]
        if self.recipe is not None:
            self.recipe = {**self.recipe, "factors": factors, "blind": self.blind}
        known = self._sample is not None and not (self._sample.within or self.latent)
        self.means = self._mean * factors if known else None

    def _factors(self) -> FloatArray:
        return scale_factors(self._unscaled, self._scale) if self._scale else np.ones(self.size)

    def _record(self, step: str) -> None:
        self.preparation += (step,)

    def _caution(self, caution: str | None) -> None:
        if caution and caution not in self.cautions:
            self.cautions += (caution,)
            if not self._is_part:
                warn(caution)

    def _draw(self, sample: Sample, rng: np.random.Generator, fraction: float) -> BoolArray:
        """Keep each row with probability `fraction`; or that share of whole groups or blocks."""
        if sample.groups is not None:
            return grouping.draw_groups(sample, rng, fraction)
        if self.maxlags:
            count = len(sample.weights)
            return draw_blocks(count, self.maxlags, rng, fraction, random_rounding=True)
        return rng.random(len(sample.weights)) < fraction

    def _part(self, sample: Sample, kept: BoolArray) -> "Covariance":
        part = self._blank()
        part._is_part = True
        if self.maxlags:  # rows left out keep their place in time
            part._estimate(replace(sample, weights=sample.weights * kept))
        else:
            part._estimate(sample.take(kept))
        return part

    def _split_matrix(
        self, rng: np.random.Generator, fraction: float
    ) -> tuple["Covariance", "Covariance"]:
        """The two parts that Gaussian rows with this covariance would give: a matrix beta law."""
        self._require_rows()
        counts = round(fraction * self.nobs), self.nobs - round(fraction * self.nobs)
        if min(counts) <= max(self.size, checks.FEWEST_ROWS):
            raise InputError(
                f"Too few rows to split a covariance matrix: each part needs more than {self.size}."
            )
        draws = split_covariance(self.operator, counts, rng)
        parts = self._blank(), self._blank()
        for part, draw, count in zip(parts, draws, counts, strict=True):
            part.nobs = count
            part._set_operator(draw)
        return parts


def as_observations(data: Any) -> Observations:
    """Observations as they are; a table, or a list of imputations, as `Covariance(table)`."""
    return data if isinstance(data, Observations) else Covariance(data)
