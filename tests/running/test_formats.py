"""The stored formats: their samples, their versions, and what happens to them on their way."""

import hashlib
import json
import os
import re
import shutil
import socket

import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import arrays
from support.batch import put_status
from support.burst import checkpoints, read_json
from support.launch import ROOT

from kimsim.cli import main
from kimsim.errors import InputError
from kimsim.io.catalogue import read_catalogue
from kimsim.io.hdf5 import open_for_reading
from kimsim.io.history import history_table, read_history
from kimsim.io.parent import Parent
from kimsim.io.status import read_status
from kimsim.io.summary import read_summary
from kimsim.io.timing import Timing
from kimsim.measurements import paper
from kimsim.measurements.quantities import BUDGET_HISTORY, HISTORY, SUPERNOVAE

SAMPLE = ROOT / "tests/samples/run"
#: A 3D branch.
SAMPLE_2 = ROOT / "tests/samples/2/run"
#: A 3D branch with another shear.
SAMPLE_3 = ROOT / "tests/samples/3/run"
READERS = {
    "sample.hst": read_history,
    "supernovae.txt": read_catalogue,
    "summary.json": read_summary,
    "timing.json": lambda path: Timing.read(path).tries,
    "status.json": lambda path: read_status(path.parent),
}


@pytest.mark.parametrize("sample", [SAMPLE, SAMPLE_2, SAMPLE_3], ids=["1", "2", "3"])
def test_the_samples_of_each_version_agree_with_each_other(sample):
    history, events, summary, tries, status = (read(sample / n) for n, read in READERS.items())
    assert (
        history["step"][-1]
        == summary["steps"]
        == history["step"][0] + tries[0].steps
        == status.steps
        == 6
    )
    assert history["time"][-1] == summary["time"] == status.time
    assert len(events) == summary["supernovae"] > 0
    assert status.state == "finished"


@pytest.mark.parametrize("sample", [SAMPLE, SAMPLE_2, SAMPLE_3], ids=["1", "2", "3"])
def test_a_run_continues_from_a_sample_checkpoint_alone(sample, folder):
    shutil.copytree(sample / "checkpoints", folder / "checkpoints")
    assert main([str(folder), "run.max_steps=8", "--resume"]) == 0
    before, after = (read_catalogue(run / "supernovae.txt") for run in (sample, folder))
    assert after[: len(before)].tobytes() == before.tobytes()
    history = read_history(folder / "sample.hst")
    assert history["mass"] == pytest.approx(10, rel=1e-12)
    assert np.isnan(history["toomre_q"][0]) == (sample == SAMPLE)
    assert history["toomre_q"][-1] > 0


def test_the_sample_catalogue_tells_of_each_supernovas_momentum_star_and_regime():
    events = read_catalogue(ROOT / "tests/samples/3/supernovae.txt")
    assert events[["weakened", "counted"]][:3].tolist() == [(0, 1), (0, 0), (1, 1)]
    assert events[["star", "regime"]][2:].tolist() == [(-1, 0), (4, 1), (5, 2), (6, 3)]
    assert events["radius"][2:4].tolist() == [10, 12]
    assert events["momentum"][0] == 3e5 > events["momentum"][2] > 0


def test_the_sample_parent_is_the_one_in_its_summary_and_a_damaged_one_is_named(tmp_path):
    parent = Parent.read(SAMPLE_2 / "parent.json")
    assert parent.without_site() == read_summary(SAMPLE_2 / "summary.json")["parent"]
    assert parent.steps == read_history(SAMPLE_2 / "sample.hst")["step"][0]
    (tmp_path / "parent.json").write_text('{"format_version": 1, "name": "QA10"}')
    with pytest.raises(InputError, match=r"parent\.json is damaged"):
        Parent.read(tmp_path / "parent.json")


@pytest.mark.parametrize("name", READERS)
def test_a_newer_version_is_refused(name, tmp_path):
    newer = re.sub(r'(format.version"?:? )1', r"\g<1>9", (SAMPLE / name).read_text(), count=1)
    (tmp_path / name).write_text(newer)
    with pytest.raises(InputError, match=r"version 9.*Upgrade"):
        READERS[name](tmp_path / name)


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize("content", [b"", b"\x89HDF\0\0\0", b"[]", b'{"format_version": 1}'])
def test_a_foreign_file_is_refused_by_name(name, content, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=name):
        READERS[name](tmp_path / name)


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_on_windows_reads_the_same(name, encoding, tmp_path):
    text = (SAMPLE / name).read_text().rstrip("\n").replace("\n", "\r\n")
    (tmp_path / name).write_bytes(text.encode(encoding))
    found, expected = (READERS[name](folder / name) for folder in (tmp_path, SAMPLE))
    if isinstance(found, np.ndarray):  # A record with a NaN never equals another.
        found, expected = found.tolist(), expected.tolist()
    np.testing.assert_equal(found, expected)


@pytest.mark.parametrize("kept_rows", [0, 1])
def test_a_row_cut_off_at_any_byte_is_dropped(tmp_path, kept_rows):
    lines = (SAMPLE / "sample.hst").read_text().splitlines(keepends=True)
    whole, last = "".join(lines[: 4 + kept_rows]), lines[4 + kept_rows]
    for length in range(len(last) - 1):
        (tmp_path / "cut.hst").write_text(whole + last[:length])
        assert len(read_history(tmp_path / "cut.hst")["time"]) == kept_rows


def test_a_table_with_a_title_and_other_spacing_keeps_every_row(tmp_path):
    lines = (SAMPLE / "sample.hst").read_text().splitlines()
    (tmp_path / "own.hst").write_text(
        "My run\n\n"
        + "\n\n".join("\t".join(line.split()) if line.startswith(" ") else line for line in lines)
    )
    np.testing.assert_equal(read_history(tmp_path / "own.hst"), read_history(SAMPLE / "sample.hst"))


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("sample.hst", "           6 ", "         nan ", "step"),
        ("status.json", '"finished"', '"done"', "state is 'done'"),
        ("timing.json", '"steps": 6', '"steps": "six"', "tries.0.steps is 'six'"),
        ("summary.json", '"mean": {', '"mean": {"own": "1,5",', "mean.own is '1,5'"),
    ],
)
def test_a_value_of_the_wrong_kind_is_named(name, old, new, cause, tmp_path):
    (tmp_path / name).write_text((SAMPLE / name).read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        READERS[name](tmp_path / name)


def test_a_failure_that_names_a_folder_in_another_encoding_is_recorded(tmp_path):
    reason = os.fsdecode(b"cannot write caf\xe9/run.log")
    put_status(tmp_path, state="failed", reason=reason, dt=float("nan"))
    assert (read_status(tmp_path).reason, read_status(tmp_path).dt) == (reason, None)


def test_a_huge_json_file_is_refused_unread(tmp_path):
    with (tmp_path / "summary.json").open("wb") as file:
        file.truncate(2**32)
    with pytest.raises(InputError, match="larger than 16,777,216 bytes"):
        read_summary(tmp_path / "summary.json")


def test_a_damaged_row_is_named_by_line(tmp_path):
    lines = (SAMPLE / "sample.hst").read_text().splitlines(keepends=True)
    lines[4] = lines[4][:100] + "\n"
    (tmp_path / "cut.hst").write_text("".join(lines))
    with pytest.raises(InputError, match=r"cut\.hst:5: "):
        read_history(tmp_path / "cut.hst")


@given(arrays(np.float64, (3, 2)))
def test_history_values_read_back_exactly(tmp_path_factory, values):
    path = tmp_path_factory.getbasetemp() / "exact.hst"
    table = history_table(HISTORY)
    rows = np.zeros(3, table.dtype)
    rows["pth"], rows["pturb"] = values.T
    table.write(path, rows)
    history = read_history(path)
    np.testing.assert_array_equal(np.stack([history["pth"], history["pturb"]], axis=1), values)
    assert len({len(line) for line in path.read_text().splitlines()[4:]}) == 1


def test_the_history_follows_athenas_convention_and_its_schedule(unbroken):
    header = (unbroken / "burst.hst").read_text().split("# Athena++ history data\n")[1]
    assert header.startswith("# [1]=time [2]=dt ")
    table = np.loadtxt(unbroken / "burst.hst")
    assert table.shape == (
        12,
        len(HISTORY | BUDGET_HISTORY),
    )  # The start, ten history times and the closing row.
    time, dt = table[1:, 0], table[1:, 1]
    orbit = 2 * np.pi / 28 * 977.792  # Myr, at 28 km/s/kpc.
    due = orbit * np.array([*np.arange(1, 11) / 1000, 0.0105])
    assert (time - dt < due).all()
    assert (due <= time * (1 + 1e-6)).all()


def test_the_catalogue_follows_athenas_convention(unbroken):
    """athena_read.hst takes the names from the line after this marker, and all the rest as rows."""
    text = (unbroken / "supernovae.txt").read_text()
    names, *rows = text.split("# Athena++ history data\n")[1].splitlines()
    assert re.findall(r"\[\d+\]=(\S+)", names) == list(SUPERNOVAE)
    assert {len(list(map(float, row.split()))) for row in rows} == {len(SUPERNOVAE)}


def test_the_summary_is_complete_and_names_no_site(unbroken):
    summary = read_json(unbroken / "summary.json")
    assert {*paper.MEASURED} <= summary["mean"].keys() == summary["std"].keys()
    assert summary["supernovae"] == len(np.loadtxt(unbroken / "supernovae.txt"))
    assert abs(summary["mass_drift"]) < 1e-13
    assert summary["load_imbalance"] == 1
    loop_seconds = 32 * 28 * summary["steps"] / summary["cell_updates_per_second"]
    assert (
        sum(summary["phase_seconds"].values())
        <= loop_seconds * 1.01
        <= summary["wall_seconds"] * 1.01
    )
    text = (unbroken / "summary.json").read_text()
    assert '"/' not in text
    assert f'"{socket.gethostname()}' not in text


def test_the_checksum_is_the_one_that_the_manual_describes(unbroken):
    whole, names = hashlib.sha256(), []
    with open_for_reading(checkpoints(unbroken)[-1]) as file:
        for z in range(28):
            whole.update(hashlib.sha256(file["state"][:, z, :].tobytes()).digest())
        attributes = {name: value.item() for name, value in file.attrs.items()}
        stored = attributes.pop("checksum").decode()
        whole.update(json.dumps(attributes, sort_keys=True, default=bytes.decode).encode())
        file.visit(names.append)
        for name in sorted(set(names) - {"state", "budget", "snapshots", "profiles", "histograms"}):
            whole.update(name.encode() + file[name][...].tobytes())
    assert stored == whole.hexdigest()


def test_the_manual_has_every_column_and_key(unbroken):
    keys = [key for name in ("summary.json", "status.json") for key in read_json(unbroken / name)]
    manual = (ROOT / "docs/formats.md").read_text()
    assert [
        name
        for name in (*HISTORY, *BUDGET_HISTORY, *SUPERNOVAE, *keys)
        if f"`{name}`" not in manual
    ] == []
