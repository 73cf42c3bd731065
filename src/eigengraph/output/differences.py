"""The summary of the differences between groups."""

from collections.abc import Sequence

import pandas as pd
from statsmodels.iolib.summary import Summary

from eigengraph._utils.text import printable
from eigengraph.account.steps import Account, notes_of, warnings_of
from eigengraph.estimation.hypotheses import HypothesisTest
from eigengraph.graphs.supports import labelled
from eigengraph.output.record import Record
from eigengraph.output.typesetting import Tables, fixed, interval_titles, number, verdict

_TWO = "A difference is the second group's weight less the first's."
_SEVERAL = (
    "Each edge has a test that its weight is the same in all groups. The last column has the "
    "significant contrasts between them; contrasts() has all, with intervals."
)


def summarize(
    groups: Sequence[Record],
    account: Account,
    *,
    frame: pd.DataFrame,
    contrasts: pd.DataFrame,
    tests: tuple[HypothesisTest, HypothesisTest],
    strengths: pd.DataFrame,
    adjust: str,
    dof: float,
    alpha: float,
) -> Summary:
    """Return the summary of a comparison.

    `frame`, `contrasts` and `strengths` are the tables of `Difference.to_frame`, of its `contrasts`
    and of those of its `strength_test`. `tests` are the global test and that of the strengths.
    """
    first, two = groups[0], len(groups) == 2
    header = _header(groups, account, tests, strengths, adjust, dof)
    names = ["", *(printable(f"{a} - {b}") for a, b in labelled(first.pairs, first.labels))]
    cells = _differences(frame, alpha) if two else _several(frame, contrasts, len(groups))
    rows = [[name, *row] for name, row in zip(names, cells, strict=True)]
    notes = [*warnings_of(account), _TWO if two else _SEVERAL, *notes_of(account)]
    if two and tests[1].reason is None:
        total = strengths.iloc[0]
        notes.append(
            f"The difference in total strength is {number(total.difference)}, with the "
            f"{100 * (1 - alpha):g}% interval {number(total.ci_lower)} to {number(total.ci_upper)}."
        )
    notes += _notes_of_groups(groups, account)
    return Tables(f"Difference of {'Two' if two else len(groups)} Graphs", header, rows, notes)


def _header(
    groups: Sequence[Record],
    account: Account,
    tests: tuple[HypothesisTest, HypothesisTest],
    strengths: pd.DataFrame,
    adjust: str,
    dof: float,
) -> list[list[str]]:
    first, (whole, of_strengths) = groups[0], tests
    noises = [group.cov_type for group in groups]
    if len(set(noises)) == 1:
        noises = noises[:1]
    # The first contrasts set the first group against each of the others.
    totals = [strengths["first"].iloc[0], *strengths["second"].iloc[: len(groups) - 1]]
    return [
        ["Noise types:", ", ".join(noises), "No. nodes (N):", str(len(first.labels))],
        ["Adjustment:", adjust, "No. obs. (n):", ", ".join(str(group.nobs) for group in groups)],
        ["Reference law:", f"t, {dof:.0f} df", "No. edges:", str(len(first.pairs))],
        *(list(row) for step in account for row in step.header()),
        ["Largest chi2:", f"{whole.statistic:.1f}", "Global test:", verdict(whole)],
        [
            "Strengths:",
            ", ".join(fixed(total, 2) for total in totals),
            "Strength test:",
            verdict(of_strengths),
        ],
    ]


def _notes_of_groups(groups: Sequence[Record], account: Account) -> list[str]:
    """Return what the groups' own results remark beyond the comparison, once if all of them do."""
    covered = {step.kind for step in account}
    remarks = []
    for group in groups:
        steps = [step for step in group.account if step.kind not in covered]
        preparation = [f"Preparation: {'; '.join(group.preparation)}."] if group.preparation else []
        remarks.append([*warnings_of(steps), *preparation, *notes_of(steps)])
    common = [note for note in remarks[0] if all(note in own for own in remarks)]
    names = [f"Group {number}" for number in range(1, len(groups) + 1)]
    if len(groups) == 2:
        names = ["First group", "Second group"]
    named = zip(names, remarks, strict=True)
    return common + [f"{name}. {note}" for name, own in named for note in own if note not in common]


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
