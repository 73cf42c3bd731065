"""What every estimator may ask of the data."""

import copy
from abc import ABC, abstractmethod
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph._utils.errors import InputError
from eigengraph.account.steps import Account, Step, phrases_of
from eigengraph.graphs.supports import Labels
from eigengraph.moments.spectrum import Spectrum
from eigengraph.noise.base import Noise

_Same = TypeVar("_Same", bound="Observations")


class Observations(ABC):
    """An estimate K̂ of a symmetric operator K = f(W), with its sampling noise.

    Attributes
    ----------
    operator
        K̂, symmetric, N × N.
    labels
        The nodes' names, or their positions from 0.
    nobs
        The n for which √n (K̂ − K) has the covariance that `noise` describes.
    cov_type
        The name of the noise type, for summaries.
    """

    operator: FloatArray
    labels: Labels
    nobs: int
    cov_type: str

    #: What K is, for summaries.
    process: str
    #: What was done to the raw data, what was seen in them, and how their noise is estimated.
    account: Account = ()
    #: The means of the columns, on the scale of `operator`; None where they are unknown.
    means: FloatArray | None = None
    #: Whether W is apt to have an uneven diagonal that is of no interest in itself. The efficient
    #: commutator then estimates one where its criterion wants it, and does not report it.
    holding: bool = False
    #: What else to try, if the graph is empty.
    empty_graph_advice: str | None = None
    #: What to warn of if the noise is only assumed, and no sparse model's fit bears it out.
    noise_caution: Step | None = None
    #: Whether K is that of latent variables behind the columns, as for ordinal ones.
    latent: bool = False
    #: N × r, on the scale of `operator`: the rows are known only up to adding any multiple of each
    #: column, as log shares are up to their level. `operator` then has at most the rank N − r.
    blind: FloatArray | None = None
    _rows_forgotten = False
    #: The steps at the start of the account that `preceded_by` put there.
    _preceding: Account = ()

    @property
    def size(self) -> int:
        return len(self.labels)

    @property
    def preparation(self) -> tuple[str, ...]:
        """What was done to the raw data, with a phrase for each step."""
        return phrases_of(self.account)

    @property
    def is_covariance(self) -> bool:
        """Whether K is a covariance matrix, which the likelihood can model."""
        return self.process == "covariance"

    @property
    def diagonal_caution(self) -> str | None:
        """Why an estimator that takes W's diagonal to be zero is likely to fail, if it is."""
        return None

    @cached_property
    def noise(self) -> Noise:
        """The law of √n (K̂ − K). Built on first use: most subsamples never need it."""
        return self._build_noise()

    def spectrum(self) -> Spectrum:
        """Return the eigenvalues and eigenvectors of the correlations, if K is a covariance."""
        return Spectrum.of_matrix(self.operator)

    def uncorrected(self: _Same) -> _Same:
        """Return these observations as the paper's procedures take them: with the noise asked for.

        No kind of noise is chosen from the data, and none is corrected for bias.
        """
        return self

    def preceded_by(self: _Same, *steps: Step) -> _Same:
        """Return a copy whose account starts with steps that were taken before it was made."""
        later = copy.copy(self)
        later.account, later._preceding = (*steps, *self.account), (*steps, *self._preceding)
        return later

    def without_rows(self: _Same) -> _Same:
        """Return a copy without the user's rows, but with the same K̂, noise and account.

        Σ is written out, which takes N⁴/4 numbers. Parts that need the rows cannot be drawn.
        """
        bare = copy.copy(self)
        bare.noise = self.noise.written_out()
        bare._forget_rows()
        return bare

    def _forget_rows(self) -> None:  # noqa: B027
        """Drop every attribute that holds rows, without changing objects that others share."""

    def require_rows(self) -> None:
        """Raise `InputError` if these are observations `without_rows`."""
        if self._rows_forgotten:
            raise InputError("These observations were kept without their rows: make them anew.")

    def _blank(self: _Same) -> _Same:
        """Return a copy that is about to get other rows, and so has nothing cached."""
        part = copy.copy(self)
        vars(part).pop("noise", None)
        return part

    @abstractmethod
    def _build_noise(self) -> Noise: ...

    @abstractmethod
    def split(
        self, rng: np.random.Generator, fraction: float = 0.5
    ) -> tuple["Observations", "Observations"]:
        """Return two (nearly) independent parts, the first with a `fraction` of the information.

        Raises `InputError` if a part is degenerate. Never warns.
        """

    def subsample(self, rng: np.random.Generator, fraction: float = 0.5) -> "Observations":
        """Return the first part of a split, which may have any `fraction` between 0 and 1."""
        return self.split(rng, fraction)[0]

    @abstractmethod
    def working_variance(self, vectors: FloatArray) -> FloatArray:
        """Roughly the variance of √n vₐᵀK̂v_b for a ≠ b, were `vectors` the eigenvectors of K.

        N × N, symmetric and positive; the diagonal is not used. It sets the efficient weights and
        is asked for at every iteration, so it must be cheap. Standard errors do not rest on it.
        """

    def derived_tables(
        self, pairs: IntArray, weights: FloatArray, covariance: FloatArray, controls: BoolArray
    ) -> dict[str, pd.DataFrame]:
        """Tables that this process derives from an estimate of W, for `Results.tables`.

        `weights`, at the positions `pairs`, include any diagonal that was estimated and the
        `controls`. `covariance` is that of the estimates, and NaN where they have none.
        """
        return {}

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.size} nodes, n = {self.nobs}, {self.cov_type} noise>"


def split(
    observations: Observations, rng: np.random.Generator, fraction: float
) -> tuple[Observations, Observations]:
    """`Observations.split`, with an error that blames the split rather than the data."""
    try:
        return observations.split(rng, fraction)
    except InputError as error:
        raise InputError(
            f"The data cannot be split with this seed. In one part: {error}"
        ) from error
