"""The regression-style summary."""

from itertools import zip_longest

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from eigengraph._utils.text import printable
from eigengraph.account.wording import counted
from eigengraph.graphs.supports import labelled
from eigengraph.output.link_estimate import LinkEstimate
from eigengraph.output.record import Record, View
from eigengraph.output.typesetting import (
    Tables,
    chi_squared,
    fixed,
    interval_titles,
    number,
    verdict,
)

_ESTIMATORS = {
    "commutator": "commutator",
    "efficient": "efficient commutator",
    "likelihood": "likelihood",
    "logarithm": "logarithm",
    "polynomial": "polynomial f",
}
#: The most edges that a summary lists. A larger graph shows its strongest few.
_MOST_EDGES, _STRONGEST_EDGES = 2000, 100
#: The columns that follow the intervals, wherever the results have them.
_FURTHER = {"partial_correlation": "part. cor", "probability": "prob."}


def _header(results: Record) -> list[list[str]]:
    left = [
        ("Method:", results.method),
        ("Estimator:", _ESTIMATORS[results.estimator]),
        ("Process:", results.process),
        ("Noise type:", results.cov_type),
        ("Normalisation:", results.normalization),
    ]
    right = [
        ("No. nodes (N):", str(len(results.labels))),
        ("No. obs. (n):", str(results.nobs)),
        ("No. edges:", str(len(results.pairs))),
    ]
    if _shows_contrast(results):
        right.append(("Contrast:", f"{results.contrast:.4g}"))
    right.append(("Support:", results.selection))
    if np.isfinite(results.df_resid):
        left.append(("Reference law:", f"t, {results.df_resid:.0f} df"))
        right.append(("No. controls:", str(len(results.control_pairs))))
    rows = [[*first, *second] for first, second in zip_longest(left, right, fillvalue=("", ""))]
    rows += [list(row) for step in results.account for row in step.header()]
    if results.estimator == "logarithm":  # the steps have shown its link and any misfit
        return rows
    if (test := results.goodness_of_fit) is not None:
        rows.append(["Fit, chi2:", chi_squared(test), "Goodness of fit:", verdict(test)])
    if results.link is not None and len(results.pairs):
        rows.append(_link_row(results.link))
    return rows


def _shows_contrast(results: Record) -> bool:
    """Return whether the contrast tells anything: the whole logarithm commutes with K̂ exactly."""
    return results.estimator != "logarithm" and not np.isnan(results.contrast)


def _link_row(link: LinkEstimate) -> list[str]:
    power, markov = f"{link.power:.2f}", verdict(link.markov_test)
    if link.power_se == 0:
        power += " (fixed)"
        if link.power == -1:
            markov = "assumed"
    elif link.power_se > 0:
        low, high = link.conf_int()
        power += f" [{low:.2f}, {high:.2f}]"
    return ["Power of f:", power, "Markov field:", markov]


def _edges(view: View) -> list[list[str]]:
    alpha, edges = view.alpha, view.edges
    if len(edges) > _MOST_EDGES:
        edges = edges.loc[edges["estimate"].abs().nlargest(_STRONGEST_EDGES).index]
    support = labelled(view.record.pairs[edges.index], view.record.labels)
    further = [name for name in _FURTHER if view.edges[name].notna().any()]
    titles = ["", "estimate", "asy. var", "std err", "tau", "P>|tau|", *interval_titles(alpha)]
    rows = [titles + [_FURTHER[name] for name in further]]
    for (source, target), edge in zip(support, edges.itertuples(), strict=True):
        estimates = map(number, (edge.estimate, edge.asymptotic_variance, edge.std_err))
        tests = fixed(edge.tau, 2), fixed(edge.p_value)
        interval = number(edge.ci_lower), number(edge.ci_upper)
        others = (fixed(getattr(edge, name)) for name in further)
        rows.append([printable(f"{source} - {target}"), *estimates, *tests, *interval, *others])
    return rows


def _notes(view: View) -> list[str]:
    """Return the account's warnings and remarks, and then what the summary's own terms mean."""
    results, notes = view.record, list(view.record.notes)
    if results.preparation:
        notes.append(f"Preparation: {'; '.join(results.preparation)}.")
    if len(results.pairs) > _MOST_EDGES:
        notes.append(f"Only the {_STRONGEST_EDGES} strongest edges are shown; to_frame() has all.")
    if len(results.pairs):
        legends = _terms_legend(results), _columns_legend(results, view.edges)
        notes += [legend for legend in legends if legend]
    return notes


def _terms_legend(results: Record) -> str:
    """Return what the header's contrast and controls are."""
    sentences = []
    if _shows_contrast(results):
        sentences.append(
            "The contrast is 0 if the weights and the estimated matrix share their eigenvectors "
            "exactly."
        )
    if len(results.control_pairs) and results.estimator == "logarithm":
        sentences.append(
            "Controls are the other pairs whose entries the fitted matrix holds. They are not "
            "edges and do not change the edges' weights, but count in the partial correlations."
        )
    elif len(results.control_pairs):
        sentences.append(
            "Controls are pairs too doubtful or too weak to report. They are fitted with the "
            "edges, whose weights their omission would bias."
        )
    return " ".join(sentences)


def _columns_legend(results: Record, edges: pd.DataFrame) -> str:
    """Return what the probabilities and the partial correlations are."""
    sentences = []
    if edges["probability"].notna().any():
        event = "is an edge"
        if results.approximate:
            event = "has a true weight large enough to meet the rule for edges"
        sentences.append(f"Prob. is the probability that the pair {event}.")
    if edges["partial_correlation"].notna().any():
        given = "all other columns"
        if results.factors is not None and results.factors.size:
            given += " and the hidden factors"
        sentences.append(f"Part. cor is the fitted correlation of the two columns given {given}.")
        opposite = int((edges["partial_correlation"] * edges["estimate"] < 0).sum())
        here = f", as it does for {counted(opposite, 'edge')} here" if opposite else ""
        if results.estimator == "logarithm":
            sentences.append(
                "It discounts shared neighbours more than the weight does, so it can have the "
                f"opposite sign{here}."
            )
        elif opposite:
            sentences.append(f"It is not the weight, and can have the opposite sign{here}.")
    return " ".join(sentences)


def summarize(view: View) -> Summary:
    """Return the summary of these results."""
    return Tables("Graph Reconstruction Results", _header(view.record), _edges(view), _notes(view))
