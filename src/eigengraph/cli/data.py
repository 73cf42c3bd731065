"""From the command line's data options to observations."""

import argparse
from typing import TYPE_CHECKING

from eigengraph.cli.arguments import add_option, given

if TYPE_CHECKING:
    from eigengraph.observations.base import Observations


def add_data_arguments(parser: argparse.ArgumentParser) -> None:
    """Add FILE and the options that read, prepare and model it."""
    parser.add_argument("file", metavar="FILE", help="a table, or - for standard input")
    add_option(parser, "cov_type", choices=("robust", "gaussian", "hac"), help="the noise type")
    add_option(parser, "maxlags", type=int, metavar="L", help="the lags of HAC noise")


def load_observations(args: argparse.Namespace) -> "Observations":
    """The observations that the options of `add_data_arguments` describe."""
    from eigengraph.files.reader import read_table
    from eigengraph.observations.covariance import Covariance

    return Covariance(read_table(args.file), **given(args, ("cov_type", "maxlags")))
