"""The bash that users edit: a cluster's site file, and the job scripts in jobscripts/."""

import os
import re
import shlex
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from kimsim.batch import job
from kimsim.batch.plan import Task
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
load_modules >&2 || { echo load_modules failed >&2; exit 1; }
printf '\0%s' "${launcher:?is empty}" "${margin:?is empty}" "${sbatch_options[@]}"
"""


class SiteSettings(NamedTuple):
    path: Path | None = None
    margin: str = MARGIN
    options: SbatchOptions = SbatchOptions()


def read_site(name: str | None) -> SiteSettings:
    """The settings in the file ``name``, or else in KIMSIM_SITE's, or else the defaults."""
    if not (name := name or os.environ.get("KIMSIM_SITE")):
        return SiteSettings()
    path = Path(name).expanduser().absolute()
    if not path.is_file() or not os.access(path, os.R_OK):
        raise InputError(f"cannot read the site file {path}; correct --site or KIMSIM_SITE")
    # Bash would report these as syntax errors, or keep them in the values.
    if re.search(rb"\r|^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)", path.read_bytes()):
        raise InputError(f"{path} has Windows line endings or a byte-order mark; run dos2unix")
    _, margin, *options = _ask_bash(path, ["-c", _READER, path, LAUNCHER, MARGIN])
    return SiteSettings(path, margin, SbatchOptions.read(options, f"{path}: sbatch_options"))


def read_script(script: Path, arguments: Sequence[str]) -> tuple[list[Task], SbatchOptions]:
    """A job script's run for each index, checked as its job will check it, and its options."""
    # body.sh answers with the models and with the arguments, which the script may have changed.
    words = _ask_bash(script, [script, *arguments, "--list"])
    if not (models := [word for word in words if word.startswith("--model=")]):
        raise InputError(f"{script} lists no models; start from a copy of R.sbatch")
    others = [word for word in words if word not in (*models, "--list")]
    tasks = [job.read_task(job.parser().parse_intermixed_args([m, *others])) for m in models]
    # The #SBATCH lines count only above the first command.
    text = script.read_text(encoding="utf-8", errors="replace")
    head = re.split(r"^[ \t]*[^#\s]", text, maxsplit=1, flags=re.MULTILINE)[0]
    try:
        words = shlex.split("\n".join(re.findall("(?m)^#SBATCH(.*)", head)), comments=True)
    except ValueError as error:
        raise InputError(f"{script}: cannot read an #SBATCH line: {error}") from None
    return tasks, SbatchOptions.read(words, str(script))


def _ask_bash(file: Path, arguments: Sequence[str | Path]) -> list[str]:
    """The words that bash prints, each after a NUL, as it reads this file."""
    result = subprocess.run(["bash", *arguments], stdin=subprocess.DEVNULL, capture_output=True)
    if result.returncode or not result.stdout:
        cause = " ".join(os.fsdecode(result.stderr).splitlines()[-2:]) or "it ends too soon"
        raise InputError(f"there is an error in {file}: {cause}")
    return os.fsdecode(result.stdout).split("\0")[1:]
