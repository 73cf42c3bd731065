"""The public models: they check options, run the estimators and return results."""
