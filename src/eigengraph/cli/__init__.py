"""The command line.

Each subcommand is a module with `add_arguments(parser)` and `run(args)`. None imports the
scientific stack until it runs, so that `--help` is quick.
"""

import argparse
import ast
import os
import re
import shlex
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from eigengraph import __version__
from eigengraph._utils.errors import EigengraphError
from eigengraph.cli.arguments import flag_of

_COMMANDS = {
    "fit": "recover a graph from a data file",
    "difference": "test whether two groups have the same graph",
    "compare": "run several methods on the same data",
    "identify": "check whether a graph can be recovered from eigenvectors alone",
    "simulate": "draw data from a known graph",
}

_FAILED, _USAGE, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 130, 141


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(**{**options, "allow_abbrev": False})

    def error(self, message: str) -> NoReturn:
        _say("error", f"{message} (see {self.prog} --help)")
        raise SystemExit(_USAGE)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    _write_any_label()
    args = argparse.Namespace()
    try:
        args = _parser().parse_args(argv)
        with warnings.catch_warnings():
            warnings.showwarning = lambda text, *_, **__: _say(
                "warning", _as_flags(str(text), args)
            )
            args.run(args)
        sys.stdout.flush()
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else _FAILED
    except KeyboardInterrupt:
        print("eigengraph: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except Exception as error:
        if os.environ.get("EIGENGRAPH_TRACEBACK"):
            raise
        _say("error", _as_flags(_describe(error), args))
        return _FAILED
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="eigengraph",
        description="Recover an undirected weighted graph W from data governed by an unknown f(W).",
        epilog="To start: eigengraph fit --example elnino",
    )
    parser.add_argument("--version", action="version", version=f"eigengraph {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, purpose in _COMMANDS.items():
        module = import_module(f"{__name__}.{name}")
        command = commands.add_parser(name, help=purpose, description=f"{purpose.capitalize()}.")
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _describe(error: Exception) -> str:
    if isinstance(error, EigengraphError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer columns or rows."
    return (
        f"Unexpected {type(error).__name__}: {error} "
        "(set EIGENGRAPH_TRACEBACK=1 for the details to put in a bug report)"
    )


def _as_flags(message: str, args: argparse.Namespace) -> str:
    """Return advice such as cov_type='hac' or exclude=['a', 'b'] as this command's flags."""

    def spell(match: re.Match[str]) -> str:
        name, value, truth = match.groups()
        if name not in args or (truth == "False" and name not in ("header", "ordinal")):
            return match[0]
        if truth:
            return flag_of(name if truth == "True" else f"no_{name}")
        return f"{flag_of(name)} {value if value.isalnum() else repr(value)}"

    def spell_list(match: re.Match[str]) -> str:
        if match[1] not in args:
            return match[0]
        names = ",".join(map(str, ast.literal_eval(match[2])))
        return f"{flag_of(match[1])} {shlex.quote(names)}"

    item = r"(?:'[^'\\\n]*'|0|[1-9]\d*)"
    message = re.sub(rf"(?<= )(\w+)=(\[{item}(?:, {item})*\])", spell_list, message)
    return re.sub(r"(?<= )(\w+)=(?:'([^']+)'|(True|False))(?!\))", spell, message)


def _say(kind: str, message: str) -> None:
    print(f"eigengraph: {kind}: {' '.join(message.split())}", file=sys.stderr)


def _write_any_label() -> None:
    """Write UTF-8 to files and pipes, and escapes for what a terminal cannot show."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
