"""Observations: an estimate of the operator K, and its noise."""
