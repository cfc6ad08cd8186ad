"""The options that choose a span of time, for ``report`` and ``movie``."""

import argparse
from typing import Any


def add_options(parser: argparse.ArgumentParser, title: str) -> None:
    add = parser.add_argument_group(title).add_argument
    add("--start", type=float, metavar="MYR", help="its start")
    add("--end", type=float, metavar="MYR", help="its end")
    add("--orbits", type=float, nargs=2, metavar=("START", "END"), help="the same in orbits")


def keywords(options: argparse.Namespace) -> dict[str, Any]:
    return {name: vars(options)[name] for name in ("start", "end", "orbits")}
