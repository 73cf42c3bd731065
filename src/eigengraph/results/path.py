"""A sequence of supports, each with full results on demand."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import pandas as pd

from eigengraph._utils.options import as_integer
from eigengraph._utils.writing import File
from eigengraph.observations.base import Observations
from eigengraph.results.results import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Path:
    """The supports that a procedure went through, from the largest to the smallest.

    `path[k]` gives the results for step k, fitted on the whole sample.

    Attributes
    ----------
    selected_step
        The step that the procedure's rule chose.
    """

    def __init__(
        self,
        steps: pd.DataFrame,
        selected_step: int,
        fit: Callable[[Observations, int], Results],
        observations: Observations,
    ) -> None:
        self._steps = steps
        self._fit = fit
        self._observations = observations
        self.selected_step = selected_step

    @property
    def selected(self) -> Results:
        """The results for the chosen support."""
        return self[self.selected_step]

    def to_frame(self) -> pd.DataFrame:
        """A row for each step: `step`, `edges`, `contrast`, the procedure's columns, `selected`.

        With a training sample, `score` is what the rule compares with `bound`.
        """
        frame = self._steps.rename_axis("step").reset_index()
        return frame.assign(selected=frame["step"] == self.selected_step)

    def plot(self, *, ax: "Axes | None" = None, file: File | None = None) -> "Axes":
        """Draw the contrast along the path, with the selected step and the gap after it."""
        from eigengraph.output.plots.estimates import contrast_path

        return contrast_path(self.to_frame(), ax, file)

    def __getstate__(self) -> dict[str, Any]:
        """Return the path with K̂ and its noise in place of the user's rows."""
        return vars(self) | {"_observations": self._observations.without_rows()}

    def __len__(self) -> int:
        return len(self._steps)

    def __getitem__(self, step: int) -> Results:
        step = as_integer(step, "step")
        if not -len(self) <= step < len(self):
            raise IndexError(f"The path has steps 0 to {len(self) - 1}, not {step}.")
        return self._fit(self._observations, step % len(self))

    def __iter__(self) -> Iterator[Results]:
        return (self[step] for step in range(len(self)))

    def __repr__(self) -> str:
        return f"<Path of {len(self)} supports; step {self.selected_step} selected>"
