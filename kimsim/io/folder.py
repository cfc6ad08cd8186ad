"""Where each file of a run lives."""

import re
from dataclasses import dataclass
from pathlib import Path

from kimsim.errors import InputError
from kimsim.io.atomic import PARTIAL

_BY_STEP = r"(\d{9,})\.h5"


@dataclass
class RunFolder:
    """The paths in the folder of the run called ``name``. Making one touches no file."""

    path: Path
    #: Only the history and the snapshots need it.
    name: str = ""

    def __post_init__(self) -> None:
        self.config = self.path / "config.yaml"
        self.history = self.path / f"{self.name}.hst"
        self.catalogue = self.path / "supernovae.txt"
        self.summary = self.path / "summary.json"
        self.status = self.path / "status.json"
        self.timing = self.path / "timing.json"
        self.parent = self.path / "parent.json"
        self.log = self.path / "run.log"
        self.lock = self.path / ".lock"
        self.stop_file = self.path / "STOP"
        self.crash_dump = self.path / "crash.h5"
        # These are directories.
        self.profiles = self.path / "profiles"
        self.histograms = self.path / "histograms"
        self.slice_directory = self.path / "slices"
        self.checkpoint_directory = self.path / "checkpoints"

    @classmethod
    def find(cls, path: str | Path) -> "RunFolder":
        """The folder of an existing run, whose name is that of its history file."""
        folder = cls(path := Path(path))
        if not path.is_dir():
            raise InputError(f"{path}: no such folder; give a run's folder, such as runs/QA10")
        histories = sorted(path.glob("[!.]*.hst"))
        if len(histories) == 1:
            return cls(path, histories[0].stem)
        if not folder.config.is_file():
            raise InputError(f"{path} is not a run's folder: it has no {folder.config.name}")
        from kimsim.config import load_config  # Slow to import, and seldom needed here.

        return cls(path, load_config(folder.config).name)

    def slice(self, step: int) -> Path:
        return self.slice_directory / f"{step:09d}.h5"

    def slices(self) -> list[Path]:
        """A 3D run's files of slices and projections that exist, oldest first."""
        return _numbered(self.slice_directory, _BY_STEP)

    def checkpoint(self, step: int) -> Path:
        return self.checkpoint_directory / f"{step:09d}.h5"

    def checkpoints(self) -> list[Path]:
        """The checkpoints that exist, oldest first."""
        return _numbered(self.checkpoint_directory, _BY_STEP)

    def checkpoint_steps(self) -> list[int]:
        return [int(path.stem) for path in self.checkpoints()]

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
