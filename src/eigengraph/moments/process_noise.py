"""OLD NAMES."""

from eigengraph.noise.chain import ChainNoise
from eigengraph.noise.regression import RegressionNoise

__all__ = ["ChainNoise", "RegressionNoise"]
