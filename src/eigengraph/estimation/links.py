"""The family of links: log f(x) = log(1 + ax)/a + c₃x³ + c₄x⁴ + …"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.options import as_number, check_choice
from eigengraph.estimation.selection.linearisation import Derivatives
from eigengraph.graphs.functions import NAMED_POWERS, log_link

#: The bound on |a|. Beyond it, f is so bent that the power is hardly determined.
POWER_BOUND = 2.0
#: The most further terms: degrees 3 to 6, which suffice for an f with two bends.
MOST_TERMS = 4
#: Below this |a|, a derivative in a is taken from its Taylor series, to avoid cancellation.
_SMALL_POWER = 1e-4
#: A power or a step that differs by less is equal up to rounding.
_ROUNDING = 1e-9
#: The regression for the further terms stops after so many steps, or at a step of this size.
_NEWTON_STEPS, _NEWTON_TOLERANCE = 30, 1e-7


@dataclass(frozen=True)
class Link:
    """The block of the link f: the power a, if it is `free`, then the further terms c."""

    power: float
    free: bool = True
    terms: FloatArray = field(default_factory=lambda: np.zeros(0))
    bound: float = POWER_BOUND

    def __len__(self) -> int:
        return len(self.terms) + 1 if self.free else len(self.terms)

    def log(self, points: FloatArray) -> FloatArray:
        return log_link(points, self.power, self.terms)

    def slope(self, points: FloatArray) -> FloatArray:
        """Return the derivative of log f at these points."""
        slope = 1 / (1 + self.power * points)
        for degree, term in enumerate(self.terms, 3):
            slope += degree * term * points ** (degree - 1)
        return slope

    def power_slope(self, points: FloatArray) -> FloatArray:
        """Return the derivative of log f in the power, at these points."""
        product = self.power * points
        if abs(self.power) < _SMALL_POWER:
            return points**2 * (-1 / 2 + 2 * product / 3 - 3 * product**2 / 4)
        return (product / (1 + product) - np.log1p(product)) / self.power**2

    def derivatives(self, eigenvalues: FloatArray, logs: FloatArray) -> Derivatives:
        """Return the link's effect on K, of which it changes only the eigenvalues."""
        rows = eigenvalues ** np.arange(3, 3 + len(self.terms))[:, None]
        if self.free:
            rows = np.vstack([self.power_slope(eigenvalues), rows])
        return Derivatives([], rows)

    @property
    def at_bound(self) -> bool:
        return self.free and abs(self.power) >= self.bound

    def feasible_share(self, step: FloatArray) -> float:
        """Return the share of `step`, at most all of it, that keeps the power within its bound."""
        if not self.free or abs(step[0]) < _ROUNDING / 10:
            return 1.0
        return float(min((np.sign(step[0]) * self.bound - self.power) / step[0], 1.0))

    def moved(self, step: FloatArray) -> "Link":
        if not self.free:
            return self
        power = self.power + step[0]
        if abs(power) > self.bound - _ROUNDING:
            power = np.sign(power) * self.bound
        return Link(float(power), True, self.terms + step[1:], self.bound)

    def fitted_to(self, points: FloatArray, variances: FloatArray) -> "Link":
        """Return the link whose terms best make f proportional to `variances`.

        Both arrays have shape (N,). This is a gamma regression with a logarithmic link.
        """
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
        for _ in range(_NEWTON_STEPS):  # Newton's method, moving no log f by more than 1
            ratio = np.exp(np.clip(target - fitted, -20, 20))
            step = basis @ np.linalg.solve((basis.T * ratio) @ basis, (ratio - 1) @ basis)
            fitted += step / max(np.abs(step).max(), 1)
            if np.abs(step).max() < _NEWTON_TOLERANCE:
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
    """Return the family that a user's option `link` names."""
    if not isinstance(link, str):
        return Family(round(as_number(link, "link", -POWER_BOUND, POWER_BOUND), 8), 0)
    check_choice(link, "link", ("auto", "power", *NAMED_POWERS))
    return Family() if link == "auto" else Family(NAMED_POWERS.get(link), 0)
