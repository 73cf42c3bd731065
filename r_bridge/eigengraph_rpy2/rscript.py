"""R beside this process: one Rscript that stays for later calls, and ends when Python does."""

import atexit
import os
import shutil
import subprocess
import threading
from collections import deque
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from eigengraph_rpy2.errors import RError
from eigengraph_rpy2.locations import CODE, find_rscript

_DONE = "eigengraph:done"


class _Worker:
    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        """Start afresh, as a forked child must: the running R is its parent's."""
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._setting: tuple[str, str | None] | None = None
        self._scratch = ""

    def exchange(self, request: bytes) -> bytes:
        with self._lock, TemporaryDirectory(prefix="eigengraph-") as folder:
            Path(folder, "request").write_bytes(request)
            try:
                self._ask(folder)
            except BaseException:  # after Ctrl-C too, R must not go on computing
                self.stop(patience=0)
                raise
            return Path(folder, "reply").read_bytes()

    def stop(self, patience: float = 2) -> None:
        process, self._process = self._process, None
        if process is None:
            return
        try:
            process.communicate(timeout=patience)  # R quits at the end of its input
        except subprocess.TimeoutExpired:
            process.kill()
            process.communicate()
        finally:
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _ask(self, folder: str) -> None:
        process = self._running()
        assert process.stdin is not None
        assert process.stdout is not None
        with suppress(OSError):  # if R has quit, its last words say why
            process.stdin.write(os.fsencode(folder) + b"\n")
            process.stdin.flush()
        last_words: deque[str] = deque(maxlen=8)
        for line in process.stdout:
            text = line.decode(errors="replace").strip()
            if text == _DONE:
                return
            last_words.append(text)
        said = " ".join(filter(None, last_words))
        raise RError(f"R quit with status {process.wait()}. {said}".strip(), "Rscript")

    def _running(self) -> "subprocess.Popen[bytes]":
        setting = find_rscript(), os.environ.get("R_LIBS")
        if self._process is None or self._process.poll() is not None or setting != self._setting:
            self.stop()
            self._setting = setting
            self._scratch = mkdtemp(prefix="eigengraph-")  # an R that is killed cannot clean up
            self._process = subprocess.Popen(
                [setting[0], str(CODE / "serve.R"), str(CODE), _DONE],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                # Under R CMD check, R_TESTS names a start-up file that is not meant for this R.
                env={**os.environ, "R_TESTS": "", "TMPDIR": self._scratch},
            )
        return self._process


_worker = _Worker()
exchange = _worker.exchange
atexit.register(_worker.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_worker.forget)
