"""The likelihood's part of the account, and that of the default's choice."""

from dataclasses import dataclass

from eigengraph.account.steps import HeaderRow, Step
from eigengraph.account.wording import counted

#: The model in the sentence on the search.
SMOOTH_MODEL = "the Gaussian likelihood with a smooth f"


@dataclass(frozen=True)
class ChoseEstimator(Step):
    """The χ² that the search left decided between the sparse model and the logarithm.

    It lies `deviations` standard deviations above its `dof`, where `most_deviations` are allowed.
    `ratio` and `threshold` are the same two numbers as χ² per degree of freedom, and they
    include the charge for `surplus` edges. A model that passes is judged again `after_averaging`,
    and if it fails then, these are its numbers.
    """

    ratio: float
    dof: int
    threshold: float
    deviations: float
    most_deviations: float
    surplus: int = 0
    after_averaging: bool = False

    @property
    def is_kept(self) -> bool:
        """Whether the sparse model was kept."""
        return self.deviations <= self.most_deviations

    def describe(self) -> str:
        if not self.after_averaging:
            model = "On its own edges, without any doubtful pairs, the search"
        else:
            model = (
                "The search's own edges fitted well enough, but with the probable and the doubtful "
                "pairs added, the model"
            )
        side = "above" if self.deviations >= 0 else "below"
        sentences = [
            f"{model} left a chi-squared of {self.ratio * self.dof:.1f} on {self.dof} degrees of "
            f"freedom, which is {abs(self.deviations):.1f} standard deviations {side} its "
            "expectation."
        ]
        if self.surplus:
            sentences.append(
                "That includes an edge's penalty for each of "
                f"{counted(self.surplus, 'fitted pair')} too faint or too many for a sparse graph."
            )
        outcome = "it was kept"
        if not self.is_kept:
            outcome = "it was given up, and the graph has only the strong dependences"
        sentences.append(f"A sparse model may leave up to {self.most_deviations:g}, so {outcome}.")
        return " ".join(sentences)

    def note(self) -> str:
        return self.describe()

    def header(self) -> tuple[HeaderRow, ...]:
        sign, outcome = ("<=", "kept") if self.is_kept else (">", "given up")
        misfit = f"{self.deviations:.1f} {sign} {self.most_deviations:g}"
        return (("Misfit, in SDs:", misfit, "Sparse model:", outcome),)


@dataclass(frozen=True)
class TooLargeToSearch(Step):
    """The default took the logarithm, since there are more than `most_nodes` nodes."""

    most_nodes: int

    def describe(self) -> str:
        return (
            f"The size chose the estimator: above {self.most_nodes} nodes no sparse model is "
            "searched for."
        )

    def note(self) -> str:
        return self.describe()


@dataclass(frozen=True)
class ComparedLinks(Step):
    """A free f was tried beside the smooth one, and the smaller criterion won.

    An `objection` to the free f overrules that. Its search may have been `given_up` as hopeless.
    """

    smooth: float
    free: float
    objection: str | None = None
    given_up: bool = False

    def describe(self) -> str:
        compared = (
            "A free f was tried too, by the efficient commutator. The penalised deviance was "
            f"{self.smooth:.1f} for the smooth f and {self.free:.1f} for the free one"
        )
        if self.objection is not None:
            return f"{compared}, but the free f was set aside, since {self.objection}."
        if self.given_up:
            return f"{compared}, whose search was given up there, so the smooth f won."
        return f"{compared}, so the {'free' if self.free < self.smooth else 'smooth'} f won."

    def note(self) -> str:
        return self.describe()


@dataclass(frozen=True)
class FreeLinkFailed(Step):
    """A free f was tried beside the smooth one, and could not be fitted."""

    def describe(self) -> str:
        return "A free f was tried too, by the efficient commutator, but could not be fitted."

    def note(self) -> str:
        return self.describe()


@dataclass(frozen=True)
class ChoseFactors(Step):
    """The criterion chose the number of hidden factors."""

    count: int
    most: int

    def describe(self) -> str:
        return (
            f"The number of hidden factors, {self.count}, had the least penalised deviance among "
            f"those tried (at most {self.most}), with a penalty of log n for each free loading."
        )


@dataclass(frozen=True)
class MisfitBesideFactors(Step):
    """A model with hidden factors leaves a significant χ², of `ratio` per degree of freedom."""

    ratio: float

    def describe(self) -> str:
        return (
            f"Beside the hidden factors the search left a chi-squared of {self.ratio:.2f} per "
            "degree of freedom, so the model is an approximation."
        )

    def warning(self) -> str:
        return (
            f"Beside the hidden factors, the search leaves a chi-squared of {self.ratio:.2f} per "
            "degree of freedom, which is more than chance. Other factors and edges may fit as "
            "well, and the intervals may be too short: they are for the best approximation by "
            "these factors and pairs."
        )


@dataclass(frozen=True)
class FittedOnLogarithmsGraph(Step):
    """The logarithm selected the graph, and the likelihood estimated its weights."""

    def describe(self) -> str:
        return "The logarithm served only to select the graph."

    def note(self) -> str:
        return "The link was fitted on the graph that method='logarithm' selects."


@dataclass(frozen=True)
class FellBackToMarkovField(Step):
    """With its power estimated the fit had a numerical `problem`, so the power was fixed at −1."""

    problem: str

    def describe(self) -> str:
        return (
            f"With the power of f estimated, {self.problem}, so the power was fixed at -1, which "
            "is the Markov field."
        )

    def note(self) -> str:
        return self.describe()


@dataclass(frozen=True)
class MaximisedLikelihood(Step):
    """The final fit of K = D f(W) D + LL′.

    `bound` is that on the absolute power, or None if the power was fixed. `terms`
    counts the further terms of f, if the option `link` allows any.
    """

    power: float
    bound: float | None
    terms: int
    allows_terms: bool
    common_scale: bool
    factors: int

    def describe(self) -> str:
        scales = "one scale common to all columns" if self.common_scale else "the columns' scales"
        if self.factors:
            scales += f", with the loadings of {counted(self.factors, 'hidden factor')},"
        if self.bound is None:
            power = f"a fixed at {self.power:g}"
        else:
            power = f"a estimated within [-{self.bound:g}, {self.bound:g}] at {self.power:.2f}"
        sentence = (
            f"The weights and {scales} maximise the Gaussian likelihood for f(x) = (1 + ax)^(1/a), "
            f"with {power}; a = -1 is the Gaussian graphical model."
        )
        if self.terms:
            sentence += f" The criterion added {counted(self.terms, 'polynomial term')} to log f."
        elif self.allows_terms:
            sentence += " No further term was added to f."
        return sentence

    def note(self) -> str:
        notes = []
        if self.terms:
            notes.append(f"Besides its power, f has {counted(self.terms, 'further smooth term')}.")
        if self.factors:
            notes.append(
                f"The model has {counted(self.factors, 'hidden factor')}, and the graph is that of "
                "the dependence which remains; see the loadings."
            )
        if self.common_scale:
            notes.append("All columns share one scale.")
        return " ".join(notes)


@dataclass(frozen=True)
class PowerAtBound(Step):
    """The likelihood would rise further beyond the bound on the power."""

    power: float

    def describe(self) -> str:
        return "That power stands at its bound."

    def note(self) -> str:
        return f"The power of f stands at its bound of {self.power:g}, where its interval is cut."


@dataclass(frozen=True)
class PowerUnidentified(Step):
    """The graph consists of complete parts, on which every power fits alike."""

    def describe(self) -> str:
        return "Each part of the graph is complete, so any other power would fit as well."

    def note(self) -> str:
        return (
            "Each part of this graph is complete, so the data say nothing of f. The weights are "
            "those of the power shown."
        )
