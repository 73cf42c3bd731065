import pytest

from eigengraph._utils.arrays import blas_threads
from seed_shift import SeedShift


def pytest_addoption(parser):
    parser.addoption("--seed-shift", type=int, default=0, metavar="N", help="add N to every seed")


def pytest_configure(config):
    config.pluginmanager.register(SeedShift(config.getoption("seed_shift")))


@pytest.fixture(autouse=True, scope="session")
def _one_blas_thread():
    """The tests' matrices are small, and threads only slow those down."""
    with blas_threads():
        yield
