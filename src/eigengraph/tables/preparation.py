"""The former home of `prepare`."""

from eigengraph.observations.preparation import prepare

__all__ = ["prepare"]
