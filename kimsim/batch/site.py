"""A site file: the few lines of bash that say how jobs run at one cluster."""

import os
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

from kimsim.batch.sbatch import SbatchOptions
from kimsim.errors import InputError

LAUNCHER = "srun --mpi=pmix -n"
MARGIN = "5:00"

# Whatever the file prints goes to standard error, so that it cannot pass for a setting.
_READER = r"""
launcher=$1 margin=$2 sbatch_options=()
set --
load_modules() { :; }
source "$0" >&2 || exit 1
load_modules >&2 || exit 3
printf '%s\0' "$launcher" "$margin" "${sbatch_options[@]}"
"""
_BYTE_ORDER_MARKS = (b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff")


@dataclass(frozen=True)
class SiteSettings:
    path: Path | None = None
    launcher: str = LAUNCHER
    margin: str = MARGIN
    options: SbatchOptions = field(default_factory=SbatchOptions)


def read_site(name: str | None) -> SiteSettings:
    """The settings in the file ``name``, or else in KIMSIM_SITE's, or else the defaults."""
    if not (name := name or os.environ.get("KIMSIM_SITE")):
        return SiteSettings()
    path = Path(name).expanduser().absolute()
    if not path.is_file() or not os.access(path, os.R_OK):
        raise InputError(f"cannot read the site file {path}; correct --site or KIMSIM_SITE")
    # Bash would report these as syntax errors, or keep them in the values.
    if b"\r" in (text := path.read_bytes()) or text.startswith(_BYTE_ORDER_MARKS):
        raise InputError(
            f"{path} has Windows line endings or a byte-order mark; convert it with dos2unix"
        )
    result = subprocess.run(
        ["bash", "-c", _READER, path, LAUNCHER, MARGIN],
        stdin=subprocess.DEVNULL,
        capture_output=True,
    )
    if result.returncode or not result.stdout:
        problem = "load_modules failed in" if result.returncode == 3 else "there is an error in"
        details = os.fsdecode(result.stderr).strip().rpartition("\n")[2]
        raise InputError(f"{problem} {path}" + (f": {details}" if details else ""))
    launcher, margin, *options = os.fsdecode(result.stdout).split("\0")[:-1]
    for setting, value in {"launcher": launcher, "margin": margin}.items():
        if not value.strip():
            raise InputError(f"{setting} is empty; set it in {path}")
    return SiteSettings(
        path, launcher, margin, SbatchOptions.read(options, f"{path}: sbatch_options")
    )
