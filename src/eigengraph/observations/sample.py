"""The former home of `Sample`."""

from eigengraph.tables.sample import Sample

__all__ = ["Sample"]
