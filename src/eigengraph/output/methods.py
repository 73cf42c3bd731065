"""A paragraph for the methods section of a paper: what was done to this table, and how."""

from eigengraph.account.steps import paragraph_of
from eigengraph.output.record import Record


def paragraph(results: Record) -> str:
    """Return the account of these results, followed by the works that it cites."""
    return paragraph_of(results.account)
