"""``kimsim movie``."""

import shutil
import subprocess

import numpy as np
import pytest
from matplotlib import colormaps
from PIL import Image, ImageChops, ImageSequence
from support.layouts import small_box

from kimsim.cli import main
from kimsim.io.catalogue import CATALOGUE_TABLE
from kimsim.io.snapshots import write_snapshot
from kimsim.measurements.quantities import SUPERNOVA_DTYPE


@pytest.fixture
def still(tmp_path):
    """Three snapshots of the same gas, with a supernova just before the second."""
    (tmp_path / "run").mkdir()
    sim, folder = small_box(tmp_path / "run")
    for index in range(3):
        sim.time = 10.0 * index
        write_snapshot(folder.snapshot(index), sim)
    supernova = np.zeros(1, SUPERNOVA_DTYPE)
    supernova[["time", "x", "z"]] = 9.0, 30, -10
    CATALOGUE_TABLE.write(folder.catalogue, supernova)
    return folder.path


@pytest.fixture
def programs(tmp_path, monkeypatch):
    """An empty folder that is the whole of PATH."""
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    return tmp_path / "bin"


def movie(*arguments):
    return main(["movie", *map(str, arguments)])


def test_a_gif_has_a_frame_for_each_snapshot_and_marks_a_supernova_in_one(still, programs, capsys):
    assert movie(still, "--fps", 4) == 0
    assert capsys.readouterr().out == f"Wrote 3 frames to {still / 'QA10.gif'}\n"
    with Image.open(still / "QA10.gif") as gif:
        assert (gif.info["duration"], gif.info["loop"]) == (250, 0)
        below_title = (0, 80, *gif.size)
        before, during, after = (
            f.convert("RGB").crop(below_title) for f in ImageSequence.Iterator(gif)
        )
    assert ImageChops.difference(before, after).getbbox() is None
    left, _, right, _ = ImageChops.difference(before, during).getbbox()
    assert before.width / 2 < left < right < left + 40


def test_a_movie_takes_a_field_its_range_and_a_time_span(still, programs, capsys):
    """v_z is below 11 km/s everywhere, so all of it lies at the blue end of this range."""
    assert movie(still, "--field", "vz", "--range", 20, 30, "--start", 8, "--end", 99) == 0
    assert capsys.readouterr().out == f"Wrote 2 frames to {still / 'QA10.vz.gif'}\n"
    with Image.open(still / "QA10.vz.gif") as gif:
        assert gif.n_frames == 2
        _, commonest = max(gif.convert("RGB").getcolors())
    assert commonest == tuple(colormaps["RdBu_r"](0.0, bytes=True)[:3])


def test_a_terminal_gets_a_progress_bar(still, programs, monkeypatch, capsys):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("FORCE_COLOR", "1")
    assert movie(still, "--field", "n", "--start", 8) == 0
    assert "Drawing frames" in capsys.readouterr().err


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")
def test_an_mp4_decodes_to_as_many_frames(still):
    assert movie(still) == 0
    decode = ["ffmpeg", "-i", still / "QA10.mp4", "-s", "8x8", "-pix_fmt", "gray", "-f", "rawvideo"]
    assert len(subprocess.run([*decode, "-"], capture_output=True, check=True).stdout) == 3 * 64


def test_a_failing_ffmpeg_is_quoted_and_spares_the_old_movie(still, programs, capsys):
    (programs / "ffmpeg").write_text("#!/bin/sh\necho no encoder >&2\nexit 1\n")
    (programs / "ffmpeg").chmod(0o755)
    (still / "QA10.mp4").write_text("old")
    assert movie(still, "--start", 20) == 1
    assert "ffmpeg failed: no encoder" in capsys.readouterr().err
    assert (still / "QA10.mp4").read_text() == "old"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--out", "a.avi"), "ends in .mp4 or .gif"),
        (("--out", "a.mp4"), "needs ffmpeg"),
        (("--fps", "0"), "frames a second, not 0"),
        (("--fps", "nan"), "fps must be one finite number"),
        (("--field", "surface_density"), "no field 'surface_density' to draw; use n, "),
        (("--range", "-2", "2"), "give values, not logarithms"),
        (("--field", "vz", "--range", "2", "-2"), "the lower one first"),
        (("--start", "30"), "no frames from 30 Myr to the end: they run from 0 to 20 Myr"),
        (("--start", "9", "--end", "3"), "start must come before the end"),
        (("--start", "9", "--orbits", "0", "1"), "either in Myr or in orbits"),
    ],
)
def test_bad_options_get_one_line(still, programs, options, cause, capsys):
    assert movie(still, *options) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_a_damaged_or_missing_snapshot_leaves_no_file(still, tmp_path, capsys):
    snapshots, out = sorted(still.glob("*.athdf")), tmp_path / "out" / "a.gif"
    snapshots[0].write_text("cut off")
    assert movie(still, "--out", out) == 2
    assert "00000.athdf is damaged" in capsys.readouterr().err
    for path in snapshots:
        path.unlink()
    assert movie(still, "--out", out) == 2
    assert "has no snapshots" in capsys.readouterr().err
    assert list(out.parent.glob("*")) == []
