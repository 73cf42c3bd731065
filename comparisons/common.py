"""What the scripts in this folder share: their options, and where their output goes."""

import argparse
import tempfile
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import eigengraph as eg
from eigengraph.comparison.methods import resolve
from eigengraph.comparison.scenarios import resolve_scenarios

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

    def figure(self, name, figure):
        figure.savefig(self.figures / f"{name}.png", dpi=100)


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
    peers = ("ggmselect", "huge:method=glasso")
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
