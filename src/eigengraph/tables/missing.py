"""What becomes of incomplete rows, under the option `missing` of `Covariance`."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.account.steps import Account, Finding, Step
from eigengraph.account.works import DEMPSTER, Work
from eigengraph.moments import incomplete
from eigengraph.tables.record import Table


@dataclass(frozen=True)
class DroppedRows(Step):
    """`count` of the `total` rows were left out, as they were "incomplete" or "empty"."""

    count: int
    total: int
    reason: str

    def phrase(self) -> str:
        return f"dropped {self.count} {self.reason} rows of {self.total}"

    def describe(self) -> str:
        return f"We {self.phrase()}."


@dataclass(frozen=True)
class KeptIncompleteRows(Step):
    """`count` incomplete rows were kept, by EM or pair by pair. A `share` of cells is empty."""

    count: int
    share: float
    by_em: bool

    def phrase(self) -> str:
        how = "by EM" if self.by_em else "pair by pair"
        return (
            f"kept {self.count} incomplete rows {how} ({self.share:.1%} of the values are missing)"
        )

    def describe(self) -> str:
        how = "estimating each correlation from the rows that have both values"
        if self.by_em:
            how = f"maximising the Gaussian likelihood of the observed values by EM ({DEMPSTER})"
        return (
            f"Of all values {self.share:.1%} were missing, and the {self.count} incomplete rows "
            f"were kept by {how}."
        )

    def cites(self) -> tuple[Work, ...]:
        return (DEMPSTER,) if self.by_em else ()


@dataclass(frozen=True)
class FittedOnObservedValues(Finding):
    """Ranks or a regression were fitted to columns with gaps, whose rows were then kept."""

    def warning(self) -> str:
        return (
            "Ranks and regressions used the observed part of each column, so the results hold "
            "only if being missing does not depend on the nodes' values."
        )


@dataclass(frozen=True, eq=False)
class Treated:
    """The rows' weights, which are 0 for those left out, and how incomplete ones are kept."""

    weights: FloatArray
    kept_by: Literal["em", "pairwise"] | None = None
    account: Account = ()


def treat_missing(table: Table, missing: str, latent: bool) -> Treated:
    """Refuse, drop or keep the incomplete rows. `latent` says whether some columns are ordinal."""
    lost = np.isnan(table.values)
    if not lost.any():
        return Treated(table.row_weights)
    _refuse_gaps(table, missing, "pairwise" if latent else "em")
    dropped = lost.any(axis=1) if missing == "drop" else lost.all(axis=1)
    weights, steps = np.where(dropped, 0.0, table.row_weights), list[Step]()
    if dropped.any():
        reason = "incomplete" if missing == "drop" else "empty"
        steps.append(DroppedRows(int(dropped.sum()), len(table), reason))
    lost = lost[weights > 0]
    if not lost.any():
        return Treated(weights, account=tuple(steps))
    if missing == "em":
        incomplete.check_size(len(table.labels))
    steps.append(
        KeptIncompleteRows(int(lost.any(axis=1).sum()), float(lost.mean()), missing == "em")
    )
    if table.fitted_on_observed:
        steps.append(FittedOnObservedValues())
    return Treated(weights, "em" if missing == "em" else "pairwise", tuple(steps))


def _refuse_gaps(table: Table, missing: str, keeping: str) -> None:
    empty = np.isnan(table.values).all(axis=0)
    if empty.any():
        names = listing(table.labels_of(empty))
        raise InputError(f"Every value is missing (NaN) in {names}. Leave it out.")
    advice = (
        f"Set missing='drop' to leave these rows out of the Covariance, or missing='{keeping}' to "
        "keep them."
    )
    if keeping == "pairwise":
        advice += (
            " Both are biased if the gaps depend on other answers, as when items are skipped. Then "
            "use missing='em' with ordinal=False."
        )
    if missing not in ("raise", "drop", keeping):
        kind = "numeric columns only" if missing == "em" else "tables with ordinal columns"
        advice = f"The option missing='{missing}' is for {kind}. {advice}"
    if missing not in ("drop", keeping):
        table.require_complete(advice)
