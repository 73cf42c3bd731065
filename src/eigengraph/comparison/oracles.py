"""The methods of a study: those of `compare`, and oracles, which are tuned on the truth."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError
from eigengraph.comparison.estimates import GraphEstimate
from eigengraph.comparison.methods import Method, has_options, resolve, resolve_all
from eigengraph.comparison.rankings import best_in_hindsight, ranking_of
from eigengraph.comparison.scores import score
from eigengraph.observations.base import Observations

_SUFFIX = "-oracle"
#: What an oracle tries besides the threshold, unless the user has set options.
_TUNINGS = {
    "templates": [{"slack": slack} for slack in (1.3, 1.1, 2.0, 1.02)],
    "logspect": [{"radius": radius} for radius in (0.03, 0.05, 0.01, 0.1)],
}


@dataclass(frozen=True, eq=False)
class StudyMethod(Method):
    """A method in a study, which may be an oracle."""

    #: The method's name with its options, whatever the user has called it.
    definition: str
    #: For an oracle, the methods among whose rankings it chooses.
    candidates: tuple[Method, ...] = ()

    def given(self, truth: FloatArray) -> Method:
        """Return the method to run on a draw with this truth, which only an oracle sees."""
        if not self.candidates:
            return self
        return Method(self.name, partial(_best_of, self.candidates, truth))


def resolve_study_methods(methods: Any) -> list[StudyMethod]:
    """Return the methods as `resolve_all` does, where a name may also end in "-oracle"."""
    if isinstance(methods, Mapping):
        named = {name: _for_study(_resolve_oracles(method)) for name, method in methods.items()}
        return cast(list[StudyMethod], resolve_all(named))
    return [_for_study(method) for method in resolve_all(_resolve_oracles(methods))]


def _resolve_oracles(methods: Any) -> Any:
    """Resolve each oracle in one method or a list of them, and leave the rest as they are."""
    if isinstance(methods, str):
        name, options = methods, None
    elif has_options(methods):
        name, options = methods
    elif isinstance(methods, Iterable):
        return [_resolve_oracles(method) for method in methods]
    else:
        return methods
    if not isinstance(name, str) or not name.partition(":")[0].endswith(_SUFFIX):
        return methods
    name = name.replace(_SUFFIX, "", 1)
    return _oracle_of(resolve(name if options is None else (name, options)))


def _oracle_of(method: Method) -> StudyMethod:
    tuned = [resolve((method.name, options)) for options in _TUNINGS.get(method.name, [])]
    head, colon, settings = method.name.partition(":")
    name = f"{head}{_SUFFIX}{colon}{settings}"
    return StudyMethod(name, method.select, definition=name, candidates=tuple(tuned or [method]))


def _for_study(method: Any) -> StudyMethod:
    resolved = resolve(method)
    if isinstance(resolved, StudyMethod):
        return resolved
    return StudyMethod(resolved.name, resolved.select, definition=resolved.name)


def _best_of(
    candidates: Sequence[Method], truth: FloatArray, observations: Observations, seed: int | None
) -> GraphEstimate:
    """Return the graph with the best F1 over all candidates and all thresholds."""
    graphs = []
    for candidate in candidates:
        estimate = candidate.select(observations, seed=seed)
        ranking = ranking_of(estimate)
        if ranking is None:
            raise InputError(f"{candidate.name} does not rank the pairs, so it has no oracle.")
        graphs.append(replace(best_in_hindsight(ranking, truth), version=estimate.version))
    return max(graphs, key=lambda graph: score(graph, truth)["f1"])
