"""Monte-Carlo studies: scenarios × methods × replications."""

import warnings
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import Any, Literal

import numpy as np

from eigengraph._utils.errors import InputError
from eigengraph._utils.options import as_integer, check_choice
from eigengraph._utils.parallel import run_tasks
from eigengraph._utils.writing import File
from eigengraph.account.steps import raise_warnings
from eigengraph.comparison.journal import Journal, Record
from eigengraph.comparison.oracles import resolve_study_methods
from eigengraph.comparison.resuming import Configurations, Plan, reusable_runs
from eigengraph.comparison.runs import Draw, RunName, name_of, run, same_draw
from eigengraph.comparison.scenarios import resolve_scenarios
from eigengraph.comparison.steps import FailedRuns
from eigengraph.comparison.study_results import Study


def study(
    scenarios: Any,
    methods: Any,
    *,
    replications: int = 100,
    nobs: int | Sequence[int] | None = None,
    seed: int = 0,
    n_jobs: int = 1,
    file: File | None = None,
    retry: bool = False,
    curves: bool = True,
    reuse: Literal["matching", "all"] = "matching",
) -> Study:
    """Run every method on the same draws of every scenario, and score it against the truth.

    Parameters
    ----------
    scenarios
        Built-in names, or functions from a NumPy generator to `(data, true graph)`: one, a list or
        a mapping from names.
    methods
        As in `compare`. A name followed by "-oracle" gets the best threshold in hindsight.
    replications
        The number of draws of each scenario, at each sample size.
    nobs
        Sample sizes. Functions are then called as `scenario(rng, nobs=n)`.
    seed
        A draw depends only on this, the scenario's name and the replication's number.
    n_jobs
        The number of workers of joblib's current backend; -1 for all.
    file
        Each run is appended here as it ends, and a matching run found here is not repeated.
    retry
        Whether to repeat the runs that `file` records as failed.
    curves
        Whether to score each method's ranking. Ours then test every absent pair, which on large
        graphs takes longer than the fit; that time is not in `seconds`.
    reuse
        "matching" takes a run from `file` only if its method, options, scenario, `curves` and the
        version of eigengraph are those of this call; any other is run again, and stays in the
        file. "all" takes every run with the right names, as for reading an earlier study.

    Returns
    -------
    Study
        Every run's scores, and their means with Monte-Carlo standard errors.

    Warns
    -----
    EigengraphWarning
        If any run failed; see `Study.failures`. Also if `file` holds runs that do not match.

    References
    ----------
    De Castro, Espinasse and Rochet (2017), "Reconstructing Undirected Graphs from Eigenspaces".

    Examples
    --------
    >>> import eigengraph as eg
    >>> def above_half(table):
    ...     return table.corr() > 0.5
    >>> def pair(rng, nobs):
    ...     weights = eg.simulate.graph([("a", "b")])
    ...     return eg.simulate.gaussian(weights, nobs, seed=rng), weights
    >>> study = eg.study(pair, above_half, nobs=200, replications=5)
    >>> study.to_frame()[["scenario", "nobs", "method", "exact"]]
      scenario  nobs      method  exact
    0     pair   200  above_half    1.0
    """
    replications = as_integer(replications, "replications", 1)
    seed = as_integer(seed, "seed", 0)
    sizes = [None] if nobs is None else _sizes(nobs)
    curves = bool(curves)
    check_choice(reuse, "reuse", ("matching", "all"))
    resolved = resolve_study_methods(methods)
    draws = [
        Draw(name, scenario, size, replication, seed)
        for name, scenario in resolve_scenarios(scenarios, nobs is not None).items()
        for size in sizes
        for replication in range(replications)
    ]
    plan = {
        RunName(draw.name, draw.nobs, draw.replication, method.name): (draw, method)
        for draw in draws
        for method in resolved
    }
    if file is None:
        records = {name_of(record): record for record in _missing_runs(plan, {}, curves, n_jobs)}
    else:
        records = _resume(Journal(file, seed), plan, curves, n_jobs, retry, reuse)

    oracles = {method.name for method in resolved if method.candidates}
    result = Study([records[name] for name in plan], oracles)
    failures = result.failures
    if len(failures):
        method, scenario, error = failures.iloc[0][["method", "scenario", "error"]]
        raise_warnings([FailedRuns(len(failures), len(plan), method, scenario, error)])
    return result


def _sizes(nobs: Any) -> list[int]:
    sizes = [as_integer(size, "nobs", 1) for size in np.ravel(nobs).tolist()]
    if not sizes:
        raise InputError("nobs must hold at least one sample size.")
    return list(dict.fromkeys(sizes))


def _resume(
    journal: Journal, plan: Plan, curves: bool, n_jobs: int, retry: bool, reuse: str
) -> dict[RunName, Record]:
    """Return a record for each planned run: from the journal, or made now and added to it."""
    configurations = Configurations(plan, curves, journal)
    try:
        records = reusable_runs(journal, plan, configurations, reuse)
        if retry:
            records = {name: record for name, record in records.items() if not record.get("error")}
        with closing(_missing_runs(plan, records, curves, n_jobs)) as new_records:
            for record in new_records:
                name = name_of(record)
                journal.append(record | {"configuration": configurations.of(name)})
                records[name] = record
    finally:
        configurations.note_changes_by_running()
    return records


def _missing_runs(
    plan: Plan, done: Mapping[RunName, Record], curves: bool, n_jobs: int
) -> Generator[Record, None, None]:
    """Make the runs that are not done, and yield each record as its run ends."""
    pending = [item for name, item in plan.items() if name not in done]
    # A run's name without its method is the name of its draw.
    fingerprints = {name[:-1]: record["draw"] for name, record in done.items() if "draw" in record}
    task = partial(run, curves=curves)
    with warnings.catch_warnings():  # workers that are threads can leave the filters changed
        for record in run_tasks(task, pending, n_jobs, "runs", ordered=False):
            if "draw" in record:
                first = fingerprints.setdefault(name_of(record)[:-1], record["draw"])
                if not same_draw(first, record["draw"]):
                    raise InputError(
                        f"The scenario {record['scenario']!r} gave two methods different draws. It "
                        "must take all of its randomness from the generator that it is given."
                    )
            yield record
