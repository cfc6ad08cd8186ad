"""What the user asked of a run, and how much of it is done."""

from dataclasses import dataclass
from pathlib import Path

from kimsim.config import Config
from kimsim.io.folder import RunFolder


@dataclass
class RunRequest:
    config: Config
    out: Path
    resume: bool
    restart: Path | None
    #: Whether a branch's gas is brought to the config's surface density.
    rescale_gas: bool
    overwrite: bool
    #: Seconds from the start of the program.
    walltime: float | None
    quiet: bool
    #: Of anything in the request that is not followed to the letter.
    warnings: tuple[str, ...] = ()

    @property
    def folder(self) -> RunFolder:
        return RunFolder(self.out, self.config.name)


def has_ended(config: Config, time: float, steps: int) -> bool:
    """Whether a run at this time (Myr) and step has done all that its config asks."""
    limit = config.run.max_steps
    return time >= config.end_time or (limit is not None and steps >= limit)


def fraction_done(config: Config, time: float, steps: int) -> float:
    if has_ended(config, time, steps):
        return 1.0
    return max(time / config.end_time, steps / (config.run.max_steps or float("inf")))
