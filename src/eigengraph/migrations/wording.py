"""The account of a fit from release 0.1, 0.2 or 0.3, in the terms of the method that made it.

Those releases kept no steps, so their methods are inferred from the fields that they saved. Nothing
is said that these do not establish. The methods are frozen, and so should these sentences be.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from eigengraph.account.steps import Account, SavedStep, Step
from eigengraph.account.wording import counted
from eigengraph.account.works import (
    ARCHAKOV_HANSEN,
    BENJAMINI_HOCHBERG,
    CHEN_CHEN,
    EIGENSPACES,
    MINKA,
    NEWEY_WEST,
    Work,
)
from eigengraph.graphs.priors import PriorKnowledge
from eigengraph.graphs.supports import entries
from eigengraph.output.record import Record
from eigengraph.output.steps import AfterSelection, Opening, conclusions

_UNKNOWN_VERSION = "0.2 or earlier"
_PAPER = f"{EIGENSPACES.authors} ({EIGENSPACES.year})"
_WORKS = (ARCHAKOV_HANSEN, BENJAMINI_HOCHBERG, CHEN_CHEN, EIGENSPACES, MINKA, NEWEY_WEST)

# What the notes and phrases of those releases begin with, where nothing else records a fact.
_OF_A_COMPARISON = "These are the edges of a comparison"
_CHOICE_OF = "The support is the choice of "
_CUT_SHORT = "The search stopped at its limit on iterations"
_LOG_RATIOS = "took centred log-ratios"

_NOISES = {
    "robust": "do not assume normality",
    "gaussian": "assume independent normal rows",
    "hac": f"allow for serial dependence, by a Bartlett window ({NEWEY_WEST})",
    "cluster": "allow for any dependence within groups of rows",
    "markov": "assume a Markov chain",
    "given": "follow from the given covariance of that matrix",
}
_CRITERIA = {
    "commutator": "minimise the norm of the commutator of W with that matrix",
    "efficient": "minimise the commutator of W with that matrix, each entry divided by its "
    "standard deviation, which assumes nothing of f",
    "polynomial": "minimise the squared distance of that matrix from a polynomial in W",
}
_PROCEDURES = {
    "bagging": "bagging over the backward eliminations of",
    "backward": "backward elimination, Algorithm 1 of",
    "threshold": "thresholding the fit on all pairs, as in",
    "l0": "the l0-penalised criterion of",
}
_BAGGING_RULES = {
    "smallest": "bagging, Algorithm 2 of",
    "vote": "a majority vote over the backward eliminations of",
}
_LOGARITHM = (
    "The weights are entries of the logarithm of the correlation matrix, so their ratios do not "
    "depend on which pairs are reported."
)
_INDIRECT = (
    "With fewer rows than columns the logarithm is close to a network of plain correlations, so "
    "some edges are indirect: they join nodes that only share a neighbour."
)
_FAINT = (
    "Many edges are faint. Their probabilities then run high, most of all around a hub, where the "
    "share of false edges can be half as large again as they imply."
)
#: Those releases took edges for faint if their mean probability was below this.
_FAINT_PROBABILITY = 0.95


def _said(name: str, text: str = "", **more: Any) -> SavedStep:
    """Return the step that puts `text` in the paragraph, and cites the works that it names."""
    works: tuple[Work, ...] = tuple(work for work in _WORKS if work.authors in text)
    return SavedStep(name=name, description=text, works=works, **more)


@dataclass(frozen=True)
class OldFit:
    """Results without an account, with the `facts`, `notes` and `phrases` that stood for one."""

    results: Record
    facts: Mapping[str, Any]
    notes: tuple[str, ...]
    phrases: tuple[str, ...]

    def account(self) -> Account:
        """Return the steps that made these results, as far as they are known."""
        steps = [*self._data(), *self._choice(), *self._estimator(), *self._selection()]
        noise = _NOISES.get(self.results.cov_type, f"are of the type '{self.results.cov_type}'")
        steps.append(_said("Noise", f"Standard errors {noise}."))
        for step in conclusions(self.results):
            if isinstance(step, AfterSelection) and self._note(_CHOICE_OF):
                step = AfterSelection("conditional")
            steps.append(step)
        steps += self._remarks()
        return tuple(step.saved() for step in steps)

    def _note(self, start: str) -> str | None:
        return next((note for note in self.notes if note.startswith(start)), None)

    def _data(self) -> Iterator[Step]:
        facts, results = self.facts, self.results
        nobs = results.nobs + facts.get("selecting_nobs", 0)
        yield Opening.of(results, nobs, facts.get("version", _UNKNOWN_VERSION))
        if self.phrases:
            yield _said(
                "Prepared", f"The data were prepared as follows: {'; '.join(self.phrases)}."
            )
        for phrase in self.phrases:
            yield SavedStep(name="Phrase", preparation=phrase)
        if results.selection == "split":
            others = f"{facts['selecting_nobs']} of them" if "selecting_nobs" in facts else "others"
            yield _said(
                "Split",
                f"The weights and their tests come from {results.nobs} observations, and the edges "
                f"were selected on {others}, split off at random.",
            )
        limits = ("forbidden", "required", "self_loops", "nonnegative", "max_degree")
        yield PriorKnowledge(**{name: facts[name] for name in limits if name in facts})

    def _choice(self) -> Iterator[Step]:
        """Yield why the sparse model was kept or given up, if it was tried."""
        facts = self.facts
        if "most_nodes" in facts:
            text = f"Above {facts['most_nodes']} nodes no sparse model is searched for."
            yield _said("TooManyNodes", text, remark=text)
        if "misfit" not in facts:
            return
        ratio, dof, threshold = facts["misfit"], facts["misfit_dof"], facts["misfit_threshold"]
        text = (
            f"The search for a sparse model left a chi-squared of {ratio:.2f} per degree of "
            f"freedom ({dof} df), "
        )
        if ratio <= threshold:
            sign, outcome = "<=", "kept"
            text += f"within the threshold of {threshold:.2f}, so that model was kept."
        else:
            sign, outcome = ">", "given up"
            text += f"above the threshold of {threshold:.2f}, so that model was given up."
        row = ("Misfit, chi2/df:", f"{ratio:.2f} {sign} {threshold:.2f}", "Sparse model:", outcome)
        data = {"ratio": ratio, "dof": dof, "threshold": threshold}
        yield _said("ChoseEstimator", text, remark=text, rows=(row,), data=data)

    def _estimator(self) -> Iterator[Step]:
        estimator = self.results.estimator
        if estimator == "logarithm":
            ridge = self.facts["ridge"]
            yield _said(
                "TookLogarithm",
                f"The weights are entries of {self._logarithm()}. That inverts f = exp.",
                remark=_LOGARITHM,
                rows=(("Link f:", "exp (fixed)", "Ridge:", f"{ridge:.2g}"),),
                data={"ridge": ridge},
            )
        elif estimator == "likelihood":
            yield _said("Likelihood", self._likelihood())
            yield _said("Factors", self._factors())
        else:
            yield _said("Estimator", f"The weights {_CRITERIA[estimator]}.")

    def _logarithm(self) -> str:
        text = (
            f"the matrix logarithm of the correlation matrix ({ARCHAKOV_HANSEN}), with a ridge of "
            f"{self.facts['ridge']:.3g} added to its diagonal"
        )
        if any(phrase.startswith(_LOG_RATIOS) for phrase in self.phrases):
            text += " and with 1 in place of each eigenvalue 0 that the log-ratios force on it"
        return text

    def _likelihood(self) -> str:
        link = self.results.link
        assert link is not None
        if link.power_se == 0:
            power = f"a fixed at {link.power:g}"
        elif math.isfinite(link.bound):
            power = f"a estimated within [-{link.bound:g}, {link.bound:g}] at {link.power:.2f}"
        else:
            power = f"a estimated at {link.power:.2f}"
        if len(link.terms):
            power += f" and {counted(len(link.terms), 'further polynomial term')} in log f"
        return (
            "The weights and the columns' scales maximise the Gaussian likelihood, for "
            f"f(x) = (1 + ax)^(1/a) with {power}; a = -1 is the Gaussian graphical model."
        )

    def _factors(self) -> str:
        loadings = self.results.factors
        count = 0 if loadings is None else loadings.shape[1]
        sentences = []
        if self.facts.get("chose_factors"):
            sentences.append(
                f"The number of hidden factors, {count}, minimises the penalised likelihood, with "
                "log n for each loading and an edge's penalty for each factor."
            )
        elif count:
            sentences.append(f"The model also has {counted(count, 'hidden factor')}.")
        if "factor_misfit" in self.facts:
            sentences.append(
                f"Beside them the search left a chi-squared of {self.facts['factor_misfit']:.2f} "
                "per degree of freedom, so the model is an approximation."
            )
        return " ".join(sentences)

    def _selection(self) -> Iterator[Step]:
        results, facts = self.results, self.facts
        if self._note(_OF_A_COMPARISON):
            yield _said("Selection", "The edges are those of a comparison of several groups.")
        elif choice := self._note(_CHOICE_OF):
            name = choice.removeprefix(_CHOICE_OF).removesuffix(".")
            yield _said("Selection", f"The edges are those that the method '{name}' selected.")
        elif results.selection == "given":
            # Before 0.3, nothing tells the group of a comparison from a fit on the user's edges.
            if "version" in facts:
                yield _said("Selection", "The edges were given, not selected.")
        elif results.method in _PROCEDURES:
            yield _said("Selection", self._procedure())
        elif "floor" in facts:
            text = self._rule_of_logarithm()
            yield _said("Selection", text, remark=text)
        elif "version" in facts:
            yield _said("Selection", " ".join(self._search()))

    def _procedure(self) -> str:
        options, name = self.facts.get("options", {}), _PROCEDURES[self.results.method]
        if "rule" in options:
            name = _BAGGING_RULES[options["rule"]]
        settings = ", ".join(f"{option} = {value}" for option, value in options.items())
        text = f"Edges were selected by {name} {_PAPER}"
        return f"{text}, with {settings}." if settings else f"{text}."

    def _rule_of_logarithm(self) -> str:
        facts = self.facts
        entry = "its entry"
        if self.results.estimator != "logarithm":
            entry += f" in {self._logarithm()},"
        rule = (
            "is significant among all pairs at a false discovery rate of "
            f"{facts['discovery_rate']:g} ({BENJAMINI_HOCHBERG}; here |z| >= {facts['bar']:.2f})"
        )
        if facts["floor"]:
            rule = (
                f"has the sign of its correlation, reaches {facts['floor']:g} of the largest such "
                f"entry at one or both of its nodes, and {rule}"
            )
        return f"A pair is an edge if {entry} {rule}."

    def _search(self) -> Iterator[str]:
        facts = self.facts
        amount = (
            f"{facts['edge_penalty']:.1f} for each edge, which is "
            if "edge_penalty" in facts
            else "each edge "
        )
        yield (
            f"A stepwise search charged {amount}the larger of the extended BIC's penalty "
            f"({CHEN_CHEN}) and a Bonferroni 5% point, raised where the noise exceeds that of "
            "normal rows."
        )
        if self._note(_CUT_SHORT):
            yield "The search stopped at its limit on iterations, before it had finished."
        if self.results.probabilities is not None:
            graph = "of greatest expected F1"
            if facts.get("fdr"):
                graph = (
                    f"with the most edges at an expected false discovery rate of {facts['fdr']:g}"
                )
            yield (
                "Each pair's probability of being an edge was then computed under a spike-and-slab "
                f"prior learned from the other pairs, by expectation propagation ({MINKA}), and we "
                f"report the graph {graph}."
            )
        if facts.get("min_relevance"):
            yield (
                f"Edges under {facts['min_relevance']:g} of the strongest edge at both of their "
                "nodes were left out."
            )

    def _remarks(self) -> list[Step]:
        """Return the saved notes, after those that the summary used to add."""
        results, remarks = self.results, []
        if results.estimator == "logarithm" and results.nobs < len(results.labels):
            remarks.append(_INDIRECT)
        if not results.approximate and _mean_probability(results) < _FAINT_PROBABILITY:
            remarks.append(_FAINT)
        if sum(map(math.isfinite, results.criteria.values())) > 1 and not results.approximate:
            values = ", ".join(f"{name} {value:.1f}" for name, value in results.criteria.items())
            remarks.append(f"A smooth and a free f were compared by one criterion ({values}).")
        return [SavedStep(name="Remark", remark=text) for text in (*remarks, *self.notes)]


def _mean_probability(results: Record) -> float:
    """Return the mean probability of the reported edges, or NaN if there is none."""
    if results.probabilities is None or not len(results.pairs):
        return math.nan
    return float(entries(results.probabilities, results.pairs).mean())
