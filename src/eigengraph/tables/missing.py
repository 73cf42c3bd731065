"""What becomes of incomplete rows, under the option `missing` of `Covariance`."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph._utils.options import listing
from eigengraph.account.steps import Account, Finding, Step
from eigengraph.account.works import DEMPSTER, Work
from eigengraph.moments import incomplete, pairwise
from eigengraph.tables.record import Table
from eigengraph.tables.refusals import FEWEST_ROWS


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
            "Ranks and regressions used the observed part of each column, as a trend, a season "
            "and covariates do. So the results hold only if being missing does not depend on the "
            "nodes' values."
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
    _refuse_gaps(table, missing, latent)
    dropped = lost.any(axis=1) if missing == "drop" else lost.all(axis=1)
    weights, steps = np.where(dropped, 0.0, table.row_weights), list[Step]()
    if dropped.any():
        reason = "incomplete" if missing == "drop" else "empty"
        steps.append(DroppedRows(int(dropped.sum()), len(table), reason))
    lost = lost[weights > 0]
    if not lost.any():
        return Treated(weights, account=tuple(steps))
    steps.append(
        KeptIncompleteRows(int(lost.any(axis=1).sum()), float(lost.mean()), missing == "em")
    )
    if table.fitted_on_observed:
        steps.append(FittedOnObservedValues())
    return Treated(weights, "em" if missing == "em" else "pairwise", tuple(steps))


def _refuse_gaps(table: Table, missing: str, latent: bool) -> None:
    lost, size = np.isnan(table.values), len(table.labels)
    if lost.all(axis=0).any():
        names = listing(table.labels_of(np.asarray(lost.all(axis=0))))
        raise InputError(f"Every value is missing (NaN) in {names}. Leave it out.")
    if missing == "raise":
        table.require_complete(_advice(table, latent))
    if missing == "em" and latent:
        table.require_complete(
            f"The option missing='em' is for numeric columns only. {_advice(table, latent)}"
        )
    used = lost[(table.row_weights > 0) & ~lost.all(axis=1)]
    if missing == "drop" or not used.any():
        return
    if missing == "pairwise" and table.blocks:
        raise InputError(
            "The option missing='pairwise' does not go with a composition, since a missing part "
            f"changes the log-ratios of the others. {_advice(table, latent)}"
        )
    most = incomplete.MOST_NODES if missing == "em" else pairwise.MOST_NODES
    if size > most:
        raise SizeLimitError(
            f"missing='{missing}' takes at most {most} columns, not {size}. "
            f"{_advice(table, latent)}"
        )


def _advice(table: Table, latent: bool) -> str:
    """Return what to do about the gaps. It names only the options that this table admits."""
    seen, size = ~np.isnan(table.values[table.row_weights > 0]), len(table.labels)
    ways, complete = [], int(seen.all(axis=1).sum())
    if complete >= FEWEST_ROWS:
        ways.append(f"missing='drop' to use only the {complete} complete rows")
    overlap = size <= pairwise.MOST_NODES and incomplete.overlaps_enough(~seen).all()
    by_pairs = overlap and not table.blocks
    # The likelihood has no maximum if the other columns can predict one of them exactly.
    by_em = overlap and size <= incomplete.MOST_NODES and seen.sum(axis=0).min() > size
    if by_em and not latent:
        ways.append("missing='em' to keep all rows by maximum likelihood")
    if by_pairs:
        ways.append("missing='pairwise' to keep all rows pair by pair")
    if not ways:
        return "Leave out the columns with the most gaps, or give a list of imputations."
    advice = f"Set {', or '.join(ways)}."
    if by_em and latent:
        advice += (
            " That is biased if the gaps depend on other answers, as when items are skipped. Then "
            "use missing='em' with ordinal=False."
        )
    if not (by_em or by_pairs):
        advice += " To keep more rows, leave out the columns with the most gaps."
    return advice
