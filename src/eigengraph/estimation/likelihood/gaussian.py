"""The Gaussian deviance of K = D f(W) D + LL′, and its derivatives."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph.estimation.blocks import Layout
from eigengraph.estimation.likelihood.factors import Factors
from eigengraph.estimation.likelihood.scales import Scales
from eigengraph.estimation.links import Link
from eigengraph.estimation.selection.eigenbasis import best_factor
from eigengraph.estimation.selection.linearisation import Derivatives, Linearisation
from eigengraph.estimation.selection.working_fit import WorkingFit
from eigengraph.estimation.settings import DENSE_NODES
from eigengraph.graphs.normalization import trace_constraint
from eigengraph.graphs.supports import entries, to_matrix
from eigengraph.observations.base import Observations

#: A wider range of log f leaves the smallest eigenvalues of K to rounding.
_WIDEST_LOG_RANGE = 30.0
#: Within this margin of the link's pole, f bends too fast for a straight step.
_NEAR_POLE = 0.5
#: Within this margin the model counts as beyond the pole; and a start is kept this far from it.
_AT_POLE, _LEAST_START_MARGIN = 1e-12, 1e-8
#: Where two eigenvalues' log f differ by about this little, a derivative replaces their quotient.
_CLOSE = 1e-5


class Block(Protocol):
    """Parameters of the likelihood other than the weights."""

    def __len__(self) -> int:
        """Return the number of parameters that scoring moves."""

    def moved(self, step: FloatArray) -> Any:
        """Return the block after a step in its parameters."""

    def derivatives(self, eigenvalues: FloatArray, logs: FloatArray) -> Derivatives:
        """Return their effect on K, given the eigenvalues of W and log f at each."""


@dataclass(frozen=True)
class Blocks:
    """The likelihood's blocks by name, in the order in which they follow the edges."""

    scales: Scales
    link: Link
    factors: Factors = field(default_factory=Factors)

    def by_name(self) -> dict[str, Block]:
        return vars(self)

    def sizes(self) -> dict[str, int]:
        return {name: len(block) for name, block in self.by_name().items()}

    def moved(self, step: FloatArray) -> "Blocks":
        layout = Layout(**self.sizes())
        return Blocks(**{n: block.moved(step[layout[n]]) for n, block in self.by_name().items()})


class GaussianFit(WorkingFit):
    """The likelihood at given weights and blocks.

    The discrepancy is the deviance, plus n log det of the sample correlation matrix. The level
    of the scales, the link's further terms and any hidden factors are profiled out here, since
    they are so strongly tied to the weights that joint steps would converge slowly.

    Parameters
    ----------
    margin
        If given, W is rescaled so that this is the least 1 + aλ; with `at_least`, only if it would
        otherwise be less.

    Attributes
    ----------
    values, vectors, logs
        The eigenvalues and eigenvectors of W, and log f at each eigenvalue.
    """

    def __init__(
        self,
        observations: Observations,
        pairs: IntArray,
        weights: FloatArray,
        blocks: Blocks,
        *,
        margin: float | None = None,
        at_least: bool = False,
    ) -> None:
        self.observations, self.pairs, self.weights = observations, pairs, weights
        self.blocks, self.discrepancy = blocks, np.inf
        scales = blocks.scales.values
        if not np.isfinite(weights).all() or not np.isfinite(scales).all() or scales.min() <= 0:
            return
        self.values, self.vectors = np.linalg.eigh(to_matrix(pairs, weights, observations.size))
        if margin is not None and self.margin < (margin if at_least else 1):
            factor = (1 - margin) / (1 - self.margin)
            self.weights, self.values = weights * factor, self.values * factor
        with np.errstate(all="ignore"):
            basis = self.vectors / scales[:, None]
            rotated = basis.T @ observations.operator @ basis
        all_seen = not blocks.factors.count and observations.blind is None
        if self.margin < _NEAR_POLE and self._is_markov_field(pairs) and all_seen:
            factor = best_factor(self.values, np.diag(rotated), observations.nobs)
            self.weights, self.values = self.weights * factor, self.values * factor
        if self.margin >= _AT_POLE:
            self._evaluate(basis, rotated)

    def _evaluate(self, basis: FloatArray, rotated: FloatArray) -> None:
        """Profile out the level of the scales and the link's terms, and set the discrepancy.

        `rotated` is K̂ in the `basis` D⁻¹U, for the eigenvectors U of W.
        """
        operator, scales = self.observations.operator, self.blocks.scales
        with np.errstate(all="ignore"):
            link = self.link.fitted_to(self.values, np.diag(rotated))
            self.logs = link.log(self.values)
            root = np.exp(-self.logs / 2)
            white = rotated * np.outer(root, root)
        if not (np.ptp(self.logs) < _WIDEST_LOG_RANGE and 0 < np.trace(white) < np.inf):
            return
        with np.errstate(divide="ignore", invalid="ignore"):
            factors, level, self.residual = self.blocks.factors.profiled(
                white, basis * root, self.observations
            )
        if not level > 0:
            return
        scales = Scales(scales.values * np.sqrt(level), scales.common)
        self.blocks = Blocks(scales, link, factors)
        log_units = np.log(scales.values**2 / np.diag(operator))
        log_determinant = self.logs.sum() + log_units.sum() + factors.log_volume
        self.discrepancy = float(self.observations.nobs * log_determinant)

    @property
    def link(self) -> Link:
        return self.blocks.link

    @property
    def other_sizes(self) -> dict[str, int]:
        return self.blocks.sizes()

    @property
    def n_profiled(self) -> int:
        return self.blocks.factors.n_parameters

    @property
    def loadings(self) -> FloatArray | None:
        """The N × r loadings of the hidden factors, if there are any."""
        if not self.blocks.factors.count:
            return None
        root = self.blocks.scales.values[:, None] * self.vectors * np.exp(self.logs / 2)
        return self.blocks.factors.loadings(root)

    @property
    def margin(self) -> float:
        """The least 1 + aλ, which is how far the spectrum is from the pole of the link."""
        return float(1 + min(self.link.power * self.values[0], self.link.power * self.values[-1]))

    def linearise(self, pairs: IntArray) -> Linearisation:
        edge_kernel, others, deviation = self._derivatives
        basis = self.vectors / self.blocks.scales.values[:, None]
        hidden = self.blocks.factors.directions
        if hidden is not None:
            root = np.exp(self.logs / 2)
            basis = basis - (basis / root) @ hidden @ (hidden.T * root)
        return Linearisation(
            vectors=self.vectors,
            basis=basis,
            deviation=deviation,
            residual=self.residual,
            kernels=[(pairs, edge_kernel), *others.kernels],
            diagonals=others.diagonals,
            nobs=self.observations.nobs,
            dense=self.observations.size <= DENSE_NODES,
            hidden=hidden,
            conditioning=self.margin**2,
        )

    @cached_property
    def _derivatives(self) -> tuple[FloatArray, Derivatives, FloatArray]:
        """The edges' kernel f[λₐ, λ_b]/√(fₐ f_b), the other blocks' derivatives, and √(fₐ f_b)."""
        gap, log_ratio = self.values[:, None] - self.values, self.logs[:, None] - self.logs
        slope = self.link.slope(self.values)
        distinct = np.abs(gap) > _CLOSE / (np.abs(slope)[:, None] + np.abs(slope) + 1)
        kernel = (slope[:, None] + slope) / 2
        np.divide(2 * np.sinh(log_ratio / 2), gap, out=kernel, where=distinct)
        parts = [b.derivatives(self.values, self.logs) for b in self.blocks.by_name().values()]
        others = Derivatives(
            [term for part in parts for term in part.kernels],
            np.vstack([part.diagonals for part in parts]),
        )
        root = np.exp(self.logs / 2)
        return kernel, others, np.outer(root, root)

    def moved(
        self, pairs: IntArray, weights: FloatArray, step: FloatArray | None = None
    ) -> "GaussianFit":
        if step is not None and self._is_markov_field(pairs):
            return self._moved_in_precision(pairs, weights, step)
        blocks = self.blocks if step is None else self.blocks.moved(step)
        margin = None
        if self.margin < _NEAR_POLE and blocks.link.power * self.link.power > 0:
            margin = self._predicted_margin(pairs, weights, blocks.link.power)
        return GaussianFit(self.observations, pairs, weights, blocks, margin=margin)

    def _is_markov_field(self, pairs: IntArray) -> bool:
        fixed = self.link.power == -1 and not len(self.link)
        return fixed and not self.blocks.scales.common and (pairs[:, 0] != pairs[:, 1]).all().item()

    def _moved_in_precision(
        self, pairs: IntArray, weights: FloatArray, step: FloatArray
    ) -> "GaussianFit":
        """Take a step of a Markov field along a straight line in the inverse of K.

        The deviance is convex there, so scoring is Newton's method and converges from any start.
        """
        scale_steps = step[Layout(**self.other_sizes)["scales"]]
        present = entries(to_matrix(self.pairs, self.weights, len(scale_steps)), pairs)
        # The inverse is D⁻¹(I − W)D⁻¹. To first order, a step s in log D multiplies its diagonal
        # by 1 − 2sᵢ, and takes (sᵢ + sⱼ) Wᵢⱼ from each weight. Then scale the diagonal back to 1.
        weights = weights - present * scale_steps[pairs].sum(axis=1)
        with np.errstate(invalid="ignore", divide="ignore"):
            root = np.sqrt(1 - 2 * scale_steps)
            weights = weights / root[pairs].prod(axis=1)
            scales = Scales(self.blocks.scales.values / root)
        return GaussianFit(self.observations, pairs, weights, replace(self.blocks, scales=scales))

    def _predicted_margin(self, pairs: IntArray, weights: FloatArray, power: float) -> float | None:
        """Return the margin at which f's extreme value changes as the linear model predicts.

        Near the pole a straight step would overshoot it, and scoring would crawl. Holding W to
        this margin bends the step, to second order only, along the pole.
        """
        near = np.flatnonzero(1 + self.link.power * self.values < _NEAR_POLE)
        values, vectors = self.values[near], self.vectors[:, near]
        matrix = to_matrix(pairs, weights, len(vectors))
        shift = np.einsum("ia,ia->a", vectors, matrix @ vectors) - values
        plain = Link(self.link.power)
        logs = plain.log(values) + plain.slope(values) * shift
        logs += plain.power_slope(values) * (power - plain.power)
        exponent = np.min(power * logs)
        return float(np.exp(exponent)) if exponent < 0 else None

    def on(self, pairs: IntArray) -> "GaussianFit":
        """Return the model on another support, shrunk if it would come nearer to the pole."""
        weights = entries(to_matrix(self.pairs, self.weights, len(self.values)), pairs)
        margin = min(self.margin, _NEAR_POLE)
        return GaussianFit(
            self.observations, pairs, weights, self.blocks, margin=margin, at_least=True
        )

    def with_blocks(self, **changes: Any) -> "GaussianFit":
        """Return the same weights with other blocks, shrunk if they would pass the new pole."""
        return self._rebuilt(self.observations, replace(self.blocks, **changes))

    def refitted_to(self, observations: Observations) -> "GaussianFit":
        return self._rebuilt(observations, self.blocks)

    def _rebuilt(self, observations: Observations, blocks: Blocks) -> "GaussianFit":
        power = blocks.link.power
        extreme_logs = Link(self.link.power).log(self.values[[0, -1]])
        margin = (
            max(float(np.exp(np.min(power * extreme_logs))), _LEAST_START_MARGIN) if power else None
        )
        return GaussianFit(
            observations, self.pairs, self.weights, blocks, margin=margin, at_least=True
        )

    @cached_property
    def power_is_unidentified(self) -> bool:
        """Whether any power fits as well as another, as on separate complete graphs."""
        loops = self.pairs[:, 0] == self.pairs[:, 1]
        edges = self.pairs[~loops & (self.weights != 0)]
        if not self.link.free or not len(edges):
            return self.link.free
        if self.blocks.scales.common and not loops.any():
            return False
        neighbours = to_matrix(edges, True, self.observations.size)
        np.fill_diagonal(neighbours, True)
        clique = neighbours.argmax(axis=1)  # names the clique of each node, if they are cliques
        return bool((neighbours == (clique[:, None] == clique)).all())

    def constraints(self) -> FloatArray:
        layout = self.layout
        rows = layout.embed("edges", trace_constraint(self.pairs, self.observations.size))
        if not self.power_is_unidentified:
            return rows
        return np.vstack([rows, layout.embed("link", np.eye(len(self.link)))])

    def feasible_share(self, step: FloatArray) -> float:
        return self.link.feasible_share(step[self.layout["link"]])

    def active_bounds(self) -> FloatArray:
        if not self.link.at_bound:
            return super().active_bounds()
        return self.layout.embed("link", np.eye(1, len(self.link)))

    def held(self) -> BoolArray:
        held = super().held()
        if self.link.free:
            held[self.layout["link"].start] = True  # the power
        return held
