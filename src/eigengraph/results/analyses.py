"""Further analyses of a graph, which join its methods paragraph when the user names them.

Results are frozen, so they cannot remember what was computed from them. Each analysis carries its
own account instead: an object as `analysis_account`, and a pandas object in `attrs`. There it is
JSON text, so that the object can still be written to any file, and R can hold it.
"""

import json
from collections.abc import Iterable
from typing import Any, TypeVar

import pandas as pd

from eigengraph._utils.errors import InputError
from eigengraph.account.steps import Account
from eigengraph.output.encoding import decode, encode

Labelled = TypeVar("Labelled", pd.Series, pd.DataFrame)


def as_text(account: Account) -> str:
    """Return an account as JSON."""
    return json.dumps(encode(account))


def from_text(text: str) -> Account:
    """Return the account that `as_text` wrote."""
    return tuple(decode(json.loads(text)))


def with_account(table: Labelled, account: Account) -> Labelled:
    """Attach to a series or a frame the account of how it was made, and return it."""
    table.attrs["account"] = as_text(account)
    return table


def account_of(analysis: Any) -> Account | None:
    """Return the account that an analysis carries, or None if this is no analysis."""
    if isinstance(analysis, pd.Series | pd.DataFrame):
        return from_text(analysis.attrs["account"]) if "account" in analysis.attrs else None
    return getattr(analysis, "analysis_account", None)


def extended(account: Account, analyses: Iterable[Any]) -> Account:
    """Return the account of a fit followed by the steps of its analyses, each of them once."""
    steps = list(account)
    for analysis in analyses:
        further = account_of(analysis)
        if further is None:
            raise InputError(
                "An analysis is what communities, centrality_differences, stability or "
                f"case_dropping returned. This {type(analysis).__name__} carries no such record."
            )
        said = {step.describe() for step in steps}
        steps += [step for step in further if step.describe() not in said]
    return tuple(steps)
