"""The polynomial's part of the account."""

from dataclasses import dataclass

from eigengraph.account.steps import Step

#: The model in the sentence on the search.
POLYNOMIAL_MODEL = "a polynomial f by least squares"


@dataclass(frozen=True)
class FittedPolynomial(Step):
    """The final fit, whose f has this degree."""

    degree: int

    def describe(self) -> str:
        return (
            "The weights minimise the squared distance of the observed matrix from a polynomial in "
            f"W, whose degree of {self.degree} was chosen by a penalty of log n for each term."
        )

    def note(self) -> str:
        return f"f was fitted as a polynomial of degree {self.degree}." if self.degree else ""


@dataclass(frozen=True)
class PolynomialFitsPoorly(Step):
    """The sum of squared residuals is `ratio` times what noise would give, which is too much."""

    ratio: float

    def warning(self) -> str:
        return (
            f"The model fits poorly: the sum of squared residuals is {self.ratio:.1f} times what "
            "noise would give. The weights describe the nearest fit that was found."
        )
