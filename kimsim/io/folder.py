"""Where each file of a run lives."""

import re
from dataclasses import dataclass
from pathlib import Path

from kimsim.errors import InputError
from kimsim.io.atomic import PARTIAL

_BY_STEP = r"(\d{9,})\.h5"


@dataclass(frozen=True)
class RunFolder:
    """The paths in the folder of the run called ``name``. Making one touches no file."""

    path: Path
    name: str

    @classmethod
    def find(cls, path: str | Path) -> "RunFolder":
        """The folder of an existing run, whose name is that of its history file."""
        path = Path(path)
        if not path.is_dir():
            raise InputError(f"{path}: no such folder; give a run's folder, such as runs/QA10")
        histories = sorted(path.glob("[!.]*.hst"))
        if len(histories) == 1:
            return cls(path, histories[0].stem)
        folder = cls(path, path.resolve().name)
        if not folder.config.is_file():
            raise InputError(f"{path} is not a run's folder: it has no {folder.config.name}")
        from kimsim.config import load_config  # Slow to import, and seldom needed here.

        return cls(path, load_config(folder.config).name)

    @property
    def config(self) -> Path:
        return self.path / "config.yaml"

    @property
    def history(self) -> Path:
        return self.path / f"{self.name}.hst"

    @property
    def catalogue(self) -> Path:
        return self.path / "supernovae.txt"

    @property
    def summary(self) -> Path:
        return self.path / "summary.json"

    @property
    def status(self) -> Path:
        return self.path / "status.json"

    @property
    def timing(self) -> Path:
        return self.path / "timing.json"

    @property
    def parent(self) -> Path:
        """Where a branch came from."""
        return self.path / "parent.json"

    @property
    def log(self) -> Path:
        return self.path / "run.log"

    @property
    def lock(self) -> Path:
        return self.path / ".lock"

    @property
    def stop_file(self) -> Path:
        return self.path / "STOP"

    @property
    def crash_dump(self) -> Path:
        return self.path / "crash.h5"

    @property
    def profiles(self) -> Path:
        """The directory of z profiles."""
        return self.path / "profiles"

    @property
    def histograms(self) -> Path:
        """The directory of n-P histograms."""
        return self.path / "histograms"

    @property
    def slice_directory(self) -> Path:
        """The directory of a 3D run's slices and projections."""
        return self.path / "slices"

    def slice(self, step: int) -> Path:
        return self.slice_directory / f"{step:09d}.h5"

    def slices(self) -> list[Path]:
        """The files of slices and projections that exist, oldest first."""
        return _numbered(self.slice_directory, _BY_STEP)

    @property
    def checkpoint_directory(self) -> Path:
        return self.path / "checkpoints"

    def checkpoint(self, step: int) -> Path:
        return self.checkpoint_directory / f"{step:09d}.h5"

    def checkpoints(self) -> list[Path]:
        """The checkpoints that exist, oldest first."""
        return _numbered(self.checkpoint_directory, _BY_STEP)

    def snapshot(self, number: int) -> Path:
        return self.path / f"{self.name}.out1.{number:05d}.athdf"

    def snapshots(self) -> list[Path]:
        """The snapshots that exist, oldest first."""
        return _numbered(self.path, re.escape(self.name) + r"\.out1\.(\d{5,})\.athdf")

    def files(self) -> list[Path]:
        """The run's own files that exist, leaving out the lock, the stop file and users' files."""
        snapshots = self.snapshots()
        candidates = [
            *(self.summary, self.status, self.timing, self.parent, self.crash_dump),
            *self.checkpoints(),
            *_numbered(self.checkpoint_directory, _BY_STEP + r"\.damaged"),
            *_numbered(self.profiles, _BY_STEP),
            *_numbered(self.histograms, _BY_STEP),
            *self.slices(),
            *snapshots,
            *(path.with_name(f"{path.name}.xdmf") for path in snapshots),
            *(self.history, self.catalogue, self.log, self.config),
        ]
        return [path for path in candidates if path.exists()]

    def partial_files(self) -> list[Path]:
        """What a killed run was in the middle of writing."""
        averages = self.profiles, self.histograms
        directories = (self.path, self.checkpoint_directory, self.slice_directory, *averages)
        return [path for directory in directories for path in directory.glob(f".*{PARTIAL}")]


def _numbered(directory: Path, pattern: str) -> list[Path]:
    matches = (re.fullmatch(pattern, path.name) for path in directory.glob("*"))
    return [directory / m[0] for m in sorted(filter(None, matches), key=lambda m: int(m[1]))]
