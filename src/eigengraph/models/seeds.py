"""Seeds that can be written down, so that a reader can repeat every random draw."""

import secrets
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eigengraph._utils.options import as_generator, as_integer
from eigengraph.account.steps import Account, Step
from eigengraph.graphs.normalization import Normalization, as_normalization
from eigengraph.graphs.supports import Labels

#: A seed that we draw is below this, so that R can hold it as an integer.
_SEEDS = 2**31 - 1
_ANY_DRAWS = "Random draws"


@dataclass(frozen=True)
class Seeded(Step):
    """The seed behind the random draws.

    Attributes
    ----------
    seed
        None if the user gave a generator or a seed sequence, which no number stands for.
    drawn
        Whether the user gave none, so that this one was drawn.
    use
        What was drawn, as the subject of a sentence.
    """

    seed: int | None
    drawn: bool = False
    use: str = _ANY_DRAWS

    def used_for(self, use: str) -> "Seeded":
        """Return the record that names what was drawn."""
        return replace(self, use=use)

    def describe(self) -> str:
        if self.seed is None:
            return f"{self.use} came from a random number generator that we supplied."
        return f"{self.use} used the seed {self.seed}."

    def note(self) -> str:
        if not self.drawn:
            return ""
        return f"No seed was given. {self.use} can be repeated with seed={self.seed}."


@dataclass(frozen=True)
class Stream:
    """A generator that is under way, with the seed that started it. It can stand for a seed."""

    rng: np.random.Generator
    seeded: Seeded


def as_seed(seed: Any) -> tuple[np.random.Generator, Seeded]:
    """Return the generator for a user's seed, and the step to record if it is used."""
    if isinstance(seed, Stream):
        return seed.rng, seed.seeded
    if isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return as_generator(seed), Seeded(None)
    number = secrets.randbelow(_SEEDS) if seed is None else as_integer(seed, "seed", 0)
    return as_generator(number), Seeded(number, drawn=seed is None)


def seeded_normalization(
    normalization: Any, labels: Labels, seed: Any, names: tuple[str, ...]
) -> tuple[Normalization, Account]:
    """Return what `as_normalization` does, and the record of the seed if it was used."""
    if not (isinstance(normalization, str) and normalization == "random"):
        return as_normalization(normalization, labels, None, names), ()
    rng, seeded = as_seed(seed)
    drawn = as_normalization(normalization, labels, rng, names)
    return drawn, (seeded.used_for("The random normalisation"),)


def distinct_seeds(seeds: Account) -> Account:
    """Return one record for all draws if they share their seed, and otherwise each record."""
    shared = {step.used_for(_ANY_DRAWS) for step in seeds if isinstance(step, Seeded)}
    return tuple(shared) if len(seeds) > 1 and len(shared) == 1 else seeds
