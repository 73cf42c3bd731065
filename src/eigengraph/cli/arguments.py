"""Small pieces that the subcommands' parsers share."""

import argparse
from collections.abc import Iterable
from typing import Any


def add_option(group: Any, name: str, **settings: Any) -> None:
    """Add `--some-name` for the Python option `some_name`, which is accepted as written too.

    The default is None, so that the Python function's own default applies.
    """
    flag = "--" + name.replace("_", "-")
    group.add_argument(flag, **{"dest": name, "default": None, **settings})
    if "_" in name:
        hidden = {**settings, "dest": name, "default": argparse.SUPPRESS, "help": argparse.SUPPRESS}
        group.add_argument(f"--{name}", **hidden)


def given(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """The options among `names` that the user set."""
    return {name: getattr(args, name) for name in names if getattr(args, name, None) is not None}


def comma_list(text: str) -> list[str]:
    """An argument type: names separated by commas, in double quotes if they hold one."""
    import csv

    return [name.strip() for name in next(csv.reader([text], skipinitialspace=True), [])]
