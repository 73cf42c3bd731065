"""Run the examples of one page, in an empty folder, and keep what they print and draw.

The Python blocks and the commands run first, in order and with shared variables. The R blocks
follow in one R process, and see the files that the others wrote. A page is run again only when its
examples, the package or a Python library has changed.
"""

import doctest
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import textwrap
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path

from .pages import Example

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
STORE = ROOT / "build" / "examples"

#: The width of the site's code blocks, in characters.
WIDTH = 100


@dataclass(frozen=True)
class Output:
    """What one example gave. `skipped` says why it was not run, if it was not."""

    text: str = ""
    figures: tuple[Path, ...] = ()
    error: str = ""
    skipped: str = ""


def outputs_of(name: str, examples: list[Example]) -> list[Output]:
    """Return an output for each example of the page `name`, from an earlier run if that holds."""
    lacking = _lacking_for_r(examples)
    runnable = {
        number: example
        for number, example in enumerate(examples)
        if not (lacking and example.language == "r")
    }
    folder = STORE / name
    key = _digest([_software(), *(f"{n} {e.language} {e.code}" for n, e in runnable.items())])
    key_file = folder / "key"
    if not key_file.exists() or key_file.read_text() != key:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        _run(runnable, folder)
    outputs = [
        _read_output(folder, number) if number in runnable else Output(skipped=lacking)
        for number in range(len(examples))
    ]
    if not any(map(fault_of, examples, outputs)):
        key_file.write_text(key)
    return outputs


def fault_of(example: Example, output: Output) -> str:
    """Return how an output differs from what the page promises, or an empty string."""
    if output.skipped:
        return output.skipped if os.environ.get("EIGENGRAPH_REQUIRE_R") == "1" else ""
    if output.error and not example.fails:
        return f"The example failed:\n{output.text}\n{output.error}"
    if example.fails and not output.error:
        return "The example is marked to fail, but it ran."
    if example.quoted_output is not None:
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        if not doctest.OutputChecker().check_output(example.quoted_output, output.text, flags):
            return f"The output that the page quotes is out of date. It is now:\n{output.text}"
    return ""


def _run(examples: dict[int, Example], folder: Path) -> None:
    """Leave `N.txt`, `N.error` and the figures `N-*` in the folder, for each example's number N."""
    environment = os.environ | {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "MPLBACKEND": "agg",
        "COLUMNS": str(WIDTH),
        "PYTHONUTF8": "1",
        "PYTHONUNBUFFERED": "1",
        "RETICULATE_PYTHON": sys.executable,
    }
    in_python = [(n, e.language, e.code) for n, e in examples.items() if e.language != "r"]
    in_r = {n: e.code for n, e in examples.items() if e.language == "r"}
    commands = []
    if in_python:
        (folder / "examples.json").write_text(json.dumps(in_python), encoding="utf-8")
        commands.append([sys.executable, HERE / "in_python.py", folder])
    if in_r:
        for number, code in in_r.items():
            (folder / f"{number}.R").write_text(code, encoding="utf-8")
        commands.append(["Rscript", HERE / "in_r.R", folder, _r_library(), *map(str, in_r)])
    with tempfile.TemporaryDirectory() as empty:
        for command in commands:
            subprocess.run(
                command, cwd=empty, env=environment | {"PWD": empty}, stdin=subprocess.DEVNULL
            )


def _read_output(folder: Path, number: int) -> Output:
    text_file, error_file = folder / f"{number}.txt", folder / f"{number}.error"
    if not text_file.exists():
        return Output(error="The process ended before this example did.")
    return Output(
        text=_wrap_prose(text_file.read_text(encoding="utf-8")),
        figures=tuple(sorted(folder.glob(f"{number}-*"))),
        error=_wrap_prose(error_file.read_text(encoding="utf-8")) if error_file.exists() else "",
    )


def _wrap_prose(text: str) -> str:
    """Break long sentences, as a terminal would. The lines of a table stay whole."""
    lines = []
    for line in text.strip("\n").splitlines():
        is_table = "  " in line or " " not in line
        lines.append(line.rstrip() if is_table else textwrap.fill(line, WIDTH))
    return "\n".join(lines)


def _lacking_for_r(examples: list[Example]) -> str:
    """Return why the page's R examples cannot be run here, or an empty string."""
    code = "".join(example.code for example in examples if example.language == "r")
    if not code:
        return ""
    if shutil.which("Rscript") is None:
        return "R is not installed"
    named = re.findall(r'library\((\w+)\)|(\w+)::|package = "(\w+)"', code)
    needed = {"reticulate", *("".join(groups) for groups in named)} - {"eigengraph"}
    missing = sorted(needed - _r_packages())
    return f"R lacks {' and '.join(missing)}" if missing else ""


@cache
def _r_packages() -> set[str]:
    listing = ["Rscript", "-e", "cat(.packages(all.available = TRUE))"]
    return set(subprocess.run(listing, capture_output=True, text=True).stdout.split())


@cache
def _r_library() -> Path:
    """Install the clone's R package in a library of its own, and return that."""
    library = STORE / "r-library"
    library.mkdir(parents=True, exist_ok=True)
    install = ["R", "CMD", "INSTALL", "--no-docs", "--no-byte-compile", f"--library={library}"]
    done = subprocess.run([*install, ROOT / "r_bridge/rpackage"], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"The R package could not be installed:\n{done.stderr}")
    return library


@cache
def _software() -> str:
    """Return a digest of what decides an output besides the example itself."""
    folders = [ROOT / "src", ROOT / "r_bridge", HERE]
    files = sorted(f for folder in folders for f in folder.rglob("*") if f.suffix in (".py", ".R"))
    versions = sorted(f"{library.name} {library.version}" for library in metadata.distributions())
    has_r = str(shutil.which("Rscript"))
    return _digest([*(file.read_text(encoding="utf-8") for file in files), *versions, has_r])


def _digest(texts: list[str]) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()
