"""R inside this process, through rpy2's low-level interface."""

import atexit
import logging
import os
import shutil
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from eigengraph_rpy2.locations import CODE

# rpy2 3.6 needs R 4.5, and only from 3.6.7 does it do without the entry points that R 4.6 hides.
_INSTALL = (
    'Install it with `pip install "rpy2>=3.6.7"` for R 4.5 or later, or with '
    '`pip install "rpy2<3.6"` for an earlier R, except on Windows.'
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

    with _interruptible():
        reply = _load()(ByteSexpVector.from_memoryview(memoryview(request)))
    return np.asarray(reply).tobytes()


@contextmanager
def _interruptible() -> Iterator[None]:
    """Stop R if a signal's handler raises, as Ctrl-C's does, and then raise that exception here.

    While R computes, Python's handlers run only inside rpy2's callbacks, which swallow exceptions.
    """
    from rpy2.rinterface_lib import callbacks

    found = {number: signal.getsignal(number) for number in signal.valid_signals()}
    handlers: dict[int, Any] = {number: each for number, each in found.items() if callable(each)}
    process_events = callbacks.processevents
    raised: list[BaseException] = []
    stop_r = False

    def hold_back(number: int, frame: Any) -> None:
        nonlocal stop_r
        try:
            handlers[number](number, frame)
        except BaseException as exception:
            raised.append(exception)
            stop_r = True

    def tell_r() -> None:
        nonlocal stop_r
        if stop_r:
            stop_r = False  # only once, so that R can clean up
            raise KeyboardInterrupt  # which rpy2 turns into an interrupt of R
        process_events()

    try:
        callbacks.processevents = tell_r
        for number in handlers:
            signal.signal(number, hold_back)
        yield
    finally:
        callbacks.processevents = process_events
        for number, handler in handlers.items():
            if signal.getsignal(number) is hold_back:  # a handler may have set another
                signal.signal(number, handler)
        if raised:
            raise raised[0] from None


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

        if not rinterface.embedded.isinitialized():
            _start(rinterface)
        base = rinterface.baseenv
        with _interruptible():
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


def _start(rinterface: Any) -> None:
    """Start R as Rscript does: with an empty workspace, and leaving nothing behind."""
    embedded = rinterface.embedded
    embedded.set_initoptions((*embedded.get_initoptions(), "--no-restore"))
    on_ctrl_c = signal.getsignal(signal.SIGINT)
    try:
        with warnings.catch_warnings():
            # R sets its own variables, such as its temporary folder, whatever the process had.
            warnings.filterwarnings("ignore", "Environment variable .* redefined by R")
            rinterface.initr()
    finally:
        if on_ctrl_c is not None:  # rpy2 puts Python's default in its place
            signal.signal(signal.SIGINT, on_ctrl_c)
    atexit.register(_remove, rinterface.baseenv["tempdir"]()[0], os.getpid())


def _remove(folder: str, owner: int) -> None:
    if os.getpid() == owner:  # a forked child shares its parent's folder
        shutil.rmtree(folder, ignore_errors=True)
