"""R inside this process, through rpy2's low-level interface."""

import logging
import os
import sys
import threading
from functools import cache
from typing import Any

import numpy as np

from eigengraph_rpy2.locations import CODE

_INSTALL = (
    'Install it with `pip install "rpy2<3.6"` for R before 4.5, or `pip install --upgrade rpy2` '
    "for a later R."
)


def obstacle() -> str | None:
    """Why rpy2 cannot serve this call, or None if it can. Starts R where that is safe."""
    if "rpycall" in sys.modules:  # reticulate's own built-in module
        return "rpy2 is not safe in a Python that R itself is running."
    if threading.current_thread() is not threading.main_thread():
        return "rpy2 is only safe in the main thread."
    loaded = _load()
    return loaded if isinstance(loaded, str) else None


def exchange(request: bytes) -> bytes:
    from rpy2.rinterface import ByteSexpVector

    reply = _load()(ByteSexpVector.from_memoryview(memoryview(request)))
    return np.asarray(reply).tobytes()


@cache
def _load() -> Any:
    """The R function that answers requests, or the reason why there is none."""
    home = os.environ.get("R_HOME")
    if home and not os.path.isdir(os.path.join(home, "library", "base")):
        return f"R_HOME is {home!r}, which holds no R."  # starting it would end the process
    logger = logging.getLogger("rpy2")
    level, libraries = logger.level, os.environ.get("LD_LIBRARY_PATH")
    logger.setLevel(logging.CRITICAL)
    try:
        from rpy2 import rinterface

        rinterface.initr()
        base = rinterface.baseenv
        base["loadNamespace"]("stats")  # fails where the linker cannot find R's libraries
        make = base["eval"](base["parse"](str(CODE / "bridge.R")), base)
        return make(str(CODE))
    except Exception as error:  # a release made for another R fails with errors of many kinds
        missing = isinstance(error, ModuleNotFoundError) and error.name == "rpy2"
        cause = "is not installed" if missing else f"cannot load this R ({str(error).strip()})"
        return f"rpy2 {cause}. {_INSTALL}"
    finally:
        logger.setLevel(level)
        # rpy2 exports R's library path, under which a worker may load another Python's libpython.
        os.environ["LD_LIBRARY_PATH"] = libraries or ""
        if libraries is None:
            del os.environ["LD_LIBRARY_PATH"]
