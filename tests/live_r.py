"""What tests against a live R need. With EIGENGRAPH_REQUIRE_R=1, they fail rather than skip."""

import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

import pytest

from eigengraph_rpy2 import embedded

BACKENDS = ("rpy2", "Rscript")
SHARED = Path(__file__).parents[2] / "shared"


def rscript(code, *arguments):
    command = ["Rscript", "-e", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@cache
def _packages():
    return rscript("cat(.packages(all.available = TRUE))").split()


def need_r(*packages, backend="Rscript"):
    absent = pytest.fail if os.environ.get("EIGENGRAPH_REQUIRE_R") == "1" else pytest.skip
    if shutil.which("Rscript") is None:
        absent("R is not installed")
    if backend == "rpy2" and embedded.obstacle() is not None:
        absent(embedded.obstacle())
    for package in packages:
        if package not in _packages():
            # Debian does not carry GGMselect, so no machine is required to have it.
            (pytest.skip if package == "GGMselect" else absent)(f"R lacks the package {package}")


def need_shared(name):
    if not (SHARED / name).exists():
        pytest.skip(f"../shared/{name} is absent")
    return SHARED / name
