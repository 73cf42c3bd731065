"""Every option, alone and in every pair that is allowed, on real rows.

FOLDER is as for real_tables.py. The first 10 columns of three long tables take turns (20 columns
for a composition), with 500 rows to a draw.

- Coverage: the table stands for the population, and rows are drawn from it with replacement. The
  truth is what the summary claims: the population's log R, or its fit of the same link on the same
  edges and controls, started from the draw's. Fits that warn are counted apart from the others.
- False edges: each column is shuffled on its own, so that no edge is left.
- Level: `difference` compares two random groups of rows, if it takes the options.

The rows get what an option is for: gaps and weights at random, imputations by predictive mean
matching, ordered categories, or repeats of the row before, in time or within groups of five.
A crash, a foreign warning or an unexplained NaN is a fault, and fails the run.
"""

import tempfile
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
import pandas as pd

import common
import eigengraph as eg
from eigengraph._utils.arrays import correlations_of
from eigengraph._utils.errors import InputError
from eigengraph._utils.parallel import run_tasks
from eigengraph.estimation.commutator.weighted import WeightedFit
from eigengraph.estimation.likelihood.gaussian import Blocks, GaussianFit
from eigengraph.estimation.likelihood.scales import Scales
from eigengraph.estimation.likelihood.starts import factors_of
from eigengraph.estimation.links import Link
from eigengraph.estimation.selection.scoring import optimise
from eigengraph.estimation.settings import Settings
from real_tables import parse_with_tables

TABLES = ("personality_items", "danube_discharge", "mallorca_rain_grid", "first")
NOBS, COLUMNS, PARTS, GROUP, IMPUTATIONS = 500, 10, 20, 5, 5
#: The share of the rows that lack a value, and of those that repeat the row before.
INCOMPLETE, REPEATED = 0.3, 0.3
#: The population of differences is that of so many drawn rows.
DIFFERENCES = 40_000
DRAWS_ALONE, DRAWS_OF_PAIR = 24, 2
RECORDED = [
    *("options", "table", "alone", "normal", "warned", "false_edges", "level", "refusal", "fault"),
    *(f"{kind}_{count}" for kind in ("warned", "unwarned") for count in ("intervals", "covered")),
]

PREPARE = {"log1p", "rank_normal", "covariates", "trend", "difference", "composition", "scale"}
COVARIANCE = {"cov_type", "missing", "weights", "groups", "within", "ordinal"}
DATA = PREPARE | COVARIANCE | {"imputations", "from_matrix"}
COMPARED = DATA | {"support", "forbidden", "link", "factors"}
CHAIN = list(pairwise(f"x{k}" for k in range(9)))
VALUES = {
    "method": ("likelihood", "logarithm", "efficient"),
    "self_loops": (True,),
    "nonnegative": (True,),
    "max_degree": (2,),
    "min_relevance": (0.3,),
    "fdr": (0.05,),
    "link": ("markov", "exp", "power"),
    "factors": (1, "auto"),
    "normalization": ("sum", "frobenius", "link"),
    "split": (0.5,),
    "cov_type": ("robust", "gaussian", "hac"),
    "missing": ("drop", "em"),
    "ordinal": (True,),
    "log1p": (True,),
    "rank_normal": (True,),
    "trend": (2,),
    "difference": (1,),
    "scale": ("marginal", "conditional"),
}
OPTIONS = {
    "default": {},
    **{f"{name}={value}": {name: value} for name, values in VALUES.items() for value in values},
    "support": {"support": CHAIN},
    "forbidden": {"forbidden": [("x0", "x2"), ("x3", "x5"), ("x4", "x8")]},
    "required": {"required": [("x0", "x1"), ("x2", "x7")]},
    "missing=pairwise": {"missing": "pairwise", "ordinal": True},
    "weights": {"weights": "weight"},
    "groups": {"groups": "group"},
    "within": {"groups": "group", "within": True},
    "imputations": {"imputations": True},
    "from_matrix": {"from_matrix": True},
    "covariates": {"covariates": ("covariate",)},
    "composition": {"composition": True, "log1p": True},
}
#: These assume normal rows. Their level is kept out of their partners' rows, and of the last.
NORMAL = {"cov_type=gaussian", "from_matrix"}
#: The one warning that is not about validity.
HARMLESS = "no conditional variance"


def only(options, names):
    return {name: value for name, value in options.items() if name in names}


def allowed_pairs():
    """Yield the pairs that set different options. A matrix takes no option for rows."""
    for pair in combinations([name for name in OPTIONS if OPTIONS[name]], 2):
        first, second = (OPTIONS[name].keys() for name in pair)
        if not first & second and not ("from_matrix" in pair and first | second <= DATA):
            yield pair


def source(table, options):
    """Return the population's rows: nonnegative nodes, and the last column as a covariate."""
    nodes = table.iloc[:, : PARTS if "composition" in options else COLUMNS]
    nodes = (nodes - nodes.min()).set_axis([f"x{k}" for k in range(nodes.shape[1])], axis=1)
    if "ordinal" in options:
        nodes = nodes.apply(lambda x: np.searchsorted(x.quantile([0.2, 0.4, 0.6, 0.8]), x))
    other = table.iloc[:, -1] if table.shape[1] > nodes.shape[1] else np.arange(len(table))
    return nodes.assign(covariate=other).astype(float).reset_index(drop=True)


def with_repeats(rows, options, rng):
    places = np.arange(len(rows))
    repeats = rng.random(len(rows)) < REPEATED
    if "groups" in options:
        repeats &= places % GROUP > 0
    elif options.get("cov_type") != "hac":
        repeats[:] = False
    return rows.iloc[np.maximum.accumulate(places * ~repeats)].reset_index(drop=True)


def gaps(rows, rng):
    """Return a mask that takes one node's value from some of the rows."""
    columns = rng.integers(rows.shape[1] - 1, size=(len(rows), 1))
    return (columns == np.arange(rows.shape[1])) & (rng.random((len(rows), 1)) < INCOMPLETE)


def imputed(rows, lost, rng):
    """Fill each gap from the most alike of a bootstrap sample of the complete rows."""
    values, complete = rows.to_numpy(copy=True), np.flatnonzero(~lost.any(axis=1))
    donors = values[rng.choice(complete, len(complete))]
    precision = np.linalg.pinv(np.cov(donors.T))
    np.fill_diagonal(precision, 0)
    places, columns = np.nonzero(lost)
    distances = np.abs((donors @ precision)[:, columns] - (values @ precision)[lost])
    values[places, columns] = donors[distances.argmin(axis=0), columns]
    return pd.DataFrame(values, columns=rows.columns)


def prepared(rows, options):
    steps = only(options, PREPARE | {"weights"})
    if "covariates" in steps:
        steps["covariates"] = list(steps["covariates"])
    return eg.prepare(rows, columns=[name for name in rows if name.startswith("x")], **steps)


def observe(rows, options, rng):
    """Return the `Covariance` of these rows, once they have what the options are for."""
    tables = [rows := with_repeats(rows, options, rng)]
    if "imputations" in options:
        lost = gaps(rows, rng)
        tables = [imputed(rows, lost, rng) for _ in range(IMPUTATIONS)]
    lost = gaps(rows, rng) & ("missing" in options)
    further = {"weights": rng.lognormal(0, 0.5, len(rows)), "groups": rows.index // GROUP}
    further = {options[name]: column for name, column in only(further, options).items()}
    tables = [prepared(table.mask(lost).assign(**further), options) for table in tables]
    if "from_matrix" in options:
        return eg.Covariance.from_matrix(tables[0].to_frame().cov(), len(rows))
    data = tables if "imputations" in options else tables[0]
    return eg.Covariance(data, **only(options, COVARIANCE - {"weights"}))


@dataclass(eq=False)
class Population:
    """A table, and its covariance under each preparation that has been asked for."""

    name: str
    table: pd.DataFrame
    known: dict = field(default_factory=dict)

    def covariance(self, options):
        deciding = PREPARE - {"trend"} | {"ordinal"}
        if "difference" in options:
            deciding |= {"groups", "cov_type"}
        options = only(options, deciding)
        if (key := frozenset(options.items())) not in self.known:
            rows, rng = source(self.table, options), np.random.default_rng(0)
            if "difference" in options:
                rows = rows.sample(DIFFERENCES, replace=True, random_state=rng)
                rows = with_repeats(rows, options, rng)
            self.known[key] = eg.Covariance(
                prepared(rows, options), cov_type="robust", ordinal=options.get("ordinal")
            )
        return self.known[key]


def refitted(results, population, options):
    """Return the population's weights of the reported edges, under the results' own model."""
    if results.estimator == "logarithm":
        values, vectors = np.linalg.eigh(correlations_of(population.operator))
        logs = np.log(np.where(values > 1e-9, values, 1))  # a composition has a null direction
        return (vectors * logs @ vectors.T)[tuple(results.pairs.T)]
    pairs = np.concatenate([results.pairs, results.control_pairs])
    weights = np.concatenate([results.weights, results.control_weights])
    if (link := results.link) is None:
        start = WeightedFit(population, pairs, weights)
    else:
        bound = 2.0 if len(link.terms) or options.get("link") == "power" else 1.0
        blocks = Blocks(
            Scales(link.scales.to_numpy(), "All columns share one scale." in results.notes),
            Link(link.power, link.power_se != 0, link.terms, bound),
            factors_of(population, 0 if results.factors is None else results.factors.shape[1]),
        )
        start = GaussianFit(population, pairs, weights * link.unit, blocks)
    return optimise(start, Settings(), 1e-3, 200).weights[: len(results.pairs)]


def covered(results, population, options):
    """Return which intervals hold the truth, normalised over the reported edges."""
    truth = refitted(results, population, options)
    counts = np.where(results.pairs[:, 0] == results.pairs[:, 1], 1, 2)
    units = {
        "sum(|W|) = 1": counts @ np.abs(truth),
        "sum(W) = 1": counts @ truth,
        "Frobenius norm = 1": np.sqrt(counts @ truth**2),
        "f(0) = f'(0) = 1": 1.0,
    }
    unit = units[results.normalization]
    if any("too few or too weak to be their own unit" in note for note in results.notes):
        unit = results.link.unit
    lower, upper = results.conf_int().to_numpy().T
    return (lower <= truth / unit) & (truth / unit <= upper)


def exercise(results, rows, options, reported=False):
    """Use the results as their reader would, and raise if they are not sound."""
    paragraph = results.methods_paragraph()
    text = f"{results.summary()} {paragraph}"
    if results.problem is None:
        assert np.isfinite(results.conf_int().to_numpy()).all(), "an interval is NaN"
        assert "nan" not in text.replace(",", " ").replace(".", " ").split(), "the text has a NaN"
    edges = {pair for pair in results.support if pair[0] != pair[1]}
    required = set(options.get("required", ()))
    assert required <= edges, "a required pair is missing"
    assert not edges & set(options.get("forbidden", ())), "a forbidden pair is reported"
    degrees = np.unique(list(edges), return_counts=True)[1]
    assert (degrees <= options.get("max_degree", np.inf)).all(), "a node has too many edges"
    if "nonnegative" in options and "split" not in options:
        assert (results.params[list(edges - required)] > 0).all(), "a weight is negative"
    results.centrality()
    if results.problem is None:
        results.test_pairs()
    with tempfile.TemporaryDirectory() as folder:
        results.save(file := Path(folder) / "results.npz")
        assert eg.load(file).methods_paragraph() == paragraph, "saving changed the results"
        if reported:
            results.report(Path(folder) / "report.html")
    with suppress(InputError):
        assert np.isfinite(results.score(rows)), "the score is NaN"


def reconstruct(rows, options, rng):
    chosen = only(options, options.keys() - DATA)
    return eg.reconstruct(observe(rows, options, rng), seed=rng, **chosen)


def coverage(population, options, rng, caught, checked, reported):
    rows = source(population.table, options).sample(NOBS, replace=True, random_state=rng)
    results = reconstruct(rows, options, rng)
    warned = any(HARMLESS not in str(warning.message) for warning in caught)
    if checked:
        exercise(results, rows, options, reported)
    if results.problem is not None or not len(results.pairs):
        return {"warned": warned}
    inside = covered(results, population.covariance(options), options)
    kind = "warned" if warned else "unwarned"
    return {"warned": warned, f"{kind}_intervals": len(inside), f"{kind}_covered": inside.sum()}


def false_edges(population, options, rng, checked):
    rows = source(population.table, options).sample(NOBS, random_state=rng)
    shuffled = pd.DataFrame(rng.permuted(rows.to_numpy(), axis=0), columns=rows.columns)
    results = reconstruct(shuffled, options, rng)
    if checked:
        exercise(results, shuffled, options)
    selected = {pair for pair in results.support if pair[0] != pair[1]}
    return len(selected - set(options.get("required", ())))


def rejects(population, options, rng):
    rows = source(population.table, options)
    rows = rows.sample(min(2 * NOBS, len(rows)), random_state=rng)
    groups = [observe(rows[start::2], options, rng) for start in (0, 1)]
    # The global test is the same under any adjustment, and Holm's is slow.
    chosen = only(options, COMPARED - DATA) | {"adjust": "bonferroni"}
    found = eg.difference(*groups, paired=False, seed=rng, **chosen)
    assert np.isfinite(found.global_test.pvalue), "the global test is NaN"
    found.summary()
    return float(found.global_test.pvalue <= 0.05)


def trial(task):
    """Return the record of one draw of an option or a pair, with any refusal or fault.

    The first draw's results are exercised, with a report for an option alone. A pair has one
    shuffled draw, and one of groups.
    """
    names, population, number, draw = task
    options = {name: value for one in names for name, value in OPTIONS[one].items()}
    rng, alone = np.random.default_rng([2026, number, draw]), len(names) == 1
    record = {"options": names, "table": population.name, "alone": alone}
    record["normal"] = bool(NORMAL & set(names))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", eg.EigengraphWarning)
        try:
            record |= coverage(population, options, rng, caught, draw == 0, alone)
            if "support" not in options and (alone or draw == 0):
                record["false_edges"] = false_edges(population, options, rng, draw == 0)
            if options.keys() <= COMPARED and (alone or draw == 1):
                record["level"] = rejects(population, options, rng)
        except eg.EigengraphError as refusal:
            record["refusal"] = str(refusal)
        except Exception as fault:
            record["fault"] = f"{type(fault).__name__}: {fault}"
    return record


def summarised(draws, option):
    """Return one option's row. Intervals are pooled over its draws."""

    def share(part, kind):
        count = part[f"{kind}_intervals"].sum()
        return part[f"{kind}_covered"].sum() / count if count else np.nan

    row, levels = {}, draws["level"][draws["normal"] == (option in NORMAL)]
    for name, part in (("alone", draws[draws["alone"]]), ("pairs", draws[~draws["alone"]])):
        row |= {
            f"{name}_draws": len(part),
            f"{name}_intervals": int(part["unwarned_intervals"].sum()),
            f"{name}_coverage": share(part, "unwarned"),
        }
    return row | {
        "warned": draws["warned"].astype(float).mean(),
        "warned_coverage": share(draws, "warned"),
        "false_edges": draws["false_edges"].mean(),
        "level_draws": levels.count(),
        "level": levels.mean(),
    }


def main():
    parser = common.parser(__doc__)
    parser.add_argument("--n-jobs", type=int, default=1)
    given, found = parse_with_tables(parser)
    tables = [Population(name, table) for name, table, *_ in found if name in TABLES]
    cases = [((name,), DRAWS_ALONE) for name in OPTIONS]
    cases += [(pair, DRAWS_OF_PAIR) for pair in allowed_pairs()]
    if given.quick:
        cases = [(names, 1) for names, _ in cases[:2] + cases[len(OPTIONS) :: 40]]
    tasks = [
        (names, tables[(number + draw) % len(tables)], number, draw)
        for number, (names, count) in enumerate(cases)
        for draw in range(count)
    ]
    draws = pd.DataFrame(run_tasks(trial, tasks, given.n_jobs, "draws"), columns=RECORDED)
    fitted = draws.dropna(subset="warned")
    by_option = fitted.explode("options").groupby("options", sort=False)
    rows = [{"option": name} | summarised(part, name) for name, part in by_option]
    refused = draws.dropna(subset="refusal").drop_duplicates("options")
    refused = refused.assign(options=refused["options"].map(" + ".join))
    with common.output(given.quick) as output:
        output.table(
            "options", pd.DataFrame([*rows, {"option": "all"} | summarised(fitted, "all")])
        )
        output.table("options-refused", refused[["options", "refusal"]])
    if len(faults := draws.dropna(subset="fault")):
        raise SystemExit(faults[["options", "table", "fault"]].to_csv(index=False))


if __name__ == "__main__":
    main()
