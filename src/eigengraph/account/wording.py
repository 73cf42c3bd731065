"""The grammar that the steps' sentences share."""

from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    """Return "1 edge" or "2 edges", for a noun whose plural ends in s."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def joined(parts: Sequence[str]) -> str:
    """Return "a", "a and b" or "a, b and c"."""
    if len(parts) < 2:
        return "".join(parts)
    return f"{', '.join(parts[:-1])} and {parts[-1]}"
