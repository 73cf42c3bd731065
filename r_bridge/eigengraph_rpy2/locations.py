"""Where R and the bridge's R code are."""

import os
import shutil
from pathlib import Path

from eigengraph_rpy2.errors import RUnavailableError

CODE = Path(__file__).parent / "R"


def find_rscript() -> str:
    """The Rscript of R_HOME, which is the R that rpy2 and reticulate use, or else of the PATH."""
    home = os.environ.get("R_HOME")
    found = home and shutil.which("Rscript", path=os.path.join(home, "bin"))
    found = found or shutil.which("Rscript")
    if not found:
        raise RUnavailableError(
            "R was not found. Install it with `sudo apt install r-base` (Debian, Ubuntu), "
            "`brew install r` (macOS) or `winget install RProject.R` (Windows), and put Rscript "
            "on the PATH or set R_HOME."
        )
    return found
