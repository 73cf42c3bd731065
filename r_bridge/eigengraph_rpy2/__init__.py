"""GGMselect, huge and glasso from Python: arrays in, arrays out.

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
from eigengraph_rpy2.lasso import LassoGraph, glasso, huge

__all__ = [
    "BridgeError",
    "LassoGraph",
    "RError",
    "RUnavailableError",
    "RWarning",
    "Scores",
    "Selection",
    "SimulatedGraph",
    "ggmselect",
    "glasso",
    "huge",
    "score_graphs",
    "simulate_graph",
]
