"""Recover an undirected weighted graph W from data governed by an unknown function f(W).

The names below are the public interface. They load on first use, so that the command line starts
without the scientific stack.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from eigengraph._utils.version import __version__ as __version__

_HOMES = {
    "Autoregression": "observations.autoregression",
    "CommutatorModel": "models.commutator",
    "Covariance": "observations.covariance",
    "EigengraphError": "_utils.errors",
    "EigengraphWarning": "_utils.errors",
    "LikelihoodModel": "models.likelihood",
    "MarkovChain": "observations.markov",
    "Operator": "observations.operator",
    "Results": "results.results",
    "case_dropping": "comparison.case_dropping",
    "compare": "comparison.compare",
    "difference": "models.differences",
    "identifiability": "theory.verdict",
    "load": "results.loading",
    "prepare": "observations.preparation",
    "read_table": "files.reader",
    "reconstruct": "models.reconstruction",
    "sample_size": "comparison.planning",
    "simulate": "simulate",
    "stability": "comparison.stability",
    "study": "comparison.study",
}

# Type checkers and editors run no code, so they need the names and the imports spelled out.
__all__ = [
    "Autoregression",
    "CommutatorModel",
    "Covariance",
    "EigengraphError",
    "EigengraphWarning",
    "LikelihoodModel",
    "MarkovChain",
    "Operator",
    "Results",
    "case_dropping",
    "compare",
    "difference",
    "identifiability",
    "load",
    "prepare",
    "read_table",
    "reconstruct",
    "sample_size",
    "simulate",
    "stability",
    "study",
]

if TYPE_CHECKING:
    from eigengraph import simulate
    from eigengraph._utils.errors import EigengraphError, EigengraphWarning
    from eigengraph.comparison.case_dropping import case_dropping
    from eigengraph.comparison.compare import compare
    from eigengraph.comparison.planning import sample_size
    from eigengraph.comparison.stability import stability
    from eigengraph.comparison.study import study
    from eigengraph.files.reader import read_table
    from eigengraph.models.commutator import CommutatorModel
    from eigengraph.models.differences import difference
    from eigengraph.models.likelihood import LikelihoodModel
    from eigengraph.models.reconstruction import reconstruct
    from eigengraph.observations.autoregression import Autoregression
    from eigengraph.observations.covariance import Covariance
    from eigengraph.observations.markov import MarkovChain
    from eigengraph.observations.operator import Operator
    from eigengraph.observations.preparation import prepare
    from eigengraph.results.loading import load
    from eigengraph.results.results import Results
    from eigengraph.theory.verdict import identifiability
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'eigengraph' has no attribute {name!r}")
        module = import_module(f"{__name__}.{_HOMES[name]}")
        # A subpackage such as `simulate` is itself the public name.
        return module if _HOMES[name] == name else getattr(module, name)


def __dir__() -> list[str]:
    return __all__
