"""The one entry from the R package to eigengraph."""

import warnings
from collections.abc import Callable
from typing import Any

import eigengraph_r_data as data
import eigengraph_r_differences as differences
import eigengraph_r_fits as fits
import eigengraph_r_nodes as nodes
import eigengraph_r_stored as stored
import eigengraph_r_studies as studies
from eigengraph_r_session import own_workers, searching_first
from eigengraph_r_values import from_r, in_r_words, to_r

import eigengraph as eg
from eigengraph.errors import EigengraphError, InputError

_CALLS: tuple[Callable[..., Any], ...] = (
    data.describe, data.read_table,
    fits.reconstruct, fits.model, differences.difference, fits.load,
    stored.centrality, stored.wald_test, stored.score, stored.fitted_covariance, stored.link,
    stored.write,
    nodes.communities, nodes.centrality_differences, nodes.methods_paragraph, nodes.report,
    studies.identifiability, studies.simulate_graph, studies.simulate_data, studies.compare,
    studies.stability, studies.case_dropping, studies.sample_size, studies.study,
)  # fmt: skip
_TASKS = {call.__name__: call for call in _CALLS}


def run(task: str, arguments: Any, libraries: str) -> dict[str, Any]:
    """The task's value or its error, and its warnings."""
    reply: dict[str, Any] = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", eg.EigengraphWarning)
        try:
            # The Rscript that runs the peers must find the packages that the calling R finds.
            with own_workers(), searching_first("R_LIBS", libraries):
                reply["value"] = to_r(_TASKS[task](**from_r(arguments)))
        except (EigengraphError, OSError) as error:
            reply.update(error=in_r_words(str(error)), input=isinstance(error, InputError))
        except Exception as error:
            reply.update(error=f"{type(error).__name__}: {error}", input=False)
    messages = dict.fromkeys(in_r_words(str(item.message)) for item in caught)
    return {**reply, "warnings": list(messages)}
