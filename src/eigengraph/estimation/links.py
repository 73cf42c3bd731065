"""The family of links: log f(x) = log(1 + ax)/a + c₃x³ + c₄x⁴ + …"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.options import as_number, check_choice
from eigengraph.estimation.selection.linearisation import Derivatives
from eigengraph.graphs.functions import NAMED_POWERS, log_link

POWER_BOUND = 2.0
MOST_TERMS = 4


@dataclass(frozen=True)
class Link:
    """The block of the link f: the power a, if it is `free`, then the further terms c."""

    power: float
    free: bool = True
    terms: FloatArray = field(default_factory=lambda: np.zeros(0))
    bound: float = POWER_BOUND

    def __len__(self) -> int:
        return self.free + len(self.terms)

    def log(self, points: FloatArray) -> FloatArray:
        return log_link(points, self.power, self.terms)

    def slope(self, points: FloatArray) -> FloatArray:
        """The derivative of log f."""
        slope = 1 / (1 + self.power * points)
        for degree, term in enumerate(self.terms, 3):
            slope += degree * term * points ** (degree - 1)
        return slope

    def power_slope(self, points: FloatArray) -> FloatArray:
        """The derivative of log f in the power."""
        product = self.power * points
        if abs(self.power) < 1e-4:
            return points**2 * (-1 / 2 + 2 * product / 3 - 3 * product**2 / 4)
        return (product / (1 + product) - np.log1p(product)) / self.power**2

    def derivatives(self, eigenvalues: FloatArray, logs: FloatArray) -> Derivatives:
        """The link changes only the eigenvalues of K, by the derivatives of log f."""
        rows = eigenvalues ** np.arange(3, 3 + len(self.terms))[:, None]
        if self.free:
            rows = np.vstack([self.power_slope(eigenvalues), rows])
        return Derivatives([], rows)

    @property
    def at_bound(self) -> bool:
        return self.free and abs(self.power) >= self.bound

    def feasible_share(self, step: FloatArray) -> float:
        """Return the share of `step`, at most all of it, that keeps the power within its bound."""
        if not self.free or abs(step[0]) < 1e-10:
            return 1.0
        return float(min((np.sign(step[0]) * self.bound - self.power) / step[0], 1.0))

    def moved(self, step: FloatArray) -> "Link":
        if not self.free:
            return self
        power = self.power + step[0]
        if abs(power) > self.bound - 1e-9:
            power = np.sign(power) * self.bound
        return Link(float(power), True, self.terms + step[1:], self.bound)

    def fitted_to(self, points: FloatArray, variances: FloatArray) -> "Link":
        """With the terms that best make f proportional to `variances`: a gamma regression."""
        if not len(self.terms):
            return self
        extent = np.abs(points).max() or 1.0
        degrees = np.r_[0, 3 : 3 + len(self.terms)]
        design = (points[:, None] / extent) ** degrees
        target = np.log(variances) - log_link(points, self.power, self.terms[:0])
        if not np.isfinite(target).all():
            return self
        basis = np.linalg.qr(design)[0]
        fitted = basis @ (target @ basis)
        for _ in range(30):  # Newton's method, in short steps
            ratio = np.exp(np.clip(target - fitted, -20, 20))
            step = basis @ np.linalg.solve((basis.T * ratio) @ basis, (ratio - 1) @ basis)
            fitted += step / max(np.abs(step).max(), 1)
            if np.abs(step).max() < 1e-7:
                break
        solution = np.linalg.lstsq(design, fitted, rcond=None)[0]
        return replace(self, terms=(solution / extent**degrees)[1:])

    def with_terms(self, count: int) -> "Link":
        return replace(self, terms=np.concatenate([self.terms, np.zeros(count)])[:count])


MARKOV = Link(-1.0, free=False)


@dataclass(frozen=True)
class Family:
    """The links that a fit may choose from: a fixed `power`, or any, with up to `terms` more."""

    power: float | None = None
    terms: int = MOST_TERMS

    @property
    def bound(self) -> float:
        """The bound on |a|. Missing edges and common factors would drive the default's beyond 1."""
        return 1.0 if self.terms else POWER_BOUND


def as_family(link: Any) -> Family:
    if not isinstance(link, str):
        return Family(round(as_number(link, "link", -POWER_BOUND, POWER_BOUND), 8), 0)
    check_choice(link, "link", ("auto", "power", *NAMED_POWERS))
    return Family() if link == "auto" else Family(NAMED_POWERS.get(link), 0)
