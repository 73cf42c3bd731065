"""Small pieces that the subcommands' parsers share."""

import argparse
from collections.abc import Iterable
from typing import Any


def add_option(group: Any, name: str, **settings: Any) -> None:
    """Add `--some-name` for the Python option `some_name`, which is accepted as written too.

    The default is None, so that the Python function's own default applies.
    """
    group.add_argument(flag_of(name), **{"dest": name, "default": None, **settings})
    if "_" in name:
        hidden = {**settings, "dest": name, "default": argparse.SUPPRESS, "help": argparse.SUPPRESS}
        group.add_argument(f"--{name}", **hidden)


def add_flag(group: Any, name: str, help: str) -> None:
    """Add an option that takes no value and stands for `name=True`."""
    add_option(group, name, action="store_true", help=help)


def add_names(group: Any, name: str, help: str) -> None:
    """Add an option that takes a list, with commas or by being repeated."""
    add_option(group, name, type=comma_list, action="extend", metavar="A,B", help=help)


def add_self_loops(group: Any) -> None:
    help = "allow self-loops at these nodes, or at all"
    add_option(
        group, "self_loops", nargs="?", const=True, type=comma_list, metavar="A,B", help=help
    )


def given_self_loops(args: argparse.Namespace, labels: Iterable[Any]) -> dict[str, Any]:
    """The option `self_loops`, if it was set, with its names matched to the labels."""
    if not isinstance(args.self_loops, list):
        return given(args, ["self_loops"])
    return {"self_loops": matched(args.self_loops, labels)}


def matched(names: Iterable[str], labels: Iterable[Any]) -> list[Any]:
    """Return the labels that these names spell. A name that spells none is left as it is."""
    by_text = {str(label): label for label in labels}
    return [by_text.get(name, name) for name in names]


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def given(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """The options among `names` that the user set."""
    return {name: getattr(args, name) for name in names if getattr(args, name, None) is not None}


def name_or_number(text: str) -> str | float:
    """An argument type: a number, or a name that is checked where it is used."""
    try:
        return float(text)
    except ValueError:
        return text


def comma_list(text: str) -> list[str]:
    """An argument type: names separated by commas, in double quotes if they hold one."""
    import csv

    return [name.strip() for name in next(csv.reader([text], skipinitialspace=True), [])]
