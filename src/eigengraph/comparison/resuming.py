"""Which of a journal's runs a study may reuse."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from eigengraph import __version__
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.account.steps import raise_warnings
from eigengraph.comparison.digests import code_digest, digest
from eigengraph.comparison.journal import Journal, Record
from eigengraph.comparison.oracles import StudyMethod
from eigengraph.comparison.runs import Draw, RunName, fingerprint, name_of, same_draw
from eigengraph.comparison.steps import OutdatedRuns
from eigengraph.comparison.versions import library_version

#: The runs that a study is to report.
Plan = Mapping[RunName, tuple[Draw, StudyMethod]]

# A function may change its own state as it runs, by counting its calls or filling a cache. This
# maps a journal, and the digest that the function was left with, to the digest that it had before.
_DIGESTS_BEFORE_RUNNING: dict[tuple[Path, str], str] = {}


class Configurations:
    """Everything, besides the seed and the run's name, that decides the result of each run."""

    def __init__(self, plan: Plan, curves: bool, journal: Journal) -> None:
        self._file = journal.path.resolve()
        self._curves = curves
        self._scenarios = {draw.name: draw.scenario for draw, _ in plan.values()}
        self._methods = {method.name: method for _, method in plan.values()}
        self._libraries = {
            name: library_version(method.definition.partition(":")[0].removesuffix("-oracle"))
            for name, method in self._methods.items()
        }
        self._digests = {
            key: _DIGESTS_BEFORE_RUNNING.get((self._file, found), found)
            for key, found in self._read().items()
        }

    def of(self, name: RunName) -> dict[str, Any]:
        """Return the configuration of one run, as the journal records it."""
        return {
            "version": __version__,
            "code": code_digest(),
            "scenario": self._digests["scenario", name.scenario],
            "method": self._digests["method", name.method],
            "library": self._libraries[name.method],
            "curves": self._curves,
        }

    def note_changes_by_running(self) -> None:
        """Remember what the runs themselves did to the methods and scenarios."""
        for key, found in self._read().items():
            _DIGESTS_BEFORE_RUNNING.setdefault((self._file, found), self._digests[key])

    def _read(self) -> dict[tuple[str, str], str]:
        digests = {("scenario", name): digest(law) for name, law in self._scenarios.items()}
        for name, method in self._methods.items():
            digests["method", name] = digest((method.select, method.candidates))
        return digests


def reusable_runs(
    journal: Journal, plan: Plan, configurations: Configurations, reuse: str
) -> dict[RunName, Record]:
    """Return the journal's records that stand in for planned runs, and warn of outdated ones.

    A record is outdated if it has the name of a planned run, but another configuration or none.
    """
    latest = {name_of(record): record for record in journal.records}
    _check_names(latest, plan)
    matching = {}
    for record in journal.records:
        name = name_of(record)
        if name in plan and record.get("configuration") == configurations.of(name):
            matching[name] = record
    outdated = {name: latest[name] for name in plan if name in latest and name not in matching}
    if not outdated:
        return matching

    causes = Counter(_cause(record, configurations.of(name)) for name, record in outdated.items())
    methods = listing(dict.fromkeys(name.method for name in outdated))
    reused = matching | outdated if reuse == "all" else matching
    step = OutdatedRuns(
        journal.name, methods, tuple(causes.items()), reuse == "all", len(reused), len(plan)
    )
    raise_warnings([step])
    return reused


def _cause(record: Record, wanted: Mapping[str, Any]) -> str:
    """Say how a record's configuration differs from the wanted one."""
    found = record.get("configuration")
    if not isinstance(found, dict):
        return "from eigengraph 0.1, which did not record their configuration"
    if found.get("version") != wanted["version"]:
        return f"from eigengraph {found.get('version')}"
    if found.get("code") != wanted["code"]:
        return "from another build of eigengraph or of its libraries"
    if found.get("library") != wanted["library"]:
        return f"from {found.get('library') or 'before the peer was installed'}"
    if found.get("method") != wanted["method"]:
        return "with other options, code or values in the method"
    if found.get("scenario") != wanted["scenario"]:
        return "with other code or values in the scenario"
    return f"with curves={found.get('curves')}"


def _check_names(records: Mapping[RunName, Record], plan: Plan) -> None:
    """Refuse a file in which a name stands for a different method, or for different draws."""
    advice = "Give it a new name, or use another file."
    definitions = {method.name: method.definition for _, method in plan.values()}
    unchecked = {(draw.name, draw.nobs): draw for draw, _ in plan.values()}
    for name, record in records.items():
        recorded = record.get("definition")
        if name.method in definitions and definitions[name.method] != recorded:
            raise InputError(f"In the file, {name.method!r} stands for {recorded}. {advice}")
        # Drawing is not free, so one replication stands for each scenario and sample size.
        if record.get("draw") and (name.scenario, name.nobs) in unchecked:
            draw = replace(unchecked.pop((name.scenario, name.nobs)), replication=name.replication)
            observations, truth, _ = draw.sample()
            if not same_draw(fingerprint(observations, truth), record["draw"]):
                raise InputError(
                    f"The scenario {name.scenario!r} no longer gives the draws in the file. "
                    f"{advice}"
                )
