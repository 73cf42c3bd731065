"""A comparison of groups, as the elements of an R list."""

from typing import Any

from eigengraph_r_data import as_data, on_nodes
from eigengraph_r_fits import as_fit, as_test
from eigengraph_r_session import quietly
from eigengraph_r_values import in_r_words

import eigengraph as eg
from eigengraph.models.pairing import read_group


def difference(groups: Any, options: Any, alpha: float, pair_tests: bool) -> dict[str, Any]:
    """Return the elements of an R object of class eigengraph_difference."""
    groups = [as_data(group) for group in groups]
    if "support" in options or "forbidden" in options:
        with quietly():  # the comparison gives these warnings again
            first, _ = read_group(groups[0], options.get("paired"), None)
        options = on_nodes(options, first.labels)
    found = eg.difference(*groups, **options)
    return {
        "edges": found.to_frame(alpha),
        "global_test": as_test(found.global_test),
        "df_resid": found.df_resid,
        "groups": {
            f"group_{place}": as_fit(group, pair_tests)
            for place, group in enumerate(found.groups, 1)
        },
        "contrasts": found.contrasts(alpha),
        "notes": in_r_words(found.summary(alpha).extra_txt),
        "strength_test": _strength_test(found.strength_test, alpha),
        "centrality": found.centrality(alpha).reset_index(),
        "centrality_contrasts": found.centrality(alpha, contrasts=True).reset_index(),
        "paragraph": found.methods_paragraph(),
    }


def _strength_test(test: Any, alpha: float) -> dict[str, Any]:
    return {
        **(as_test(test) or {}),
        "strengths": test.strengths.to_numpy(),
        "strength_std_errs": test.bse.to_numpy(),
        "difference": test.difference,
        "std_err": test.std_err,
        "conf_int": list(test.conf_int(alpha)),
        "contrasts": test.contrasts(alpha),
    }
