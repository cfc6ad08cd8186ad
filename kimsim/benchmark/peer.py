"""Timing a user's own build of Athena++ on its two-dimensional linear wave, at 512^2."""

import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from kimsim.errors import InputError

#: Mesh blocks to try, as cells along x1 and x2.
BLOCKS = ((64, 64), (128, 128), (256, 64), (512, 32), (512, 512))
_CELLS, _STEPS, _TRIES = 512, 12, 4
#: What `athena -c` must print, for the comparison to be like with like.
_BUILD = {
    "Problem generator": "linear_wave",
    "Coordinate system": "cartesian",
    "Equation of state": "adiabatic",
    "Riemann solver": "hllc",
    "Magnetic fields": "OFF",
    "Floating-point precision": "double",
}


class Peer:
    """An Athena++ program, or the checkout that holds it in bin/, at its fastest block size."""

    def __init__(self, path: Path) -> None:
        self.program = (path / "bin" / "athena" if path.is_dir() else path).resolve()
        description = self._call("-c")
        for option, wanted in _BUILD.items():
            if not re.search(rf"{option}:\s+{wanted}\b", description):
                raise InputError(f"{path} is not an Athena++ with '{option}: {wanted}'")
        # The best of several tries, or a slow moment of the machine would choose the block.
        self.block = min(BLOCKS * _TRIES, key=lambda block: self._time(block, _STEPS // 4))

    def nanoseconds(self) -> float:
        """Per cell and step, by Athena++'s own clock, which leaves out its start-up."""
        return self._time(self.block, _STEPS)

    def _time(self, block: tuple[int, int], steps: int) -> float:
        with tempfile.TemporaryDirectory() as folder:
            settings = Path(folder, "settings")
            settings.write_text(_settings(block, steps))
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


def _settings(block: tuple[int, int], steps: int) -> str:
    mesh: dict[str, Any] = {}
    for axis, cells in zip("123", (_CELLS, _CELLS, 1), strict=True):
        mesh |= {f"nx{axis}": cells, f"x{axis}min": 0, f"x{axis}max": 1}
        mesh |= {f"{side}x{axis}_bc": "periodic" for side in "io"}
    sections: dict[str, dict[str, Any]] = {
        "job": {"problem_id": "wave"},
        "time": {"cfl_number": 0.4, "nlim": steps, "tlim": 1, "integrator": "vl2", "xorder": 2},
        "mesh": mesh,
        "meshblock": {"nx1": block[0], "nx2": block[1], "nx3": 1},
        "hydro": {"gamma": 5 / 3},
        "problem": {"wave_flag": 0, "amp": 1e-6},
    }
    return "".join(
        f"<{name}>\n" + "".join(f"{key} = {value}\n" for key, value in keys.items())
        for name, keys in sections.items()
    )
