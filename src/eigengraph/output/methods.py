"""A paragraph for the methods section of a paper: what was done to this table, and how."""

from collections.abc import Mapping
from typing import Any

from eigengraph.output.record import Record

_REFERENCES = {
    "De Castro, Espinasse and Rochet": "'Reconstructing Undirected Graphs from Eigenspaces', "
    "arXiv:1603.08113",
    "Archakov and Hansen, 2021": "'A New Parametrization of Correlation Matrices', Econometrica 89",
    "Benjamini and Hochberg, 1995": "'Controlling the False Discovery Rate', Journal of the Royal "
    "Statistical Society B 57",
    "Chen and Chen, 2008": "'Extended Bayesian Information Criteria for Model Selection with Large "
    "Model Spaces', Biometrika 95",
    "Minka, 2001": "'Expectation Propagation for Approximate Bayesian Inference', Uncertainty in "
    "Artificial Intelligence 17",
}
_MATRICES = {
    "covariance": "covariance matrix",
    "autoregression": "regression matrix of each row on the one before",
    "Markov chain": "symmetrised transition matrix",
    "operator": "given matrix",
}
_NOISES = {
    "robust": "do not assume normality",
    "gaussian": "assume independent normal rows",
    "hac": "allow for serial dependence, by a Bartlett window",
    "cluster": "allow for any dependence within groups of rows",
    "markov": "assume a Markov chain",
    "given": "follow from the given covariance of that matrix",
}
_SCALES = {
    "sum(|W|) = 1": "so that their absolute values sum to 1 over both triangles of W",
    "sum(W) = 1": "to sum to 1 over both triangles of W",
    "Frobenius norm = 1": "to a Frobenius norm of 1",
    "f(0) = f'(0) = 1": "so that f(0) = f'(0) = 1",
}
_PROCEDURES = {
    "bagging": "bagging (their Algorithm 2)",
    "backward": "backward elimination (their Algorithm 1)",
    "threshold": "thresholding the fit on all pairs",
    "l0": "their l0-penalised criterion",
}


def paragraph(results: Record) -> str:
    """Return the account of these results, followed by the works that it cites."""
    facts = results.facts
    sentences = [
        *_data(results),
        *prior_knowledge(facts),
        *filter(None, (step.describe() for step in results.account)),
        *choice(results),
        *_estimator(results),
        *_factors(results),
        *_selection(results),
        *_inference(results),
    ]
    text = " ".join(sentences)
    cited = (f"{names}, {work}" for names, work in _REFERENCES.items() if names in text)
    works = dict.fromkeys(work.reference for step in results.account for work in step.cites())
    return f"{text} References: {'; '.join([*cited, *works])}."


def choice(results: Record) -> list[str]:
    """Return the sentence that says why the sparse model was kept or given up, if it was tried."""
    facts = results.facts
    if "most_nodes" in facts:
        return [
            f"The size chose the estimator: above {facts['most_nodes']} nodes no sparse model is "
            "searched for."
        ]
    if "misfit" not in facts:
        return []
    left = (
        f"The search for a sparse model left a chi-squared of {facts['misfit']:.2f} per degree of "
        f"freedom ({facts['misfit_dof']} df)"
    )
    if facts["misfit"] <= facts["misfit_threshold"]:
        return [
            f"{left}, within the threshold of {facts['misfit_threshold']:.2f}, so that model was "
            "kept."
        ]
    return [
        f"{left}, above the threshold of {facts['misfit_threshold']:.2f}. That is more dependence "
        "than a sparse graph explains, so the graph has only the strong ones."
    ]


def logarithms_rule(facts: Mapping[str, Any]) -> str:
    """Return the conditions under which the logarithm reports a pair."""
    significant = (
        f"is significant among all pairs at a false discovery rate of {facts['discovery_rate']:g} "
        f"(Benjamini and Hochberg, 1995; here |z| >= {facts['bar']:.2f})"
    )
    if not facts["floor"]:
        return f"its entry {significant}"
    return (
        f"its entry has the sign of its correlation, reaches {facts['floor']:g} of the largest "
        f"such entry at one or both of its nodes, and {significant}"
    )


def _data(results: Record) -> list[str]:
    version = results.facts.get("version", "0.2 or earlier")
    sentences = [
        f"We estimated a graph on {len(results.labels)} nodes from {results.nobs} observations "
        f"with eigengraph {version} (method '{results.method}'), which takes the "
        f"{_MATRICES[results.process]} to be a function f of the graph's matrix of weights W "
        "(De Castro, Espinasse and Rochet)."
    ]
    if results.preparation:
        sentences.append(f"The data were prepared as follows: {'; '.join(results.preparation)}.")
    return sentences


def prior_knowledge(facts: Mapping[str, Any]) -> list[str]:
    """Return the sentence that lists the user's limits on the selection, if there were any."""
    phrases = {
        "forbidden": "{} pair(s) were excluded",
        "required": "{} pair(s) were required",
        "self_loops": "{} node(s) could have a self-loop",
        "nonnegative": "no negative weight was selected",
        "max_degree": "no node could have over {} edge(s)",
    }
    known = [phrase.format(facts[name]) for name, phrase in phrases.items() if facts.get(name)]
    return [f"From prior knowledge, {', and '.join(known)}."] * bool(known)


def _estimator(results: Record) -> list[str]:
    if results.estimator == "logarithm":
        if "ridge" not in results.facts:
            return []
        entries = "entries" if _loops(results) else "the off-diagonal entries"
        return [
            f"The weights are {entries} of the matrix logarithm of the correlation "
            f"matrix (Archakov and Hansen, 2021), with a ridge of {results.facts['ridge']:.3g} "
            "added to its diagonal. That inverts f = exp."
        ]
    if results.estimator == "likelihood":
        return _likelihood(results)
    how = {
        "commutator": "minimise the norm of the commutator of W with that matrix",
        "efficient": "minimise the commutator of W with that matrix, each entry divided by its "
        "standard deviation, which assumes nothing of f",
        "polynomial": "minimise the squared distance of that matrix from a polynomial in W",
    }
    return [f"The weights {how[results.estimator]}."]


def _likelihood(results: Record) -> list[str]:
    link, facts = results.link, results.facts
    assert link is not None
    power = f"a fixed at {link.power:g}"
    if link.power_se != 0:
        bound = facts.get("power_bound") if not len(link.terms) else None
        limits = f" within [-{bound:g}, {bound:g}]" if bound else ""
        power = f"a estimated{limits} at {link.power:.2f}"
    terms = f" and {len(link.terms)} further polynomial term(s) in log f" * bool(len(link.terms))
    return [
        "The weights and the columns' scales maximise the Gaussian likelihood, for "
        f"f(x) = (1 + ax)^(1/a) with {power}{terms}; a = -1 is the Gaussian graphical model."
    ]


def _factors(results: Record) -> list[str]:
    count, facts = 0 if results.factors is None else results.factors.shape[1], results.facts
    sentences = [f"The model also has {count} hidden factor(s)."] * bool(count)
    if facts.get("chose_factors"):
        sentences = [
            f"The number of hidden factors, {count}, minimises the extended BIC, with log n for "
            "each loading and an edge's penalty for each factor."
        ]
    if "factor_misfit" in facts:
        sentences.append(
            f"Beside them the search left a chi-squared of {facts['factor_misfit']:.2f} per degree "
            "of freedom, so the model is an approximation."
        )
    return sentences


def _selection(results: Record) -> list[str]:
    facts, loops = results.facts, _loops(results)
    edges = f"{len(results.pairs) - loops} edges" + f" and {loops} self-loop(s)" * bool(loops)
    if results.selection == "given":
        return [f"The {edges} were given, not selected."]
    sentences = []
    if results.method in _PROCEDURES:
        options = ", ".join(f"{name} = {value}" for name, value in facts.get("options", {}).items())
        sentences.append(
            f"Edges were selected by {_PROCEDURES[results.method]}{options and ', with '}{options}."
        )
    elif "floor" in facts:
        source = (
            "in the matrix logarithm of the correlation matrix (Archakov and Hansen, 2021; ridge "
            f"{facts['ridge']:.3g}) "
        ) * (results.estimator != "logarithm")
        sentences.append(f"A pair is an edge if {source}{logarithms_rule(facts)}.")
    elif "version" in facts:
        sentences += _search(facts, averaged=results.probabilities is not None)
    if results.selection == "split":
        where = f"{facts['selecting_nobs']} other" if "selecting_nobs" in facts else "other"
        sentences.append(f"The selection used {where} observations, split off at random.")
    return [*sentences, f"That gave {edges}."]


def _loops(results: Record) -> int:
    return int((results.pairs[:, 0] == results.pairs[:, 1]).sum())


def _search(facts: Mapping[str, Any], averaged: bool) -> list[str]:
    penalty = f" of {facts['edge_penalty']:.1f} an edge" if "edge_penalty" in facts else ""
    graph = "of greatest expected F1"
    if facts.get("fdr"):
        graph = f"with the most edges at an expected false discovery rate of {facts['fdr']:g}"
    sentences = [
        f"A stepwise search used the extended BIC's penalty{penalty} (Chen and Chen, 2008), raised "
        "where the noise exceeds that of normal rows."
    ]
    if averaged:
        sentences.append(
            "Each pair's probability of being an edge was then computed under a spike-and-slab "
            "prior learned from the other pairs, by expectation propagation (Minka, 2001), and we "
            f"report the graph {graph}."
        )
    if facts.get("min_relevance"):
        sentences.append(
            f"Edges under {facts['min_relevance']:g} of the strongest edge at both of their nodes "
            "were left out."
        )
    return sentences


def _inference(results: Record) -> list[str]:
    scale = _SCALES.get(results.normalization, f"so that {results.normalization}")
    sentences = [f"Weights are scaled {scale}."]
    if results.problem is not None:
        return [*sentences, f"No tests are reported. {results.problem}"]
    law = "the normal law"
    if results.df_resid < float("inf"):
        law = f"a t law with {results.df_resid:.0f} degrees of freedom"
    selection = ""
    if results.selection == "selected":
        allowed = results.probabilities is not None and (
            results.estimator == "logarithm" or not results.approximate
        )
        selection = (
            ", and are widened for the selection, so that intervals hold on average over the edges"
            if allowed
            else ", and are conditional on the selected edges"
        )
    noise = _NOISES.get(results.cov_type, f"are of the type '{results.cov_type}'")
    return [*sentences, f"Standard errors {noise}{selection}. Tests and intervals use {law}."]
