"""Estimates of K̂ from plain, incomplete and ordinal rows, series and chains, on arrays alone."""
