import inspect

import pytest

import eigengraph_rpy2 as bridge
from eigengraph.comparison import r_peers


def defaults(function):
    parameters = inspect.signature(function).parameters.values()
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY and p.name != "seed"}


@pytest.mark.parametrize("name", ["ggmselect", "huge", "glasso", "ebicglasso"])
def test_a_peer_has_the_options_and_defaults_of_the_bridge(name):
    assert defaults(getattr(bridge, name)).items() <= defaults(getattr(r_peers, name)).items()
