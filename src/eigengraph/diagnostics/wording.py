"""Phrases that several findings use."""

from collections.abc import Sequence

#: A warning names this many things, and counts the rest.
_MOST_NAMED = 4


def some_of(phrases: Sequence[str]) -> str:
    """Return the first few of these phrases, which may hold commas, as one list."""
    rest = f"; and {len(phrases) - _MOST_NAMED} more" if len(phrases) > _MOST_NAMED else ""
    return "; ".join(phrases[:_MOST_NAMED]) + rest
