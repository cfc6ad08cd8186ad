"""What a config says about ranks, memory and cost, and the commands that show it."""

import json
import re
import runpy
import tracemalloc

import pytest
from support.launch import ROOT, run_python

import kimsim
from kimsim import estimates, theory
from kimsim.cli import main
from kimsim.config import load_config, with_overrides
from kimsim.config.cautions import cautions
from kimsim.config.models import ALIASES, EVERY_MODEL
from kimsim.errors import InputError


@pytest.mark.parametrize(
    ("model", "overrides", "most"),
    [
        ("QA20", [], 64),  # 256 rows, four to a rank
        ("QA02", [], 257),  # 512 columns have 257 wavenumbers
        ("QA02", ["physics.self_gravity=false"], 512),
    ],
)
def test_ranks_are_limited_by_rows_and_by_wavenumbers(model, overrides, most):
    assert load_config(model, overrides).max_ranks == most


def test_halving_the_cells_costs_eight_times_as_much():
    coarse, fine = (estimates.core_hours(load_config("QA10", {"grid.dx": dx})) for dx in (2, 1))
    assert fine / coarse == pytest.approx(8, rel=1e-3)


def test_in_3d_it_costs_sixteen_times_as_much_and_the_full_box_writes_under_10_gb():
    coarse, fine = (load_config("QA10-3DF", {"grid.dx": dx}) for dx in (4, 2))
    assert estimates.core_hours(fine) / estimates.core_hours(coarse) == pytest.approx(16, rel=1e-3)
    assert fine.max_ranks == 64
    assert 11 * 20 * 256**3 < estimates.disk_bytes(fine) < 10e9  # Its snapshots alone take that.


def test_mb10_is_estimated_to_take_the_steps_that_it_took():
    config = load_config("MB10", {"grid.dx": 4, "grid.lx": 128, "grid.ly": 128, "run.orbits": 2})
    assert estimates.steps(config) == pytest.approx(17_071, rel=0.1)


@pytest.mark.parametrize("planes", [4, 24])
def test_the_memory_of_a_field_and_a_scalar_is_that_of_their_arrays(planes):
    keys = {"grid.dx": 4, "grid.lx": 512, "grid.ly": 128, "grid.lz": 4 * planes}
    keys |= {"physics.magnetic_field": True, "scalars.dye.initial": 0, "feedback.radius": 8}
    config = load_config("QA10-3DF", keys)
    kimsim.Simulation(config).step()  # Imports are no part of the measure.
    tracemalloc.start()
    try:
        kimsim.Simulation(config).step()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    estimate = estimates.memory_bytes(config) - estimates.BYTES_PER_INTERPRETER
    assert estimate == pytest.approx(peak, rel=0.25)


def test_the_memory_and_checkpoints_of_rays_and_chemistry_are_those_of_their_arrays():
    config = load_config("NCR-R8", {"grid.lx": 384, "grid.ly": 384, "grid.lz": 768, "grid.dx": 8})
    tracemalloc.start()
    try:
        sim = kimsim.Simulation(config)
        sim.add_cluster(mass=1e3)
        sim.step()
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    estimate = estimates.memory_bytes(config) - estimates.BYTES_PER_INTERPRETER
    assert estimate == pytest.approx(held, rel=0.25)
    one, two = (with_overrides(config, {"output.keep_checkpoints": count}) for count in (2, 3))
    stored = sum(array.nbytes for array in sim.distributed().values())
    assert estimates.disk_bytes(two) - estimates.disk_bytes(one) == pytest.approx(stored, rel=0.02)


def test_ncr_r8_is_estimated_to_take_the_steps_that_it_took():
    """From its first supernova, at 53 Myr, to 109 Myr."""
    config = load_config("NCR-R8", {"grid.lx": 512, "grid.ly": 512, "grid.lz": 2048})
    assert estimates.steps(config) / config.end_time == pytest.approx(325, rel=0.15)


def test_submit_warns_of_photochemistry_on_coarse_cells(capsys, tmp_path):
    assert main(["submit", "NCR", "grid.dx=16", "--dry-run", "--out", str(tmp_path)]) == 0
    assert "grid.dx=8 or less" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["variations/SOLAR-3P-seed1", "variations/SOLAR-3P-seed2"])
def test_solar_3p_is_estimated_to_take_the_steps_that_it_took(name):
    summary = json.loads((ROOT / f"docs/results/{name}.json").read_text())
    estimate = estimates.steps(load_config(summary["config"]))
    assert estimate == pytest.approx(summary["steps"], rel=0.3)


@pytest.mark.parametrize(
    ("width", "surface_density", "myr", "steps"),
    [
        (512, 13, 325, 88_500),
        (512, 100, 25, 11_261),
        (256, 5, 300, 8_027),
        (256, 13, 300, 32_520),
        (256, 40, 77, 32_201),
        (256, 100, 55, 28_694),
    ],
)
def test_other_three_phase_disks_are_estimated_within_a_factor_of_two(
    width, surface_density, myr, steps
):
    """The runs were at 16 pc, in boxes from 1024 to 2560 pc tall."""
    keys = {"grid.lx": width, "grid.ly": width, "disk.surface_density": surface_density}
    config = load_config("SOLAR-3P", keys | {"grid.dx": 16})
    assert 0.5 < estimates.steps(config) / config.end_time / (steps / myr) < 2


def test_a_grid_too_large_for_one_node_may_fit_on_many():
    config = load_config("QA10", {"grid.dx": 0.001})  # 2.6e11 cells: tens of terabytes
    with pytest.raises(InputError, match=r"512000 x 512000 cells needs about [\d.]+ TB of memory"):
        estimates.check_memory(config, ranks_on_this_node=8, ranks=8)
    estimates.check_memory(config, ranks_on_this_node=1, ranks=100_000)


def test_a_limit_on_the_address_space_counts():
    script = """
import resource
from kimsim import estimates
from kimsim.config import load_config
config = load_config("QA10", {"grid.dx": 0.125})
resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))
estimates.check_memory(config, 1, 64)
print("64 ranks fit")
estimates.check_memory(config, 1, 1)
"""
    result = run_python("-c", script)
    assert "64 ranks fit" in result.stdout
    assert "and there is 1 GB" in result.stderr


def test_models_lists_every_model_and_alias_within_80_columns(capsys):
    assert main(["models"]) == 0
    lines = capsys.readouterr().out.splitlines()
    rows = {line.split()[0]: line.split() for line in lines if line}
    assert {*EVERY_MODEL, *ALIASES} <= set(rows)
    assert rows["QB15"][1:8] == ["15.0", "0.4500", "42", "1", "512", "x", "256"]
    assert rows["R8-b10-Zg0.1Zd0.025"][1:4] + rows["R8-b1-Z0.1"][-2:] == [
        "10",
        "0.1",
        "0.025",
        "3048",
        "0.84",
    ]
    assert max(map(len, lines)) <= 80


def test_check_shows_the_scales_that_the_paper_gives(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["check", "QA10", "grid.dx=2"]) == 0
    output = capsys.readouterr().out
    printed = {"Orbital period": 220, "Scale height H_w": 134, "Toomre Q": 2, "s_0": 0.28}
    for label, value in printed.items():
        shown = re.search(rf"{label} +([\d.]+)", output)
        assert float(shown[1]) == pytest.approx(value, rel=0.03)
    assert "256 x 256" in output
    assert "1, 2, 4, 8, 16, 32, 64" in output
    assert "Note" not in output
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("override", "note"),
    [
        ("grid.dx=4", "not comparable"),
        ("grid.dx=0.001", "does not fit"),
        ("grid.lz=128", "cuts off"),
        ("disk.omega=10", "unstable"),
    ],
)
def test_check_warns_of_valid_but_doubtful_choices(capsys, override, note):
    assert main(["check", "QA10", override]) == 0
    assert note in " ".join(capsys.readouterr().out.split())


def test_check_prints_yaml_that_is_the_same_config(capsys, write):
    assert main(["check", "R02", "--yaml", "run.seed=5"]) == 0
    assert load_config(write(capsys.readouterr().out)) == load_config("R02", ["run.seed=5"])


def test_check_refuses_a_bad_config_with_one_line_and_status_2(capsys):
    assert main(["check", "QA10", "grid.dx=-1"]) == 2
    output, errors = capsys.readouterr()
    assert (output, errors.count("\n")) == ("", 1)


def test_predict_check_and_models_load_neither_mpi_nor_an_analysis_library():
    script = """
import sys
from kimsim.cli import main
assert main(["predict", "--surface-density", "10", "--rho-sd", "0.05"]) == 0
assert not {"scipy", "pandas", "h5py"} & set(sys.modules)
assert main(["check", "QA10"]) == main(["models"]) == 0
assert "mpi4py.MPI" not in sys.modules
"""
    run_python("-c", script, check=True)


def test_the_reference_page_is_current():
    tool = runpy.run_path(str(ROOT / "tools" / "config_reference.py"))
    page = tool["PAGE"].read_text(encoding="utf-8")
    assert page == tool["updated"](page), "run: python tools/config_reference.py"


def test_the_reference_pages_examples_load(write):
    page = (ROOT / "docs" / "config.md").read_text(encoding="utf-8")
    first, second = (load_config(write(text)) for text in re.findall("```yaml(.*?)```", page, re.S))
    assert (first.disk.omega, second.feedback.momentum) == (42, 1.5e5)

    table = write(re.search("```text\n(.*?)```", page, re.S)[1], "cool.txt")
    config = load_config("QA10", {"thermal.cooling_table": table})
    cooling = theory.Cooling.from_config(config)
    assert not list(cautions(config))
    assert theory.turning_points(1, cooling).p_two == pytest.approx(3100, rel=0.02)
    free_free = 1.4e-27 * 1e8**0.5 * 1.2 * 1.2 * 1.4  # Gaunt factor, electrons, and ions' Z^2
    assert theory.cooling_function(1e8, cooling) == pytest.approx(free_free, rel=0.2, abs=0)
