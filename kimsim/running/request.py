"""What the user asked of a run."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from kimsim.io.folder import RunFolder

if TYPE_CHECKING:
    from kimsim.config import Config


@dataclass(frozen=True)
class RunRequest:
    config: Config
    out: Path
    resume: bool = False
    restart: Path | None = None
    #: Whether a branch's gas is brought to the config's surface density.
    rescale_gas: bool = False
    overwrite: bool = False
    #: Seconds from the start of the program.
    walltime: float | None = None
    quiet: bool = False
    #: Of anything in the request that is not followed to the letter.
    warnings: tuple[str, ...] = ()

    @property
    def folder(self) -> RunFolder:
        return RunFolder(self.out, self.config.name)


def has_ended(config: Config, time: float, steps: int) -> bool:
    """Whether a run at this time (Myr) and step has done all that its config asks."""
    limit = config.run.max_steps
    return time >= config.end_time or (limit is not None and steps >= limit)
