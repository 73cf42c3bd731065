"""`eigengraph fit`."""

import argparse

from eigengraph.cli.arguments import add_option, given
from eigengraph.cli.data import add_data_arguments, load_observations
from eigengraph.cli.printing import add_format_argument, print_frame


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    add_option(parser, "method", help="the method (default: auto)")
    add_option(parser, "seed", type=int, help="the seed of any random step")
    add_format_argument(parser)


def run(args: argparse.Namespace) -> None:
    from eigengraph.reconstruction import reconstruct

    results = reconstruct(load_observations(args), **given(args, ("method", "seed")))
    if args.format == "text":
        print(results.summary())
    else:
        print_frame(results.to_frame(), args.format)
