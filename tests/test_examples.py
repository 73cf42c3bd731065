"""The examples in the docstrings. Each runs alone in an empty folder, and imports what it needs."""

import doctest
import pkgutil
from importlib import import_module

import matplotlib.pyplot as plt
import pytest

import eigengraph

MODULES = [
    import_module(module.name)
    for module in pkgutil.walk_packages(eigengraph.__path__, "eigengraph.")
    if not module.name.endswith("__main__")
]
EXAMPLES = [
    test
    for module in [eigengraph, *MODULES]
    for test in doctest.DocTestFinder().find(module, globs={})
    if test.examples
]


@pytest.mark.fixed_seeds("stored numbers")
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_the_example_prints_what_it_shows(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failures = runner.run(example, out=report.append).failed
    plt.close("all")
    assert not failures, "".join(report)
