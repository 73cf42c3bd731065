"""Evaluating a link f on the spectrum of W."""

from typing import Any

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing

#: The links that have a name, each with its power a in f(x) = (1 + ax)^(1/a).
NAMED_POWERS = {
    "markov": -1.0,
    "sar": -0.5,
    "heat": 0.0,
    "exp": 0.0,
    "moving_average": 0.5,
    "linear": 1.0,
}


def link_values(link: Any, eigenvalues: FloatArray) -> FloatArray:
    """Return f at each eigenvalue.

    `link` is a function, a power a for f(x) = (1 + ax)^(1/a), or one of the `NAMED_POWERS`.
    """
    if isinstance(link, str):
        link = NAMED_POWERS.get(link, link)
    with np.errstate(all="ignore"):
        if callable(link):
            values = _call(link, eigenvalues)
        elif isinstance(link, int | float | np.number) and not isinstance(link, bool):
            values = np.exp(np.log1p(link * eigenvalues) / link if link else eigenvalues)
        else:
            raise InputError(
                f"link must be a function, a power or one of {listing(NAMED_POWERS)}, not {link!r}."
            )
    if not np.isfinite(values).all():
        point = eigenvalues[~np.isfinite(values)][0]
        raise InputError(
            f"The link is not finite at the eigenvalue {point:.4g} of W. Scale W down."
        )
    return values


def _call(link: Any, eigenvalues: FloatArray) -> FloatArray:
    # One point at a time, so that math.exp and functions with branches work too.
    values = np.array([link(point) for point in eigenvalues])
    if values.shape != eigenvalues.shape or values.dtype.kind not in "iuf":
        raise InputError("The link must return one real number for each eigenvalue of W.")
    return values.astype(float)


def log_link(points: FloatArray, power: float, terms: FloatArray) -> FloatArray:
    """Return log f at the points, for the power a and the further terms c."""
    value = points if power == 0 else np.log1p(power * points) / power
    return value + points**3 * np.polyval(terms[::-1], points) if len(terms) else value
