"""The summary of the differences between groups."""

from collections.abc import Sequence

import pandas as pd
from statsmodels.iolib.summary import Summary

from eigengraph._utils.text import printable
from eigengraph.estimation.groups.comparison import SHARED_EDGES
from eigengraph.estimation.hypotheses import HypothesisTest
from eigengraph.graphs.supports import labelled
from eigengraph.output.record import Record
from eigengraph.output.typesetting import Tables, fixed, interval_titles, number, verdict

_LOGARITHM = "The weights are entries of the logarithm of the correlation matrix"
_LINK = (
    "The weights are on the scale of one link, where f(0) = f'(0) = 1; with the power -1 they are "
    "partial correlations"
)
_TWO = "A difference is the second group's weight less the first's."
_SEVERAL = (
    "Each edge has a test that its weight is the same in all groups. The last column has the "
    "significant contrasts between them; contrasts() has all, with intervals."
)
_GLOBAL = "The global test refers the largest chi2 of any pair to permutations of the groups."
#: A smaller ridge shows in no printed digit of a table that is not nearly singular.
_NOTABLE_RIDGE = 1e-5


def summarize(
    groups: Sequence[Record],
    alerts: Sequence[Sequence[str]],
    frame: pd.DataFrame,
    contrasts: pd.DataFrame,
    test: HypothesisTest,
    adjust: str,
    notes: Sequence[str],
    alpha: float,
) -> Summary:
    """Return the summary of the frames of `Difference.to_frame` and `Difference.contrasts`."""
    first, two = groups[0], len(groups) == 2
    assert first.link is not None
    logarithm, ridge = first.estimator == "logarithm", first.facts["ridge"]
    noises = [group.cov_type for group in groups]
    link = ["Link f:", "exp"] if logarithm else ["Power of f:", f"{first.link.power:.2f} (common)"]
    header = [
        ["Noise types:", ", ".join(noises if len(set(noises)) > 1 else noises[:1])],
        link,
        ["Adjustment:", adjust],
        ["Largest chi2:", f"{test.statistic:.1f}"],
    ]
    header[0] += ["No. nodes (N):", str(len(first.labels))]
    header[1] += ["No. obs. (n):", ", ".join(str(group.nobs) for group in groups)]
    header[2] += ["No. edges:", str(len(first.pairs))]
    header[3] += ["Global test:", verdict(test)]
    names = ["", *(printable(f"{a} - {b}") for a, b in labelled(first.pairs, first.labels))]
    cells = _differences(frame, alpha) if two else _several(frame, contrasts, len(groups))
    rows = [[name, *row] for name, row in zip(names, cells, strict=True)]

    scale = _LOGARITHM if logarithm else _LINK
    scale += f" (ridge {ridge:.2g})." if ridge > _NOTABLE_RIDGE else "."
    if first.factors is not None:
        scale += f" Each group's {first.factors.shape[1]} hidden factor(s) were taken out first."
    notes = [f"{_TWO if two else _SEVERAL} {scale}", _GLOBAL, *notes]
    common = set.intersection(*(set(group.notes) for group in groups))
    notes += [note for note in first.notes if note in common and note != SHARED_EDGES]
    for place, (group, own_alerts) in enumerate(zip(groups, alerts, strict=True)):
        name = ("First group", "Second group")[place] if two else f"Group {place + 1}"
        steps = [f"Preparation: {'; '.join(group.preparation)}."] * bool(group.preparation)
        own = [note for note in group.notes if note not in common]
        notes += [f"{name}. {note}" for note in (*own_alerts, *steps, *own)]
    return Tables(f"Difference of {'Two' if two else len(groups)} Graphs", header, rows, notes)


def _differences(frame: pd.DataFrame, alpha: float) -> list[list[str]]:
    titles = ["first", "second", "diff.", "std err", "tau", "P>|tau|", "adj. P"]
    rows = [[*titles, *interval_titles(alpha)]]
    for edge in frame.itertuples():
        estimates = map(number, (edge.first, edge.second, edge.difference, edge.std_err))
        tests = fixed(edge.tau, 2), fixed(edge.p_value), fixed(edge.p_adjusted)
        rows.append([*estimates, *tests, number(edge.ci_lower), number(edge.ci_upper)])
    return rows


def _several(frame: pd.DataFrame, contrasts: pd.DataFrame, count: int) -> list[list[str]]:
    named: list[list[str]] = [[] for _ in range(len(frame))]
    for row in contrasts[contrasts["reject"]].itertuples():
        sign = "<" if row.difference > 0 else ">"
        named[row.Index % len(frame)].append(f"{row.first_group}{sign}{row.second_group}")
    weights = [f"group_{place + 1}" for place in range(count)]
    rows = [[*(name.replace("_", " ") for name in weights), "chi2", "P>chi2", "adj. P", "differ"]]
    for edge, found in zip(frame.itertuples(), named, strict=True):
        tests = fixed(edge.statistic, 2), fixed(edge.p_value), fixed(edge.p_adjusted)
        rows.append([*(number(getattr(edge, name)) for name in weights), *tests, " ".join(found)])
    return rows
