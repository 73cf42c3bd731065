"""The bridge's errors and warnings."""


class BridgeError(Exception):
    """Base class of the bridge's errors; by itself, an argument that cannot be used.

    Attributes
    ----------
    backend
        "rpy2" or "Rscript" if R was reached, else None.
    """

    def __init__(self, message: str, backend: str | None = None) -> None:
        super().__init__(message)
        self.backend = backend


class RUnavailableError(BridgeError):
    """R, rpy2 or an R package is missing. The message has the command that installs it."""


class RError(BridgeError):
    """R stopped. The message is R's own."""


class RWarning(UserWarning):
    """A warning that R gave."""
