"""``kimsim movie``: animate a run's gas."""

import argparse
from pathlib import Path

from kimsim.analysis import movie, open_run
from kimsim.analysis.reading.span import Span
from kimsim.cli import time_span
from kimsim.errors import EXIT_FINISHED


def main(argv: list[str]) -> int:
    arguments = _parser().parse_args(argv)
    run = open_run(arguments.run)
    path = arguments.out or movie.default_path(run, arguments.field)
    span = time_span.keywords(arguments)
    frames = len(movie.frames_in(run, Span(**span)))
    shown = {"field": arguments.field, "limits": arguments.range}
    movie.write_movie(run, path, arguments.fps, field_lines=arguments.field_lines, **shown, **span)
    print(f"Wrote {frames} frame{'s' * (frames != 1)} to {path}")
    return EXIT_FINISHED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kimsim movie",
        description="Animate a run's gas: a frame for each snapshot, or in 3D for each of the "
        "face-on and edge-on slices. Stars mark the supernovae since the previous frame.",
        epilog="For a smooth movie, give --fps 24, and make a 2D run with "
        "output.snapshot_every=0.005.",
    )
    parser.add_argument("run", type=Path, metavar="RUN", help="a run's folder, such as runs/QA10")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="an .mp4, which needs ffmpeg, or a .gif (default: RUN/NAME.mp4, else RUN/NAME.gif)",
    )
    parser.add_argument(
        "--fps",
        type=float,
        default=movie.FRAMES_PER_SECOND,
        help="frames a second (default: %(default)g)",
    )
    parser.add_argument(
        "--field",
        metavar="NAME",
        help="show only this field, such as vz, pressure, a scalar, or in 3D surface_density "
        "(default: n and temperature, in 3D surface_density, and with a field its field_strength)",
    )
    parser.add_argument(
        "--field-lines",
        action=argparse.BooleanOptionalAction,
        help="draw the magnetic field's lines over every map, or over none "
        "(default: over field_strength)",
    )
    parser.add_argument(
        "--range",
        type=float,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="the ends of the colour scale of that field, or else of n",
    )
    time_span.add_options(parser, "the time to show (default: all of it)")
    return parser
