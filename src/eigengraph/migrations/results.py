"""The fields of formats 1 to 3, as those of today's results."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from eigengraph.estimation.logarithm.estimator import NO_TEST_OF_FIT
from eigengraph.migrations.recipes import steps_of_recipe
from eigengraph.migrations.wording import OldFit
from eigengraph.output.record import Record

#: The groups of a comparison had no test in release 0.3 either, even under another link.
_NO_TEST_OF_A_GROUP = replace(NO_TEST_OF_FIT, reason="release 0.3 made none for a compared group")


def upgraded(parts: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields of today's results, from those that any release saved.

    Formats 1 to 3 have no account, but notes, phrases and, in format 3, a dictionary of facts.
    """
    fields = dict(parts)
    if "account" in fields:
        return fields
    facts = fields.pop("facts", {})
    notes, phrases = fields.pop("notes", ()), fields.pop("preparation", ())
    transforms = steps_of_recipe(fields.pop("recipe", None), phrases, fields["labels"])

    # Release 0.3 left None where programs for earlier ones read the members of a test.
    if fields["estimator"] == "logarithm":
        fields["goodness_of_fit"] = NO_TEST_OF_FIT
    elif facts and fields["estimator"] == "likelihood" and fields["goodness_of_fit"] is None:
        fields["goodness_of_fit"] = _NO_TEST_OF_A_GROUP
    link = fields.get("link")
    if link is not None and "power_bound" in facts and not len(link.terms):
        fields["link"] = replace(link, bound=facts["power_bound"])

    record = Record(**fields)
    old = OldFit(record, facts, tuple(notes), tuple(phrases))
    return fields | {"account": (*old.account(), *transforms)}
