"""The regression-style summary."""

import numpy as np
from statsmodels.iolib.summary import Summary

from eigengraph._utils.text import printable
from eigengraph.graphs.supports import labelled
from eigengraph.output.methods import choice, logarithms_rule, prior_knowledge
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
_CONDITIONAL = (
    "The support was selected on these data. P-values and intervals are conditional on it, and too "
    "optimistic for weak edges; the option split gives ones that are valid after selection."
)
_AVERAGED = (
    "The support was selected on these data, and the standard errors allow for that: doubtful "
    "pairs are held in the fit as controls, and each edge's error includes the chance that it is "
    "no edge. Intervals hold on average over the reported edges, not for each weak one."
)
_FAINT = (
    "Many edges are faint. Their probabilities then run high, most of all around a hub, where the "
    "share of false edges can be half as large again as they imply."
)
#: Edges count as faint if their mean probability is below this.
_FAINT_PROBABILITY = 0.95
_APPROXIMATE = (
    "The support was selected on these data. P-values and intervals are for the weights that fit "
    "best on it, and on any controls. They allow for the misfit but not for the selection, so they "
    "are optimistic near p = 0.05; the option split gives ones that are valid after selection. "
    "Here prob. is the probability that a pair is strong enough to report."
)
_LOGARITHM = (
    "The weights are entries of the logarithm of the correlation matrix, so their ratios do not "
    "depend on which pairs are reported; normalization='link' shows the entries themselves."
)
_STRONG = (
    "A pair is an edge if {}. The other significant pairs are controls. Standard errors allow for "
    "this selection on average over the edges, and prob. is the probability that a true weight "
    "passes these bars."
)
_INDIRECT = (
    "With fewer rows than columns the logarithm is close to a network of plain correlations, so "
    "some edges are indirect: they join nodes that only share a neighbour."
)
_SPLIT = (
    "The support was selected on other observations, so p-values and intervals are valid after "
    "selection."
)
_LEFT_OUT = (
    " If it and its controls lack true edges, they are for the weights that fit best without them."
)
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
        ("Contrast:", "-" if np.isnan(results.contrast) else f"{results.contrast:.4g}"),
        ("Support:", results.selection),
    ]
    if np.isfinite(results.df_resid):
        left.append(("Reference law:", f"t, {results.df_resid:.0f} df"))
        right.append(("No. controls:", str(len(results.control_pairs))))
    facts = results.facts
    if "misfit" in facts:
        sign = ">" if facts["misfit"] > facts["misfit_threshold"] else "<="
        left.append(
            ("Misfit, chi2/df:", f"{facts['misfit']:.2f} {sign} {facts['misfit_threshold']:.2f}")
        )
        right.append(("Sparse model:", "given up" if sign == ">" else "kept"))
    if (test := results.goodness_of_fit) is not None:
        left.append(("Fit, chi2:", chi_squared(test)))
        right.append(("Goodness of fit:", verdict(test)))
    if results.estimator == "logarithm":
        if "ridge" in facts:
            left.append(("Link f:", "exp (fixed)"))
            right.append(("Ridge:", f"{facts['ridge']:.2g}"))
    elif (link := results.link) is not None and len(results.pairs):
        low, high = link.conf_int()
        interval = f"[{low:.2f}, {high:.2f}]" if link.power_se > 0 else "(fixed)"
        left.append(
            ("Power of f:", f"{link.power:.2f} {'' if np.isnan(low) else interval}".strip())
        )
        assumed = link.power == -1 and link.power_se == 0
        right.append(("Markov field:", "assumed" if assumed else verdict(link.markov_test)))
    rows = [[*first, *second] for first, second in zip(left, right, strict=True)]
    return rows + [list(row) for step in results.account for row in step.header()]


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


def _selection_note(results: Record) -> str | None:
    """Return what holds of the tests, given how the edges were chosen."""
    logarithm = results.estimator == "logarithm"
    if not len(results.pairs):
        return "The graph has no edges."
    if results.selection != "selected":
        return _SPLIT + _LEFT_OUT * (not logarithm) if results.selection == "split" else None
    if logarithm:
        return _STRONG.format(logarithms_rule(results.facts)) if "floor" in results.facts else None
    if results.approximate:
        return _APPROXIMATE
    return _CONDITIONAL if results.probabilities is None else _AVERAGED


def _notes(view: View) -> list[str]:
    results, notes = view.record, [*view.alerts]
    if len(results.pairs) > _MOST_EDGES:
        notes.append(f"Only the {_STRONGEST_EDGES} strongest edges are shown; to_frame() has all.")
    notes += choice(results)
    if results.estimator == "logarithm":
        notes += [_LOGARITHM, *[_INDIRECT] * (results.nobs < len(results.labels))]
    elif "floor" in results.facts:
        notes.append("The link was fitted on the graph that method='logarithm' selects.")
    notes += filter(None, [_selection_note(results)])
    if "floor" in results.facts:  # these limits overrule the logarithm's bars
        notes += prior_knowledge(results.facts)
    if not results.approximate and view.edges["probability"].mean() < _FAINT_PROBABILITY:
        notes.append(_FAINT)
    if np.isfinite(list(results.criteria.values())).sum() > 1 and not results.approximate:
        values = ", ".join(f"{name} {value:.1f}" for name, value in results.criteria.items())
        notes.append(f"A smooth and a free f were compared by one criterion ({values}).")
    if results.preparation:
        notes.append(f"Preparation: {'; '.join(results.preparation)}.")
    return [*notes, *results.notes]


def summarize(view: View) -> Summary:
    """Return the summary of these results."""
    return Tables("Graph Reconstruction Results", _header(view.record), _edges(view), _notes(view))
