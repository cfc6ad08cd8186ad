"""The files that a table's predictions go to. Each replaces an older one only once complete."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from kimsim.errors import InputError
from kimsim.io.atomic import replacing, writing

FITS_SUFFIXES = (".fits", ".fit", ".fts")
PLOT_SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg")
_NOT_WRITTEN = (".xlsx", ".xls", ".vot", ".xml", ".gz", ".bz2", ".xz", ".zip", ".mrt", ".tex")


def check_destinations(
    table: Path, out: Path | None, plot: Path | None, configs: Path | None
) -> None:
    for option, path in (("--out", out), ("--plot", plot)):
        if path:
            _check_file(option, path, table)
    if plot and plot.suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"--plot {plot}: the name must end in one of {', '.join(PLOT_SUFFIXES)}")
    named = [path.resolve() for path in (out, plot, configs) if path]
    if len(set(named)) < len(named):
        raise InputError("--out, --plot and --configs must each have a name of their own")
    if configs and not next(x for x in (configs, *configs.parents) if x.exists()).is_dir():
        raise InputError(f"--configs {configs}: a file is in the way; name a folder")


def misleading_suffix(out: Path | None) -> str | None:
    if out and out.suffix.lower() in _NOT_WRITTEN:
        return f"{out} holds plain CSV, whatever its name; the other formats are .ecsv and .fits"
    return None


@contextmanager
def destination(out: Path | None, *, binary: bool = False) -> Iterator[Any]:
    """A stream of bytes or of UTF-8; without a file, standard output."""
    mode, encoding = ("wb", None) if binary else ("w", "utf-8")
    if out is None:
        if reconfigure := getattr(sys.stdout, "reconfigure", None):
            reconfigure(encoding="utf-8")
        yield sys.stdout
    elif out.exists() and not out.is_file():  # A pipe or a device must not be replaced.
        with writing(out), out.open(mode, encoding=encoding) as file:
            yield file
    else:
        target = out.resolve() if out.is_symlink() else out
        with replacing(target) as temporary, temporary.open(mode, encoding=encoding) as file:
            if target.exists():
                shutil.copymode(target, temporary)
            yield file


def _check_file(option: str, path: Path, table: Path) -> None:
    if path.is_dir():
        raise InputError(f"{option} {path} is a folder; name a file")
    if not path.parent.is_dir():
        raise InputError(f"{option} {path}: there is no folder {path.parent}")
    if path.is_file() and table.is_file() and path.samefile(table):
        raise InputError(f"{option} {path} is the table itself; name another file")
