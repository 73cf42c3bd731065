"""What processes observed in time have in common: their largest size, and their lags."""

from dataclasses import dataclass
from typing import Any

from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph._utils.options import as_integer
from eigengraph.account.steps import Step
from eigengraph.account.works import NEWEY_WEST, Work
from eigengraph.noise.bandwidth import newey_west_lags

#: The size up to which the default method's time and standard errors have been measured.
MAX_NODES = 300


@dataclass(frozen=True)
class BrokenAtGaps(Step):
    """No transition leads to or from any of `count` rows with a missing value."""

    count: int
    of_states: bool

    def phrase(self) -> str:
        if self.of_states:
            return f"broke the sequence at {self.count} missing states"
        return f"broke the series at {self.count} incomplete rows"

    def describe(self) -> str:
        return f"We {self.phrase()}."


@dataclass(frozen=True)
class SeveralSeries(Step):
    """The transitions come from `count` series."""

    count: int

    def describe(self) -> str:
        return f"The {self.count} series were pooled, with no transition from one to the next."


@dataclass(frozen=True)
class SerialTransitions(Step):
    """The noise of a process is a Bartlett sum up to the lag `lags`."""

    lags: int

    def describe(self) -> str:
        return (
            "The sampling variance of the matrix was estimated by a Bartlett window over the "
            f"transitions, up to lag {self.lags} ({NEWEY_WEST})."
        )

    def cites(self) -> tuple[Work, ...]:
        return (NEWEY_WEST,)


def check_size(size: int, what: str) -> None:
    if size > MAX_NODES:
        raise SizeLimitError(f"There are {size} {what}, and the limit is {MAX_NODES}.")


def window_lags(cov_type: str, maxlags: Any, count: int) -> int:
    """Return the last lag of the Bartlett window over `count` transitions."""
    if cov_type != "hac":
        if maxlags is not None:
            raise InputError("maxlags applies to cov_type='hac' only.")
        return 0
    if maxlags is None:
        return newey_west_lags(count)
    lags = as_integer(maxlags, "maxlags", 0)
    if lags >= count / 2:
        raise InputError(f"maxlags must be below half the {count} transitions.")
    return lags
