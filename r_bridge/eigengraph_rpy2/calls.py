"""One call to R, by whichever way reaches it."""

import warnings
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from eigengraph_rpy2 import embedded, rscript, wire
from eigengraph_rpy2.errors import BridgeError, RError, RUnavailableError, RWarning
from eigengraph_rpy2.locations import find_rscript

Backend = Literal["auto", "rpy2", "Rscript"]
FloatArray = NDArray[np.float64]
BoolArray = NDArray[np.bool_]


@dataclass(frozen=True, eq=False, kw_only=True)
class Answer:
    """What every answer from R tells.

    Attributes
    ----------
    backend
        The way that reached R: "rpy2" or "Rscript".
    seconds
        The time that the work took inside R, without loading R or its packages.
    version
        The package that did the work and R, as in "huge 1.3.5 (R 4.2.2)".
    """

    backend: str
    seconds: float
    version: str


def call(
    task: str, seed: int | None, backend: Backend, **arguments: Any
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The values that a task of `R/tasks.R` returns, and the fields of its `Answer`."""
    if seed is not None and not (isinstance(seed, Real) and abs(seed) < 2**31 and seed % 1 == 0):
        raise BridgeError(f"R's seed must be a whole number below 2**31, not {seed!r}.")
    request = wire.encode({".task": task, ".seed": seed, **arguments})
    way = _choose(backend)
    reply = wire.decode((embedded if way == "rpy2" else rscript).exchange(request))
    if ".missing" in reply:
        package = reply[".missing"][0]
        raise RUnavailableError(
            f"The R package {package} is not installed. "
            f'Install it in R with `install.packages("{package}")`.',
            way,
        )
    package = reply[".package"][0]
    for message in reply[".warnings"]:
        warnings.warn(f"{package}: {_one_line(message)}", RWarning, stacklevel=3)
    if ".error" in reply:
        raise RError(f"{package} stopped: {_one_line(reply['.error'][0])}", way)
    seconds, version = float(reply[".seconds"][0]), reply[".version"][0]
    return reply, {"backend": way, "seconds": seconds, "version": version}


def installed_version(package: str) -> str | None:
    """The `version` that an answer of this package would have, or None without it or without R."""
    try:
        reply, _ = call("installed_version", None, "Rscript", name=package)
    except BridgeError:
        return None
    return reply["version"][0] if "version" in reply else None


def as_matrix(values: Any, name: str) -> FloatArray:
    """Finite numbers in at least two columns. R's compiled code does not check for itself."""
    try:
        matrix = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise BridgeError(f"{name} must hold numbers only: {error}.") from error
    if matrix.ndim != 2 or min(matrix.shape) < 2:
        raise BridgeError(f"{name} must have at least two rows and two columns.")
    if not np.isfinite(matrix).all():
        raise BridgeError(f"{name} holds missing or infinite values.")
    return matrix


def as_table(values: Any) -> FloatArray:
    table = as_matrix(values, "The table")
    constant = np.flatnonzero(np.ptp(table, axis=0) == 0)
    if len(constant):
        raise BridgeError(f"The table is constant in its columns {constant.tolist()}.")
    return table


def as_positive(values: Any, name: str, *, zero: bool = False) -> FloatArray:
    """One or more finite numbers above zero, or also at zero."""
    numbers = np.atleast_1d(values)
    if numbers.dtype.kind in "iuf" and numbers.ndim == 1 and len(numbers):
        signs = numbers >= 0 if zero else numbers > 0
        if np.all(signs & np.isfinite(numbers)):
            return numbers.astype(float)
    wanted = "zero or a positive number" if zero else "a positive number"
    raise BridgeError(f"{name} must be {wanted}, not {values!r}.")


def check_choice(value: Any, name: str, choices: tuple[Any, ...]) -> None:
    if value not in choices:
        raise BridgeError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def _choose(backend: Backend) -> str:
    check_choice(backend, "backend", ("auto", "rpy2", "Rscript"))
    find_rscript()  # without R, say so rather than blame rpy2
    if backend == "Rscript":
        return "Rscript"
    obstacle = embedded.obstacle()
    if obstacle is not None and backend == "rpy2":
        raise RUnavailableError(f"{obstacle} The backend 'Rscript' needs no rpy2.")
    return "rpy2" if obstacle is None else "Rscript"


def _one_line(message: str) -> str:
    return " ".join(message.split())
