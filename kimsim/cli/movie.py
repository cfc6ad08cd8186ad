"""``kimsim movie``: animate a run's density and temperature."""

import argparse
from pathlib import Path

from kimsim.analysis import movie, open_run
from kimsim.cli.bar import progress_bar
from kimsim.errors import EXIT_FINISHED


def main(argv: list[str]) -> int:
    arguments = _parser().parse_args(argv)
    run = open_run(arguments.run)
    path = arguments.out or movie.default_path(run)
    frames = len(run.snapshots)
    with progress_bar("Drawing frames", frames) as advance:
        movie.write_movie(run, path, arguments.fps, on_frame=advance)
    print(f"Wrote {frames} frame{'s' * (frames != 1)} to {path}")
    return EXIT_FINISHED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kimsim movie",
        description="Animate a run's density and temperature, one frame for each snapshot. "
        "Stars mark the supernovae since the previous frame.",
        epilog="For a smooth movie, make the run with output.snapshot_every=0.005 "
        "and give --fps 24.",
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
    return parser
