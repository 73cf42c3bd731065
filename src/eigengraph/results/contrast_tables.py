"""The tests of a comparison as tables, whose rows are numbered by quantity."""

from itertools import combinations

import numpy as np
import pandas as pd

from eigengraph._utils.options import as_fraction
from eigengraph.estimation.groups.contrasts import Contrasts
from eigengraph.estimation.groups.strengths import Strengths
from eigengraph.estimation.hypotheses import critical_value
from eigengraph.graphs.supports import Labels

_GROUP_NUMBERS = ["first_group", "second_group"]


def each_two(tests: Contrasts, alpha: float) -> pd.DataFrame:
    """Return a row for each quantity between each two groups, one contrast after another."""
    alpha, frames = as_fraction(alpha, "alpha"), []
    for row, (one, other) in enumerate(combinations(range(len(tests.values)), 2)):
        differences, errors = tests.differences[row], tests.errors[row]
        margin = critical_value(alpha, tests.dof) * errors
        columns = {
            "first": tests.values[one],
            "second": tests.values[other],
            "difference": differences,
            "std_err": errors,
            "tau": differences / errors,
            "p_value": tests.pvalues[row],
            "p_adjusted": tests.adjusted[row],
            "ci_lower": differences - margin,
            "ci_upper": differences + margin,
            "reject": tests.adjusted[row] <= alpha,
            "first_group": one + 1,
            "second_group": other + 1,
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames)


def all_groups(tests: Contrasts, alpha: float) -> pd.DataFrame:
    """Return a row for each quantity: its one contrast, or Wald's test among more groups."""
    if len(tests.values) == 2:
        return each_two(tests, alpha).drop(columns=_GROUP_NUMBERS)
    columns = {f"group_{number}": values for number, values in enumerate(tests.values, 1)} | {
        "statistic": tests.wald,
        "df": len(tests.values) - 1,
        "p_value": tests.joint,
        "p_adjusted": tests.joint_adjusted,
        "reject": tests.joint_adjusted <= as_fraction(alpha, "alpha"),
    }
    return pd.DataFrame(columns)


def of_nodes(
    sums: Strengths, labels: Labels, adjust: str, alpha: float, contrasts: bool
) -> pd.DataFrame:
    """Return the frame of `Difference.centrality`."""
    table, parts = each_two if contrasts else all_groups, []
    for name in ("strength", "expected_influence"):
        tests = getattr(sums, name).corrected(adjust).placed(sums.nodes, len(labels))
        frame = table(tests, alpha)
        parts.append(frame.drop(columns=_GROUP_NUMBERS, errors="ignore").add_prefix(f"{name}_"))
    if contrasts:
        parts.append(frame[_GROUP_NUMBERS])
    nodes = pd.Index(labels, tupleize_cols=False, name="node")
    joined = pd.concat([part.reset_index(drop=True) for part in parts], axis=1)
    return joined.set_axis(nodes[np.asarray(frame.index)])
