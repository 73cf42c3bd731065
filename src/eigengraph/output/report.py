"""One HTML page with the summary, diagnostics and plots. It loads nothing and runs nothing."""

import base64
import math
import warnings
from collections.abc import Iterator
from html import escape
from typing import Any

import matplotlib as mpl
import pandas as pd

from eigengraph._utils.text import printable
from eigengraph._utils.version import __version__
from eigengraph._utils.writing import File, check_writable, write_file
from eigengraph.account.steps import findings_of, warnings_of
from eigengraph.output.plots import figures
from eigengraph.output.plots.estimates import plot
from eigengraph.output.record import Record, View
from eigengraph.output.summary import summarize

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: white;
       max-width: 58rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h2 { border-bottom: 1px solid #ccc; margin-top: 2.2rem }
figure { margin: 1.5rem 0; text-align: center; break-inside: avoid }
img { max-width: 100% }
figcaption, footer { color: #555; font-size: .9rem }
footer { margin-top: 3rem }
.wide { overflow-x: auto }
table { border-collapse: collapse; margin: 1rem 0; font-size: .9rem;
        font-variant-numeric: tabular-nums; border-block: 1px solid #888 }
caption { font-weight: 600; text-align: left }
th, td { padding: .15rem .7rem; text-align: right; white-space: nowrap }
th { font-weight: 600; text-align: left }
tr:first-child th:not(:first-child) { text-align: right }
tr:nth-child(even) { background: #f4f4f4 }
.caution { border-left: 4px solid #D55E00; background: #fdf1e8; padding: .5rem 1rem }
"""
_CAPTIONS = {
    "graph": "The estimated graph. Width shows the size of a weight; negative weights are dashed.",
    "estimates": "The weight of each edge.",
    "adjacency": "The estimated matrix W.",
    "probabilities": "The probability that each of the most likely pairs is an edge.",
    "link": "The function f at each eigenvalue of the estimated W.",
    "frequencies": "How often the subsamples chose each edge.",
}
_SELECTION = {
    "given": "The edges were given, not selected from these data.",
    "selected": "The edges were selected on the same data. The summary's notes say what holds.",
    "split": "The edges were selected on one part of the data and estimated on the other.",
}
_ABSENT_ROWS = 10
_TABLE_ROWS = 200


def report(
    view: View,
    methods: str,
    tests: pd.DataFrame | str | None,
    communities: pd.Series | None,
    file: File,
    coordinates: Any,
    groups: Any,
    title: str | None,
) -> None:
    """Write the page.

    `methods` is its methods paragraph. `tests` is the frame of `test_pairs`, or the reason why
    there is none. The `communities` colour the graph, unless there are `groups`.
    """
    results = view.record
    check_writable(file)
    heading = _text("Reconstructed graph" if title is None else title)
    kinds = ["estimates", "adjacency", "link"] if len(results.pairs) else []
    kinds += ["probabilities"] if kinds and results.probabilities is not None else []
    kinds += ["frequencies"] if "edge_frequencies" in results.tables else []
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{heading}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{heading}</h1>",
        *_warnings(results),
        _figure(view, "graph", coordinates, communities if groups is None else groups),
        *_communities(communities, coloured=groups is None),
        f'<h2>Summary</h2>\n<div class="wide">{summarize(view).as_html()}</div>',
        f"<h2>Methods</h2>\n<p>{_text(methods)}</p>",
        "<h2>Diagnostics</h2>",
        _diagnostics(results),
        *_absent_pairs(tests, view.alpha),
        *(["<h2>Plots</h2>"] if kinds else []),
        *(_figure(view, kind) for kind in kinds),
        *_tables(results),
        f"<footer>Written by eigengraph {__version__}.</footer>\n</body>\n</html>\n",
    ]
    write_file(file, "\n".join(lines))


def _text(value: Any) -> str:
    return escape(printable(value))


def _warnings(results: Record) -> Iterator[str]:
    """Yield the findings about the table, and then the other warnings."""
    findings = warnings_of(findings_of(results.account))
    others = tuple(alert for alert in results.alerts if alert not in findings)
    for heading, texts in (("Findings about the table", findings), ("Warnings", others)):
        if texts:
            yield f"<h2>{heading}</h2>"
            yield from (f'<p class="caution">{_text(text)}</p>' for text in texts)


def _communities(communities: pd.Series | None, coloured: bool) -> Iterator[str]:
    if communities is None or communities.isna().all():
        return
    yield "<h2>Communities</h2>"
    yield (
        "<p>The nodes of a community are joined mostly to each other. The method divides almost "
        "any graph, so check on subsamples how stable the division is."
        + (" The graph above is coloured by these communities.</p>" if coloured else "</p>")
    )
    count = communities.max()
    yield "<ol>"
    for number in range(1, min(count, _TABLE_ROWS) + 1):
        yield f"<li>{_text(_names(list(communities.index[communities.isin([number])])))}</li>"
    yield "</ol>"
    if count > _TABLE_ROWS:
        yield f"<p>These are the {_TABLE_ROWS} largest of {count} communities.</p>"


def _names(labels: list[Any]) -> str:
    """Return the labels as a list in words, of which a long one is cut short."""
    shown = ", ".join(map(str, labels[:_TABLE_ROWS]))
    return shown if len(labels) <= _TABLE_ROWS else f"{shown} and {len(labels) - _TABLE_ROWS} more"


def _figure(view: View, kind: str, coordinates: Any = None, groups: Any = None) -> str:
    # The browser sets the text, so it has glyphs for labels that matplotlib's font lacks.
    with mpl.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        ax = plot(view, kind, None, coordinates, figures.OffScreen(), groups=groups)
        image = base64.b64encode(figures.render(figures.figure_of(ax), "svg")).decode()
    return (
        f'<figure><img alt="{_CAPTIONS[kind]}" src="data:image/svg+xml;base64,{image}">'
        f"<figcaption>{_CAPTIONS[kind]}</figcaption></figure>"
    )


def _diagnostics(results: Record) -> str:
    remarks = [_SELECTION[results.selection]]
    if not results.converged:
        remarks.append("The iterations did not converge.")
    if results.goodness_of_fit is not None:
        remarks.append(f"Goodness of fit. {results.goodness_of_fit}")
    if results.link is not None and results.estimator != "logarithm":
        remarks.append(f"Markov field. {results.link.markov_test}")
    if results.criteria and all(map(math.isfinite, results.criteria.values())):
        values = ", ".join(f"{name} {value:.1f}" for name, value in results.criteria.items())
        remarks.append(f"Selection criterion, the smallest being best: {values}.")
    linked = set(results.pairs[results.pairs[:, 0] != results.pairs[:, 1]].ravel().tolist())
    if alone := [label for k, label in enumerate(results.labels) if k not in linked]:
        remarks.append(f"Nodes without a neighbour: {_names(alone)}.")
    return "<ul>" + "".join(f"<li>{_text(remark)}</li>" for remark in remarks) + "</ul>"


def _absent_pairs(tests: pd.DataFrame | str | None, alpha: float) -> Iterator[str]:
    if tests is None:
        return
    if isinstance(tests, str):
        yield f"<p>Absent pairs were not tested. {_text(tests)}</p>"
        return
    absent = tests[~tests["present"]].sort_values("tau", key=abs, ascending=False)
    if len(absent):
        yield (
            f"<p>Of {len(absent)} absent pairs, the score test rejects {absent['reject'].sum()} "
            f"at a false discovery rate of {100 * alpha:g}%. The strongest:</p>"
        )
        yield _table(
            absent[["source", "target", "tau", "p_value", "p_adjusted"]].head(_ABSENT_ROWS)
        )


def _tables(results: Record) -> Iterator[str]:
    if results.tables:
        yield "<h2>Further tables</h2>"
    for name, table in results.tables.items():
        cut = f" (first {_TABLE_ROWS} of {len(table)} rows)" if len(table) > _TABLE_ROWS else ""
        yield f"<details><summary>{_text(name.replace('_', ' ').capitalize())}{cut}</summary>"
        yield _table(table.head(_TABLE_ROWS), not isinstance(table.index, pd.RangeIndex))
        yield "</details>"


def _table(frame: pd.DataFrame, index: bool = False) -> str:
    def row(tag: str, cells: Any) -> str:
        texts = (f"{cell:.4g}" if isinstance(cell, float) else _text(cell) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    head = row("th", [frame.index.name or "", *frame.columns] if index else frame.columns)
    body = "\n".join(row("td", cells) for cells in frame.itertuples(index=index, name=None))
    return f'<div class="wide"><table>{head}\n{body}</table></div>'
