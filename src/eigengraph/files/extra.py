"""The libraries of the extra "formats", which only some files need."""

import sys
from importlib import import_module
from typing import Any

from eigengraph._utils.errors import InputError


def import_extra(module: str, reason: str) -> Any:
    """Return a module, or say how to install it into this very Python, which R may have chosen."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{reason}, and reading it needs the package {module}. Install it with "
            f"`{sys.executable} -m pip install {module}`, or install eigengraph's extra 'formats'."
        ) from error
