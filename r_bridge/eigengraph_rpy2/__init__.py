"""Run R packages from Python: arrays in, arrays out."""
