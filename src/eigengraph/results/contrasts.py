"""The tests of a comparison: of each pair of nodes, between each two groups, and of the whole."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc

from eigengraph._utils.arrays import BoolArray, FloatArray
from eigengraph.estimation.groups.permutations import Permutations
from eigengraph.estimation.groups.units import Units
from eigengraph.estimation.hypotheses import PermutationTest, two_sided_pvalues

_FAMILY_WISE = ("holm", "bonferroni")


@dataclass(frozen=True, eq=False)
class Contrasts:
    """The tests of p pairs of nodes in k groups.

    Attributes
    ----------
    differences, errors, pvalues, adjusted
        A row for each two groups, in the order (1, 2), (1, 3), ..., (2, 3), ...
    edges
        Three rows, for the test that all groups have one weight: Wald's statistic, its p-value and
        the adjusted one.
    """

    global_test: PermutationTest
    dof: float
    differences: FloatArray
    errors: FloatArray
    pvalues: FloatArray
    adjusted: FloatArray
    edges: FloatArray

    @classmethod
    def of(
        cls, weights: FloatArray, test: Permutations, groups: Sequence[Units], adjust: str
    ) -> "Contrasts":
        """Test the `weights` (k, p), and adjust over all of them."""
        count, covariance = len(groups), test.covariance
        earlier, later = np.triu_indices(count, 1)
        rows = np.eye(count)[later] - np.eye(count)[earlier]
        differences = rows @ weights
        errors = np.sqrt(np.einsum("cg,pgh,ch->cp", rows, covariance, rows).clip(1e-300))
        dof = _degrees_of_freedom(groups, np.median(np.diagonal(covariance, 0, 1, 2), axis=0))
        pvalues, permuted = two_sided_pvalues(differences / errors, dof), test.pvalues()
        # Far in its tail the t law fails for skewed rows, so the permutations have the last word.
        floors = permuted if adjust in _FAMILY_WISE else np.full_like(permuted, permuted.min())
        adjusted = _adjusted(pvalues, floors, adjust)
        edges = np.concatenate([(differences / errors) ** 2, pvalues, adjusted])
        if count > 2:
            basis, gaps = rows[: count - 1], differences[: count - 1].T
            inverse = np.linalg.pinv(basis @ covariance @ basis.T, hermitian=True)
            wald = np.einsum("pg,pgh,ph->p", gaps, inverse, gaps)
            joint = fdtrc(count - 1, dof, wald / (count - 1))
            edges = np.array([wald, joint, _adjusted(joint, floors.min(axis=0), adjust)])
        whole = PermutationTest(
            f"the {'two' if count == 2 else count} groups have the same weights",
            float(test.statistics.max()),
            1,
            probability=float(permuted.min()),
        )
        return cls(whole, dof, differences, errors, pvalues, adjusted, edges)

    def significant(self, level: float) -> BoolArray:
        """Return the pairs that any adjusted test rejects at this level."""
        return np.minimum(self.edges[-1], self.adjusted.min(axis=0)) <= level

    def take(self, pairs: BoolArray) -> "Contrasts":
        """Return the tests of these pairs, still adjusted for all."""
        names = ("differences", "errors", "pvalues", "adjusted", "edges")
        return replace(self, **{name: getattr(self, name)[:, pairs] for name in names})


def _adjusted(pvalues: FloatArray, floors: FloatArray, adjust: str) -> FloatArray:
    from statsmodels.stats.multitest import multipletests

    return np.maximum(
        multipletests(pvalues.ravel(), method=adjust)[1].reshape(floors.shape), floors
    )


def _degrees_of_freedom(groups: Sequence[Units], variances: FloatArray) -> float:
    """Return Welch's for the two groups that have the fewest, or fewer if they share owners."""
    first, second = np.triu_indices(len(groups), 1)
    doubts = variances**2 / [group.dof for group in groups]
    welch = (variances[first] + variances[second]) ** 2 / (doubts[first] + doubts[second])
    owners = len(np.unique(np.concatenate([group.owners for group in groups])))
    return float(np.fmin(welch.min(), owners - 1))
