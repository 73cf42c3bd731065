"""A table whose nodes may be in its rows."""

from dataclasses import dataclass

from eigengraph.account.steps import Finding
from eigengraph.diagnostics.correlations import Correlations
from eigengraph.tables.layouts import TRANSPOSED_ADVICE
from eigengraph.tables.refusals import looks_transposed
from eigengraph.tables.sample import Sample


@dataclass(frozen=True)
class LooksTransposed(Finding):
    """The table has fewer than 50 rows, and at least five times as many columns."""

    rows: int
    columns: int

    def warning(self) -> str:
        return f"The table has far more columns than rows. {TRANSPOSED_ADVICE}"


def nodes_in_rows(sample: Sample, correlations: Correlations) -> Finding | None:
    """Look for far more columns than rows, which is usual only in a composition."""
    if looks_transposed(sample.table) and not sample.blocks:
        return LooksTransposed(*sample.table.shape)
    return None
