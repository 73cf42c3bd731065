"""From the tables that were read to their sample: missing values, ordinal columns and groups."""

from dataclasses import replace

import numpy as np

from eigengraph._utils.arrays import BoolArray
from eigengraph.account.steps import Step
from eigengraph.noise.serial import is_time_series
from eigengraph.tables.groups import in_groups, within_groups
from eigengraph.tables.missing import treat_missing
from eigengraph.tables.ordinal import TookAsOrdinal
from eigengraph.tables.record import Table
from eigengraph.tables.refusals import refuse_a_transposed_table, refuse_too_few_rows
from eigengraph.tables.sample import Sample


def sample_of(tables: tuple[Table, ...], ordinal: BoolArray, missing: str, within: bool) -> Sample:
    """Return the sample of one table, or of several imputations of the same rows.

    `ordinal` marks the ordinal columns. The other options are those of `Covariance`.
    """
    table, steps = tables[0], list[Step]()
    refuse_a_transposed_table(table)
    if ordinal.any():
        steps.append(TookAsOrdinal(table.labels_of(ordinal), table.labels_of(~ordinal)))
    treated = treat_missing(table, missing, latent=bool(ordinal.any()))
    weights, account = treated.weights, (*table.account, *steps, *treated.account)
    count = int(np.count_nonzero(weights))
    refuse_too_few_rows(count, account)

    values = [one.values for one in tables]
    if not weights.all():  # a row without weight still enters the sums, so it must be finite
        values = [np.where(weights[:, None] > 0, v, np.nanmean(v, axis=0)) for v in values]
    sample = Sample(
        tables=tables,
        values=values[0],
        weights=weights,
        positions=np.arange(len(table)),
        account=account,
        imputed=tuple(values[1:]),
        spent=table.regressors / count,
        ordinal=ordinal if ordinal.any() else None,
        missing=treated.kept_by,
        blind=table.members * table.units[:, None] if table.blocks else None,
    )
    if table.groups is None:
        return replace(sample, in_time=is_time_series(sample.without_gaps().values))
    sample = in_groups(sample, table.groups)
    return within_groups(sample) if within else sample
