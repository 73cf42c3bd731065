"""The fields of formats 1 to 3, as those of today's results."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from eigengraph.account.steps import SavedStep
from eigengraph.estimation.hypotheses import HypothesisTest
from eigengraph.migrations.wording import OldFit
from eigengraph.output.record import Record

#: Release 0.3 left None here. Programs for 0.2 read the test's members on every default fit.
_NO_TEST_OF_FIT = HypothesisTest(
    "K is a function of a matrix on this support",
    reason="the logarithm fits no sparse model, so there is none to test",
)


def upgraded(parts: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields of today's results, from those that any release saved.

    Formats 1 to 3 have no account, but notes, phrases and, in format 3, a dictionary of facts.
    """
    fields = dict(parts)
    if "account" in fields:
        return fields
    facts = fields.pop("facts", {})
    notes, phrases = fields.pop("notes", ()), fields.pop("preparation", ())

    if fields["estimator"] == "logarithm":
        fields["goodness_of_fit"] = _NO_TEST_OF_FIT
    link = fields.get("link")
    if link is not None and "power_bound" in facts and not len(link.terms):
        fields["link"] = replace(link, bound=facts["power_bound"])

    record = Record(**fields)
    transforms: tuple[SavedStep, ...] = ()
    old = OldFit(record, facts, tuple(notes), tuple(phrases))
    return fields | {"account": (*old.account(), *transforms)}
