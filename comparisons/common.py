"""What the scripts in this folder share: their options, and where their output goes."""

import argparse
import tempfile
import warnings
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

import eigengraph as eg
from eigengraph._utils.parallel import run_tasks
from eigengraph.comparison.digests import installed_version
from eigengraph.comparison.methods import resolve
from eigengraph.comparison.scenarios import resolve_scenarios
from eigengraph.comparison.versions import PEER_LIBRARIES, R_PACKAGES, library_version
from eigengraph.estimation.automatic import Automatic
from eigengraph.estimation.commutator.efficient import Efficient
from eigengraph.estimation.likelihood.estimator import Likelihood
from eigengraph.estimation.settings import Settings
from eigengraph.graphs.priors import Priors
from eigengraph.models.base import run
from eigengraph.observations.covariance import as_observations

ROOT = Path(__file__).parents[1]


def parser(description):
    result = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    result.add_argument("--quick", action="store_true", help="a small run that keeps nothing")
    return result


class Output:
    """The folders for tables, figures and the journals of resumable studies."""

    def __init__(self, results, figures, runs):
        self.results, self.figures, self.runs = results, figures, runs

    def table(self, name, frame):
        frame.to_csv(self.results / f"{name}.csv", index=False, float_format="%.4g")
        print(frame.to_string(index=False, float_format="%.3g"), end="\n\n", flush=True)
        self._record_versions(name)

    def _record_versions(self, name):
        """Keep, in versions.csv, what was installed when each table was last made."""
        file = self.results / "versions.csv"
        rows = pd.read_csv(file, dtype=str).to_dict("records") if file.exists() else []
        rows = [row for row in rows if row["table"] != name] + [{"table": name, **versions()}]
        pd.DataFrame(rows).sort_values("table").to_csv(file, index=False)

    def figure(self, name, figure):
        figure.savefig(self.figures / f"{name}.png", dpi=100)


@cache
def versions():
    """Return the versions of this package, of what computes for it, and of the peers."""
    libraries = {name: installed_version(name) for name in ("numpy", "scipy", "pandas")}
    peers = {peer: library_version(peer) for peer in [*R_PACKAGES, *PEER_LIBRARIES]}
    return {"eigengraph": eg.__version__, **libraries, **peers}


@contextmanager
def output(quick):
    """Into the repository; in a quick run, into a folder that is then removed."""
    warnings.simplefilter("ignore", eg.EigengraphWarning)
    places = [ROOT / "comparisons" / "results", ROOT / "docs" / "figures", ROOT / "build" / "runs"]
    with tempfile.TemporaryDirectory() as scratch:
        places = [Path(scratch)] * 3 if quick else places
        for folder in places:
            folder.mkdir(parents=True, exist_ok=True)
        yield Output(*places)


def missing_from_r(quick):
    """Whether the peers in R cannot run. A full run stops without them."""
    observations = eg.Covariance(np.random.default_rng(0).normal(size=(30, 4)))
    peers = ("ggmselect", "huge:method=glasso", "ebicglasso")
    reason = next(filter(None, (resolve(peer).run(observations, 0).error for peer in peers)), None)
    if reason and not quick:
        raise SystemExit(reason)
    if reason:
        print(f"Skipped the peers in R: {reason}")
    return bool(reason)


def scenario(name):
    """A built-in scenario, as a function of a generator."""
    return resolve_scenarios(name, sized=False)[name]


def edge_errors(found, truth):
    return int(np.triu((np.asarray(found) != 0) != (np.asarray(truth) != 0), 1).sum())


def f1(found, truth):
    found, truth = (np.triu(np.asarray(graph) != 0, 1) for graph in (found, truth))
    return 2 * np.sum(found & truth) / max(found.sum() + truth.sum(), 1)


def covered(results, truth):
    """Return which intervals hold the true weight, normalised over the reported edges."""
    weights = np.asarray(truth)[tuple(results.pairs.T)]
    weights = weights / (2 * np.abs(weights).sum() or 1)
    lower, upper = results.conf_int().to_numpy().T
    return (lower <= weights) & (weights <= upper)


def with_settings(data, method="auto", **changes):
    """Return the results of "auto" or "efficient" with some of its constants changed."""
    observations, settings = as_observations(data), Settings(**changes)
    estimator = Automatic(Likelihood(settings=settings))
    if method == "efficient":
        estimator = Efficient(settings=settings)
    allowed = ~np.eye(observations.size, dtype=bool)
    return run(estimator, method, observations, Priors(allowed, allowed & False))


def replicate(measure, count, n_jobs=1):
    """Return a frame of `measure(rng)`, a dict of numbers, for `count` seeded generators."""
    return pd.DataFrame(run_tasks(partial(_quietly, measure), range(count), n_jobs, "draws"))


def _quietly(measure, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", eg.EigengraphWarning)
        return measure(np.random.default_rng([2026, seed]))


def means(draws):
    """Return each column's mean, followed by its Monte-Carlo standard error."""
    record = {"draws": len(draws)}
    for name, column in draws.astype(float).items():
        record |= {name: column.mean(), f"{name}_se": column.sem()}
    return record
