"""Sums of the groups' weights over the pooled edges: in the whole graph, and at each node.

A strength adds up absolute values. Here each weight is multiplied by its sign in the pooled groups
instead, which keeps the sum linear. Noise then does not raise a small group's strength, as it would
through absolute values.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph.estimation.groups.contrasts import Contrasts
from eigengraph.estimation.groups.own import OwnWeights
from eigengraph.estimation.groups.terms import covariance_between


@dataclass(frozen=True, eq=False)
class Strengths:
    """The unadjusted tests of sums over the `edges` (m, 2).

    Attributes
    ----------
    total
        Of the one sum over all edges.
    nodes
        The positions of the nodes that have an edge.
    strength, expected_influence
        Of each such node's sum, with the pooled signs and with the weights as they are.
    """

    edges: IntArray
    total: Contrasts
    nodes: IntArray
    strength: Contrasts
    expected_influence: Contrasts

    @classmethod
    def of(
        cls,
        groups: Sequence[OwnWeights],
        chosen: BoolArray,
        signs: FloatArray,
        dof: float,
        curse: float,
    ) -> "Strengths":
        """Sum the `chosen` ones of the p compared pairs, which have the pooled `signs` (p,).

        The selection of these pairs may have raised every group's total by `curse`. That counts in
        the error of a total, and cancels in a difference.
        """
        edges, signs = groups[0].pairs[chosen], signs[chosen]
        nodes, ends = np.unique(edges.ravel(), return_inverse=True)
        places = np.repeat(np.arange(len(edges)), 2), ends
        incidence = sparse.csr_array((np.ones(edges.size), places), (len(edges), len(nodes)))

        def summed(coefficients: FloatArray | sparse.sparray) -> Contrasts:
            values = np.array([group.values[chosen] @ coefficients for group in groups])
            terms = [group.terms[:, chosen] @ coefficients for group in groups]
            covariance = covariance_between([group.group for group in groups], terms)
            return Contrasts.of(values, covariance, dof)

        signed = incidence * signs[:, None]
        total = summed(signs[:, None])
        total = replace(total, value_errors=np.hypot(total.value_errors, curse))
        return cls(edges, total, nodes, summed(signed), summed(incidence))
