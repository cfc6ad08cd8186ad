"""Each mistake gets one line, with the file, the line, the key and the way out."""

import pytest

from kimsim.config import load_config
from kimsim.errors import InputError

DISK = "disk:\n  surface_density: 10\n  rho_sd: 0.05\n"


def complaint(source, overrides=None) -> str:
    with pytest.raises(InputError) as caught:
        load_config(source, overrides)
    message = str(caught.value)
    assert message.isprintable()
    assert len(message) < 400
    return message


def test_a_misspelled_key_is_reported_rather_than_the_missing_one(write):
    path = write("# Mine\nname: a\ndisk:\n  surface_densty: 10\n  rho_sd: 0.05\n")
    assert complaint(path) == (
        "my.yaml:4: unknown key disk.surface_densty; did you mean surface_density?"
    )


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("grid:\n  f_rad: 2", 5, ["grid.f_rad", "did you mean feedback.f_rad?"]),
        ("dx: 2", 4, ["did you mean grid.dx?"]),
        ("gird:\n  dx: 2", 5, ["gird.dx", "did you mean grid.dx?"]),
        ("Grid:\n  DX: 2", 5, ["did you mean grid.dx?"]),
        ("  Sigma: 3", 4, ["disk has surface_density"]),
        ("grid:\n  colour: red", 5, ["grid.colour", "lx, ly, dx, lz, z_boundary"]),
        ("  rho_sd: 0.1", 4, ["repeated key disk.rho_sd", "my.yaml:3"]),
        ("disk.rho_sd: 0.1", 4, ["repeated key disk.rho_sd", "my.yaml:3"]),
        ("disk:\n  omega: 3", 4, ["repeated key disk,", "my.yaml:1"]),
        ("  omega: .nan", 4, ["disk.omega must be finite"]),
        ("  omega: -inf", 4, ["disk.omega must be finite"]),
        ("  omega: 1e999999999", 4, ["disk.omega", "finite"]),
        ("  omega: 9e399", 4, ["disk.omega", "finite"]),
        ("  omega: -28", 4, ["disk.omega must be from 1e-6", "not -28", "km/s/kpc"]),
        ("hydro: {cfl: 0.9}", 4, ["hydro.cfl must be above 0 and at most 0.5"]),
        ("grid:\n  dx: 0", 5, ["grid.dx must be from"]),
        ("grid:\n  dx: -1", 5, ["grid.dx must be from"]),
        ("grid:\n  dx: 2 pc", 5, ["grid.dx must be a number with no unit", "the unit is pc"]),
        ("grid:\n  dx: [1, 2]", 5, ["grid.dx cannot be a list"]),
        ("grid:\n  dx: {a: 1}", 5, ["grid.dx takes one value"]),
        ("grid:\n  dx:", 5, ["grid.dx needs a value"]),
        ("grid:\n  lz:", 5, ["grid.lz needs a value, or null"]),
        ("grid:\n  dx:2", 4, ["grid is a section", "a space after the colon"]),
        ("grid: {dx:2}", 4, ["a space after the colon"]),
        ("grid: {dx: 0,5}", 4, ["without commas"]),
        ("grid:\n  lx: 1,024", 5, ["grid.lx is ambiguous", "1024 or 1.024"]),
        ("grid:\n  z_boundary: open", 5, ["grid.z_boundary", "'periodic' or 'outflow'"]),
        ("run:\n  seed: 1.5", 5, ["run.seed must be a whole number"]),
        ("run:\n  seed: -1", 5, ["run.seed must be from 0 to 2^63 - 1"]),
        ("run:\n  seed: 99999999999999^400", 5, ["run.seed is too large"]),
        ("physics:\n  cooling: maybe", 5, ["physics.cooling must be true or false"]),
        ("output:\n  snapshot_every: 0", 5, ["output.snapshot_every", "or null"]),
        ("grid:\n\tdx: 2", 5, ["dx:", "tab"]),
        ("grid:\n  dx:\t2", 5, ["dx:", "tab"]),
        ("grid:\n  lx: 512\n   dx: 2", 6, ["dx", "indentation"]),
        ("grid: {dx: 2\nrun: {seed: 1}", 5, ["not valid YAML", "begins on line 4"]),
        ("name: a\x07", 4, ["name", "control character"]),
        ("---\nname: b", 4, ["single document"]),
        ("grid:\n  dx: 2\n  lx: 513", 6, ["grid.lx = 513 pc is 256.5 cells", "grid.lx=512"]),
        ("grid:\n  lz: 511", 5, ["grid.lz", "even"]),
        ("grid:\n  lx: 2", 5, ["grid.lx", "at least 4"]),
        ("grid:\n  dx: 1e-8", 5, ["grid.dx", "memory"]),
        ("grid:\n  dx: 8", 5, ["grid.dx = 8 pc does not resolve", "at most 5"]),
        ("future: 1\nformat_version: 5", 5, ["format_version 5 is newer", "upgrade"]),
        ("name: !!python/name:math.pi ''", 4, ["tag", "not allowed"]),
        ("extends: QA1O", 4, ["extends", "did you mean QA1"]),
        ("extends: my.yaml", 4, ["extends goes in a circle"]),
    ],
)
def test_a_mistake_is_named_with_its_line(write, text, line, words):
    message = complaint(write(f"{DISK}{text}\n"))
    assert message.startswith(f"my.yaml:{line}: ")
    for word in words:
        assert word in message


@pytest.mark.parametrize("text", ["", "# nothing yet\n", "disk:\n  rho_sd: 1\n"])
def test_a_missing_key_is_named(write, text):
    assert complaint(write(text)).startswith("my.yaml: disk.surface_density is missing")


def test_a_mistake_in_an_extended_file_names_that_file(write):
    write(f"{DISK}  omega: fast\n", "parent.yaml")
    assert complaint(write("extends: parent.yaml")).startswith("parent.yaml:4: disk.omega ")


@pytest.mark.parametrize(
    ("overrides", "start"),
    [
        (["grid.dxx=4"], "override 'grid.dxx=4': unknown key grid.dxx; did you mean dx?"),
        (["grid.dx"], "override 'grid.dx': expected key=value"),
        (["grid.dx=3"], "override 'grid.dx=3': grid.lx = 512 pc is 170.6666667 cells"),
        (["grid.dx=2", "grid.dx=4"], "override 'grid.dx=4': repeated key grid.dx"),
        (
            ["extends=QA20"],
            "override 'extends=QA20': unknown key extends; extends belongs",
        ),
        ({"grid.dx": True}, "override: grid.dx must be a number"),
        ({"grid.dx": float("nan")}, "override: grid.dx must be finite"),
    ],
)
def test_a_bad_override_is_named(overrides, start):
    assert complaint("QA10", overrides).startswith(start)


@pytest.mark.parametrize(
    "name",
    ["../up", "/tmp/x", "..", ".", "a/b", "a b", "$(id)", "a;b", "-rf", "a\n", "é", "x" * 65],
)
def test_a_name_is_one_plain_word(name):
    assert complaint("QA10", {"name": name}).startswith("override: name must be")


@pytest.mark.parametrize(
    ("file", "name"),
    [("my modèle (2).yaml", "my_modele_2"), ("$(id).yml", "id"), ("...yaml", "model")],
)
def test_the_name_taken_from_a_file_is_made_safe(write, file, name):
    assert load_config(write(DISK, file)).name == name


def test_a_source_that_is_not_there_gets_a_suggestion(write):
    write(DISK, "run/config.yaml")
    write(DISK, "mine.yaml")
    assert complaint("configs/QA10x2.yaml").endswith("did you mean QA10x2?")
    assert complaint("mine").endswith("did you mean mine.yaml?")
    assert complaint("run").endswith("did you mean run/config.yaml?")
    assert "kimsim models" in complaint("andromeda")


def doubling_aliases(levels: int) -> str:
    """A short file that stands for 10^levels keys."""
    lines = ["a0: &a0 {x: 1}"]
    for level in range(1, levels + 1):
        uses = ", ".join(f"k{i}: *a{level - 1}" for i in range(10))
        lines.append(f"a{level}: &a{level} {{{uses}}}")
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        pytest.param(DISK + "#" * 300_000, "262,144 bytes", id="size"),
        pytest.param("a: " + "[" * 100_000, "8 levels", id="nesting"),
        pytest.param("a: &a {b: *a}", "8 levels", id="alias inside itself"),
        pytest.param(doubling_aliases(30), "1000 keys", id="alias expansion"),
    ],
)
def test_limits_are_stated_when_they_are_met(write, text, limit):
    assert limit in complaint(write(text))


def test_a_chain_of_extends_has_a_limit(write):
    write(DISK, "0.yaml")
    for number in range(1, 34):
        write(f"extends: {number - 1}.yaml", f"{number}.yaml")
    assert load_config("32.yaml").disk.rho_sd == 0.05
    assert "more than 32 files" in complaint("33.yaml")
