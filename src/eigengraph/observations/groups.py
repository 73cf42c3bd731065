"""The former home of `differences`."""

from eigengraph.tables.groups import differences

__all__ = ["differences"]
