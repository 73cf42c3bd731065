"""Fits that the R package stored in release 0.1, which held only the elements that R shows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from eigengraph.estimation.hypotheses import NO_MARKOV_TEST
from eigengraph.output.link_estimate import LinkEstimate

_UNCHANGED = (
    "nobs", "method", "estimator", "process", "cov_type", "normalization", "problem", "selection",
)  # fmt: skip


def first_release_fields(fit: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields of format 1 that such a fit knows, except the covariance.

    They are enough to test its weights and to describe them.
    """
    return {name: fit[name] for name in _UNCHANGED} | {
        "labels": _as_tuple(fit["nodes"]),
        "pairs": np.asarray(fit["support"], np.intp).reshape(2, -1).T - 1,
        "weights": np.atleast_1d(fit["weights"]).astype(float),
        "contrast": np.nan,
        "eigenvalues": np.zeros((0, 2)),
        "preparation": _as_tuple(fit["preparation"]),
        "link": None if fit["link"] is None else _link(fit["link"]),
    }


def _as_tuple(vector: Any) -> tuple[Any, ...]:
    """Return the elements of an R vector, which arrives as a scalar if it has only one."""
    return () if vector is None else tuple(np.atleast_1d(vector).tolist())


def _link(link: Mapping[str, Any]) -> LinkEstimate:
    """Return the power of f, with NaN for its unit and its further terms, which were not stored."""
    # The test of a Markov field has one degree of freedom for the power, and one for each term.
    df = link["markov_test"]["df"]
    terms = np.full(int(df) - 1 if df and df > 1 else 0, np.nan)
    scales = pd.Series(link["scales"])
    return LinkEstimate(link["power"], link["std_err"], terms, np.nan, scales, NO_MARKOV_TEST)
