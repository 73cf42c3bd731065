"""Communities and differences of centrality, and the accounts that R keeps of such analyses."""

from types import SimpleNamespace
from typing import Any

from eigengraph_r_stored import restore

from eigengraph.results.analyses import from_text


def communities(fit: Any, seed: int) -> dict[str, Any]:
    found = restore(fit).communities(seed)
    return {"numbers": found, "account": found.attrs["account"]}


def centrality_differences(fit: Any, options: Any) -> dict[str, Any]:
    table = restore(fit).centrality_differences(**options)
    return {"table": table, "account": table.attrs["account"]}


def methods_paragraph(fit: Any, analyses: Any = ()) -> str:
    return restore(fit).methods_paragraph(*_as_analyses(analyses))


def report(fit: Any, file: str, options: Any, analyses: Any) -> None:
    restore(fit).report(file, **options, analyses=_as_analyses(analyses))


def _as_analyses(accounts: list[str]) -> list[SimpleNamespace]:
    return [SimpleNamespace(analysis_account=from_text(text)) for text in accounts]
