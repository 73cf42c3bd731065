"""The log-likelihood of new rows under a fit."""

from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.output.record import Record
from eigengraph.results.fitted import covariance
from eigengraph.tables.table import as_frame, as_table


def mean_log_likelihood(record: Record, rows: Any) -> float:
    """Return the mean Gaussian log-density of the rows under the fitted model."""
    if record.process != "covariance":
        raise InputError(f"score needs a fit to a covariance, not to this {record.process}.")
    if record.latent:
        raise InputError(
            "score needs numeric columns. This fit is of the latent variables behind ordinal ones."
        )
    values = _matching_values(record, rows)
    centred = values - (values.mean(axis=0) if record.means is None else record.means)
    try:
        root = np.linalg.cholesky(covariance(record))
    except np.linalg.LinAlgError as error:
        raise InputError("The fitted covariance is singular, so rows have no density.") from error
    squares = np.sum(solve_triangular(root, centred.T, lower=True) ** 2) / len(values)
    return float(-(len(root) * np.log(2 * np.pi) + squares) / 2 - np.log(np.diag(root)).sum())


def _matching_values(record: Record, rows: Any) -> FloatArray:
    """Return the new rows as complete numbers, with their columns in the order of the nodes."""
    frame, labels = as_frame(rows, "The new rows"), list(record.labels)
    unlabelled = frame.columns.tolist() == list(range(frame.shape[1]))
    if unlabelled and frame.shape[1] == len(labels) and set(frame.columns) != set(labels):
        frame = frame.set_axis(labels, axis=1)
    missing = [label for label in labels if label not in frame.columns]
    if missing:
        raise InputError(f"The new rows lack the columns {listing(missing)}.")
    if record.means is None and len(frame) < 2:
        raise InputError("This fit knows no means, so score needs several rows to centre them.")
    table = as_table(frame, columns=labels)
    table.require_complete("Leave the incomplete rows out of the score.")
    return table.values
