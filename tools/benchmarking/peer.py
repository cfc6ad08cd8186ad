"""Timing a user's own build of Athena++ on its linear wave, at 512^2 or 128^3."""

import re
import subprocess
import tempfile
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from kimsim.errors import InputError


class Wave(NamedTuple):
    cells: tuple[int, int, int]
    #: The mesh blocks to try, and how often.
    blocks: tuple[tuple[int, ...], ...]
    tries: int
    steps: int
    cfl: float
    has_field: bool = False


WAVE_2D = Wave((512, 512, 1), ((64, 64), (128, 128), (256, 64), (512, 32), (512, 512)), 4, 12, 0.4)
WAVE_3D = Wave(
    (128, 128, 128),
    ((32, 32, 32), (64, 32, 32), (128, 32, 32), (64, 64, 64), (128, 64, 64)),
    2,
    4,
    0.3,
)
#: Its steps are three times as long, so fewer of them outlast a slow moment.
WAVE_MHD = WAVE_3D._replace(tries=1, steps=2, has_field=True)
#: What `athena -c` must print, for the comparison to be like with like.
_BUILD = {
    "Problem generator": "linear_wave",
    "Coordinate system": "cartesian",
    "Equation of state": "adiabatic",
    "Riemann solver": "hllc",
    "Magnetic fields": "OFF",
    "Floating-point precision": "double",
}
_BUILD_WITH_FIELD = _BUILD | {"Riemann solver": "hlld", "Magnetic fields": "ON"}


class Peer:
    """An Athena++ program, or the checkout that holds it in bin/, at its fastest block size."""

    def __init__(self, path: Path, wave: Wave) -> None:
        self._wave = wave
        self.program = (path / "bin" / "athena" if path.is_dir() else path).resolve()
        description = self._call("-c")
        for option, wanted in (_BUILD_WITH_FIELD if wave.has_field else _BUILD).items():
            if not re.search(rf"{option}:\s+{wanted}\b", description):
                raise InputError(f"{path} is not an Athena++ with '{option}: {wanted}'")

    @cached_property
    def block(self) -> tuple[int, ...]:
        """The best of several tries, or a slow moment of the machine would choose it."""
        wave, steps = self._wave, max(2, self._wave.steps // 4)
        return min(wave.blocks * wave.tries, key=lambda block: self._time(block, steps))

    def nanoseconds(self) -> float:
        """Per cell and step, by Athena++'s own clock, which leaves out its start-up."""
        return self._time(self.block, self._wave.steps)

    def _time(self, block: tuple[int, ...], steps: int) -> float:
        with tempfile.TemporaryDirectory() as folder:
            settings = Path(folder, "settings")
            settings.write_text(_settings(self._wave, block, steps))
            output = self._call("-i", str(settings), "-d", folder)
        if not (speed := re.search(r"zone-cycles/cpu_second = (\S+)", output)):
            raise InputError(f"{self.program} reported no speed: {output.strip()[-300:]}")
        return 1e9 / float(speed[1])

    def _call(self, *arguments: str) -> str:
        try:
            command = [str(self.program), *arguments]
            return subprocess.run(
                command, stdin=subprocess.DEVNULL, capture_output=True, timeout=600, check=False
            ).stdout.decode(errors="replace")
        except (OSError, subprocess.TimeoutExpired) as error:
            raise InputError(f"cannot run {self.program}: {error}") from error


def _settings(wave: Wave, block: tuple[int, ...], steps: int) -> str:
    mesh: dict[str, Any] = {}
    for axis, cells in zip("123", wave.cells, strict=True):
        mesh |= {f"nx{axis}": cells, f"x{axis}min": 0, f"x{axis}max": 1}
        mesh |= {f"{side}x{axis}_bc": "periodic" for side in "io"}
    sections: dict[str, dict[str, Any]] = {
        "job": {"problem_id": "wave"},
        "time": {
            "cfl_number": wave.cfl,
            "nlim": steps,
            "tlim": 1,
            "integrator": "vl2",
            "xorder": 2,
        },
        "mesh": mesh,
        "meshblock": dict(zip(("nx1", "nx2", "nx3"), (*block, 1), strict=False)),
        "hydro": {"gamma": 5 / 3},
        "problem": {"wave_flag": 0, "amp": 1e-6},
    }
    return "".join(
        f"<{name}>\n" + "".join(f"{key} = {value}\n" for key, value in keys.items())
        for name, keys in sections.items()
    )
