"""The constants that decide which graph is selected, each with its reason."""

from dataclasses import dataclass
from typing import Any

from eigengraph._utils.options import as_fraction, as_integer

#: Up to this many nodes the derivatives are written out. Beyond, they are used in low-rank form.
DENSE_NODES = 40
#: Up to this many nodes, the eigenvectors of W are within reach: a search needs them at each step.
DECOMPOSED_NODES = 5000
#: The most edges whose information or covariance matrix is written out.
MOST_EDGES = 12500


@dataclass(frozen=True)
class Settings:
    """How a model is fitted and its support selected.

    Users set `tol` and `max_iter`. `comparisons/ablation.py` measures what the rules of selection
    buy, by changing their constants here. A gain is the drop in discrepancy, in χ² units, that one
    more scoring step promises.
    """

    #: The final fit stops below this gain; see `final_gain` for the default.
    tol: float | None = None
    #: The most scoring iterations of any one fit.
    max_iter: int = 200
    #: A fit has converged below this gain, within 0.03 standard errors of its limit.
    converged_gain: float = 1e-3
    #: Trial fits stop below this gain, since they are compared with penalties of 10 or more.
    trial_gain: float = 0.5
    #: The most scoring iterations of a trial fit.
    trial_iterations: int = 40
    #: The iterations that one search may spend. Only a model that fits badly needs as many.
    search_budget: int = 200

    #: With no more rows than this for each node, the search starts from the Markov field alone. The
    #: other powers need the inverse of a nearly singular matrix, and end in poor local minima.
    markov_start_rows: float = 1.5
    #: The link gets further terms only with more independent rows than this for each node. With
    #: fewer, they fit the chance spread of the eigenvalues, or stand in for missed edges.
    link_terms_rows: float = 20.0

    #: The absent pairs that are judged jointly; a large graph adds its promising ones.
    joint_pairs: int = 200
    #: The edges that the prior expects before it has seen any. Few, so that noise gives none.
    prior_edges: float = 0.2
    #: The edges that it disregards, so that a few chance extremes cannot vouch for each other.
    uncounted_edges: float = 1.0
    #: The smooth law of the weights' sizes counts as this many edges beside the observed ones.
    slab_smoothing: float = 4.0
    #: The bounds on that gamma law's shape, from exponential sizes to nearly equal ones.
    slab_shapes: tuple[float, float] = (1.5, 12.0)
    #: An edge is faint under this share of the strongest edge at its weaker end. In the averaging,
    #: a weight is no edge if it is under both this share of the largest weight,
    faint_share: float = 0.2
    #: and this many standard errors. A common factor would otherwise make an edge of every pair.
    negligible_errors: float = 1.5
    #: Expectation propagation stops after so many sweeps, or once no probability moves this much.
    propagation_sweeps: int = 15
    propagation_tolerance: float = 0.01
    #: A pair with this probability is held as a control, since leaving it out may bias the rest. No
    #: less probable pair is reported at any false discovery rate.
    control_probability: float = 0.1

    #: The sparse model is given up if the χ² that its search leaves lies more than this many
    #: standard deviations above its degrees of freedom. True models with many weak edges leave up
    #: to about so much, and on real tables the two estimators do equally well from 5 to 12.
    misfit_deviations: float = 8.0

    #: The weight of the efficient commutator's penalty on an f that leaps or zigzags. Without it, a
    #: symmetry of the graph can pass for the graph.
    roughness_weight: float = 1.0
    #: The number of edges by which a free f must beat the likelihood, since on four or five nodes
    #: it fits almost anything.
    free_link_margin: float = 3.0

    def final_gain(self, size: int) -> float:
        """Return `tol`, or by default one that leaves a millionth of a standard error.

        On a large graph, where each step is dear, it leaves a hundredth.
        """
        return self.tol or (1e-12 if size <= DENSE_NODES else 1e-4)


def as_settings(tol: Any, max_iter: Any) -> Settings:
    """Return the settings with a user's tolerance and limit on iterations, where given."""
    return Settings(
        tol=None if tol is None else as_fraction(tol, "tol"),
        max_iter=Settings.max_iter if max_iter is None else as_integer(max_iter, "max_iter", 1),
    )
