"""The one reader of tables."""

import sys
from pathlib import Path
from typing import Any

import pandas as pd


def read_table(file: Any) -> pd.DataFrame:
    """Read a CSV file, or standard input for "-"."""
    if file == "-":
        return pd.read_csv(sys.stdin)
    with Path(file).open("rb") as stream:
        return pd.read_csv(stream)
