"""GGMselect, huge, glasso and qgraph from Python: arrays in, arrays out.

The same R code runs inside this process through rpy2, or beside it through Rscript. Importing this
package does not load R.
"""

from eigengraph_rpy2.errors import BridgeError, RError, RUnavailableError, RWarning
from eigengraph_rpy2.ggm import (
    Scores,
    Selection,
    SimulatedGraph,
    ggmselect,
    score_graphs,
    simulate_graph,
)
from eigengraph_rpy2.lasso import LassoGraph, ebicglasso, glasso, huge

__all__ = [
    "BridgeError",
    "LassoGraph",
    "RError",
    "RUnavailableError",
    "RWarning",
    "Scores",
    "Selection",
    "SimulatedGraph",
    "ebicglasso",
    "ggmselect",
    "glasso",
    "huge",
    "score_graphs",
    "simulate_graph",
]
