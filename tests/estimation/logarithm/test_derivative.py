"""The kernels of the logarithm and of powers, against finite differences."""

import numpy as np
import pytest
from scipy.linalg import fractional_matrix_power, logm

from eigengraph._utils.arrays import spectral
from eigengraph.estimation.logarithm.derivative import power_derivative

RIDGE = 0.01


def function(matrix, power):
    ridged = matrix + RIDGE * np.eye(len(matrix))
    return np.real(fractional_matrix_power(ridged, power) / power if power else logm(ridged))


@pytest.mark.parametrize("power", [-1, -0.5, 0, 0.5, 1, 2])
def test_the_filters_give_the_change_of_the_function(power):
    rng = np.random.default_rng(0)
    matrix = np.corrcoef(rng.normal(size=(30, 40)) + rng.normal(size=40))
    values, vectors = np.linalg.eigh(matrix)
    derivative = power_derivative(values, RIDGE, power)
    row, variances = rng.normal(size=30), np.diag(rng.normal(size=30))
    for terms, argument, change in [
        (derivative.filters, np.outer(row, row), np.outer(row, row)),
        (derivative.scale_filters, variances, (variances @ matrix + matrix @ variances) / 2),
    ]:
        step = 1e-6 * change
        expected = (function(matrix + step, power) - function(matrix - step, power)) / 2e-6
        found = sum(s * spectral(vectors, g) @ argument @ spectral(vectors, g) for s, g in terms)
        assert np.linalg.norm(found - expected) < 0.02 * np.linalg.norm(expected)
