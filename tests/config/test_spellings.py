# ruff: noqa: RUF001
"""Numbers, switches and encodings as people write them."""

import codecs

import numpy as np
import pytest

from kimsim.config import load_config
from kimsim.config.text import read_text
from kimsim.errors import InputError

NUMBERS = {
    3e5: [
        *("300000", "3e5", "3E5", "3e+5", "3.e5", "3.0E+05", "+3e5", ".3e6", "3d5", "3.0D+05"),
        *("3x10^5", "3 x 10^5", "3X10^5", "3*10**5", "3 * 10 ** 5", "3.0*10.**5", "3×10⁵"),
        *("3·10^5", r"3\times10^{5}", r"$3\times 10^5$", "3x10^(5)", "3*1e5", "0300000"),
        *("300_000", "300 000", "300\u202f000", "300'000", "300,000.0", "３ｅ５", "3,0e5"),
        *("3 10^5", r"3\,\times\,10^5", r"300\,000", "3.e5_dp"),
    ],
    1e-3: ["1e-3", "1d-3", "1e−3", "1e–3", "10^-3", "10**(-3)", "10⁻³", ".001", "0,001", "1/1000"],
    1e6: ["1,000,000", "10^6"],
    0.1: ["10%", "10 %", "1e-1", "0.1000"],
    10: ["010", "10.", "1_0", "0xA"],
    5 / 3: ["5/3", "5 / 3", "5./3."],
    0.5: ["½", "2^-1"],
    512: ["2^9", "2**9"],
    100: ["10^2.0"],
}


@pytest.mark.parametrize("value", NUMBERS)
def test_every_spelling_means_its_number_in_a_file_and_in_an_override(write, value):
    for spelling in NUMBERS[value]:
        path = write(f"extends: QA10\nfeedback:\n  momentum: {spelling}  # a comment\n")
        assert load_config(path).feedback.momentum == value, spelling
        override = f"feedback.momentum={spelling}"
        assert load_config("QA10", [override]).feedback.momentum == value, spelling


@pytest.mark.parametrize("spelling", ["-1.5", "−1.5", "–1.5", "-3/2", "-15x10^-1", "-1,5"])
def test_minus_signs(spelling):
    config = load_config("QA10", {"star_formation.threshold_resolution_exponent": spelling})
    assert config.star_formation.threshold_resolution_exponent == -1.5


@pytest.mark.parametrize("spelling", ["10^-1.5", "1e-1.5"])
def test_a_fractional_power_of_ten(spelling):
    assert load_config("QA10", {"disk.rho_sd": spelling}).disk.rho_sd == pytest.approx(0.0316228)


@pytest.mark.parametrize(
    ("spelling", "value"),
    [("1e4", 10_000), ("7.0", 7), ("010", 10), ("9223372036854775807", 2**63 - 1)],
)
def test_whole_numbers_keep_every_digit(spelling, value):
    seed = load_config("QA10", [f"run.seed={spelling}"]).run.seed
    assert (seed, type(seed)) == (value, int)


@pytest.mark.parametrize(
    "spelling",
    [
        *("3x10", "1:30", "1.2.3", "1 2", "3e", "--1", "1/0", "0^-1", "1/3x10^5", "1½", "4pc"),
        *("true", "0*5", "512x512", "4_pc", "3 2^5"),
    ],
)
def test_what_is_no_single_number_is_not_guessed_at(spelling):
    with pytest.raises(InputError, match=r"feedback\.momentum must be a number"):
        load_config("QA10", [f"feedback.momentum={spelling}"])


def test_numpy_scalars_are_numbers():
    overrides = {"grid.dx": np.float32(2), "run.seed": np.int64(7), "physics.cooling": np.False_}
    config = load_config("QA10", overrides)
    assert (config.grid.dx, config.run.seed, config.physics.cooling) == (2, 7, False)


@pytest.mark.parametrize(("on", "off"), [("True", "FALSE"), ("yes", "no"), ("on", "Off"), (1, 0)])
def test_switches(write, on, off):
    path = write(f"extends: QA10\nphysics: {{cooling: {on}, rotation: {off}}}")
    physics = load_config(path).physics
    assert (physics.cooling, physics.rotation) == (True, False)


@pytest.mark.parametrize("null", ["null", "None", "~"])
def test_null_turns_snapshots_off(null):
    assert load_config("QA10", [f"output.snapshot_every={null}"]).output.snapshot_every is None


TEXT = """\
# Modèle à 12 M_sun… 
name: “edge”
disk:
  surface_density:\xa012
  rho_sd: 7×10^-2
"""  # noqa: W291


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_encodings_and_line_endings_give_the_same_config(write, encoding, ending):
    config = load_config(write(TEXT.replace("\n", ending).encode(encoding)))
    assert (config.name, config.disk.surface_density, config.disk.rho_sd) == ("edge", 12, 0.07)


@pytest.mark.parametrize("text", ["Σ;ρ\n", "#±\n", "“é” µ\n", "# coding: latin-1\né", ""])
def test_utf_8_is_never_taken_for_another_encoding(write, text):
    assert read_text(write(text), limit=100) == text


def test_a_pasted_code_fence_is_ignored(write):
    assert load_config(write("```yaml\nextends: QA20\n```\n")).grid.lz == 256


@pytest.mark.parametrize("encoding", ["shift_jis", "cp1251", "koi8-r", "gbk", "mac_cyrillic"])
def test_comments_in_any_code_page_are_ignored(write, encoding):
    path = write("# Галактика, плотность\nextends: QA10\ngrid: {dx: 2}\n".encode(encoding))
    assert load_config(path).grid.dx == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\x89HDF\r\n\x1a\n\0\0\0\0", "not a text file"),
        (codecs.BOM_UTF16_LE + b"a\0b", "not a text file"),
        ("a: 1".encode("utf-16-le"), "UTF-16 with no byte-order mark"),
        (b"x" * 101, "the limit is 100 bytes"),
    ],
)
def test_what_is_not_text_is_refused_by_name(write, content, message):
    with pytest.raises(InputError, match=f"^my.yaml:.*{message}"):
        read_text(write(content), limit=100)
