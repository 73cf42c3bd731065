"""The one place where the checks of a sample are run.

A check looks at the sample and its correlations, and returns a finding, a list of them, or None.
It never changes the data, and never warns: `Covariance` raises the warnings of what is found.
"""

from collections.abc import Callable, Sequence

from eigengraph.account.steps import Finding
from eigengraph.diagnostics.codes import LooksLikeMissingCode, missing_codes
from eigengraph.diagnostics.copies import stacked_copies, unrelated_imputations
from eigengraph.diagnostics.correlations import Correlations
from eigengraph.diagnostics.cycles import SharedCycle, shared_cycles
from eigengraph.diagnostics.dependencies import CentredRows, SummaryColumns, near_dependencies
from eigengraph.diagnostics.outliers import GrossCells, WildRows, gross_cells, wild_rows
from eigengraph.diagnostics.rank import DependentColumns, singular_covariance
from eigengraph.diagnostics.repeats import few_groups, repeated_identifier
from eigengraph.diagnostics.shape import nodes_in_rows
from eigengraph.diagnostics.shares import ConstantSum, UnequalTotals, constant_sum, unequal_totals
from eigengraph.diagnostics.skips import skipped_items
from eigengraph.diagnostics.tails import HeavyTails, heavy_tails
from eigengraph.diagnostics.time_order import WanderingLevels, ignored_time_order, wandering_levels
from eigengraph.tables.sample import Sample

Check = Callable[[Sample, Correlations], Finding | Sequence[Finding] | None]

#: The checks of every sample, in the order of their warnings.
CHECKS: tuple[Check, ...] = (
    missing_codes,
    nodes_in_rows,
    constant_sum,
    unequal_totals,
    wild_rows,
    gross_cells,
    near_dependencies,
    shared_cycles,
    stacked_copies,
    unrelated_imputations,
    repeated_identifier,
    wandering_levels,
    skipped_items,
    singular_covariance,
)
#: The further checks of what each kind of noise assumes.
NOISE_CHECKS: dict[str, tuple[Check, ...]] = {
    "robust": (ignored_time_order,),
    "gaussian": (ignored_time_order, heavy_tails),
    "hac": (),
    "cluster": (few_groups,),
}
#: The findings that each cause also brings about. Their own advice would mislead, so they are left
#: out. One that has another cause appears as soon as the first is mended.
SYMPTOMS: dict[type[Finding], tuple[type[Finding], ...]] = {
    LooksLikeMissingCode: (GrossCells,),
    UnequalTotals: (WildRows, GrossCells),
    WildRows: (GrossCells, CentredRows, SummaryColumns, DependentColumns, HeavyTails),
    ConstantSum: (CentredRows, DependentColumns),
    CentredRows: (DependentColumns,),
    SummaryColumns: (DependentColumns,),
    SharedCycle: (WanderingLevels,),
}


def diagnose(sample: Sample, correlations: Correlations, cov_type: str) -> tuple[Finding, ...]:
    """Return all that a user should know about the sample, under this kind of noise."""
    sample, findings = sample.without_gaps(), list[Finding]()
    for check in (*CHECKS, *NOISE_CHECKS[cov_type]):
        found = check(sample, correlations)
        if isinstance(found, Finding):
            findings.append(found)
        elif found:
            findings.extend(found)
    symptoms = tuple(kind for cause in findings for kind in SYMPTOMS.get(type(cause), ()))
    return tuple(finding for finding in findings if not isinstance(finding, symptoms))
