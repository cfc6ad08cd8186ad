"""The shipped models, and configs built on them."""

import shutil

import pytest
from pydantic import ValidationError
from support.launch import ROOT

from kimsim.config import changed_keys, following, load_config, physics_changes, with_overrides
from kimsim.config.models import ALIASES, EVERY_MODEL, MODELS, MODELS_3D, expand, paper_model
from kimsim.config.reader import read_file
from kimsim.errors import InputError
from kimsim.measurements import paper
from kimsim.physics.stars import solar_threshold

FILES = sorted((ROOT / "configs").glob("*.yaml"))


def test_the_models_are_the_papers_22():
    assert sorted(MODELS) == sorted(paper.tables())
    others = "S05", "S10", "G05", "G20", "NCR-R8", "NCR-LGR4", "DWARF"
    assert {path.stem for path in FILES} == {*EVERY_MODEL, *others}


@pytest.mark.parametrize("name", MODELS)
def test_a_model_has_its_row_of_table_1_and_defaults_otherwise(name):
    row = paper.tables()[name]
    expected = {
        "name": name,
        "disk": {key: row[key] for key in ("surface_density", "rho_sd", "omega")},
        "grid": {"lx": row["lx"], "lz": row["lz"], "dx": 1},
        "feedback": {"f_rad": row["f_rad"]},
        "run": {"orbits": 3},
    }
    assert load_config(name) == load_config(expected)
    assert paper_model(load_config(name, ["name=other", "grid.dx=2", "run.seed=5"])) == name


@pytest.mark.parametrize(
    ("alias", "model"), [("S05", "QB05"), ("S10", "QA10"), ("G05", "QA10"), ("G20", "QB10")]
)
def test_an_alias_is_its_model_under_another_name(alias, model):
    assert ALIASES[alias] == model
    assert changed_keys(load_config(model), load_config(alias)) == {"name": (model, alias)}


def test_no_file_repeats_a_value_that_it_inherits():
    for path in FILES:
        stated = {setting.key: setting.value for setting in read_file(path)}
        if parent := stated.pop("extends", None):
            inherited = load_config({"extends": parent})
            changed = changed_keys(inherited, load_config(path)).keys()
            derived = {"disk.rho_sd", *(following.KEYS if "auto" in parent else ())}
            derived |= {key for key in changed if key.startswith("scalars.")}
            assert changed - (derived - {*stated}) == {"name", *stated}


@pytest.mark.parametrize("name", MODELS_3D)
def test_a_3d_model_has_the_parameters_of_the_2013_paper(name):
    flat, box = name.split("-")
    added = {"G01": {"rho_sd": 0.0125, "lz": 1024}, "G40": {"rho_sd": 0.4, "lz": 384}}
    changed = {"S02": {"lz": 1024}, "S07": {"lz": 768}, "R02": {"f_rad": 0.2}} | added
    row = paper.tables()["QA10" if flat in added else flat] | changed.get(flat, {})
    config = load_config(name)
    disk, grid = config.disk, config.grid
    assert (disk.surface_density, disk.rho_sd, disk.omega, config.feedback.f_rad) == tuple(
        row[key] for key in ("surface_density", "rho_sd", "omega", "f_rad")
    )
    assert (grid.lx, grid.ly, grid.lz) == (512, {"3DS": 32, "3DF": 512}[box], row["lz"])
    assert (grid.dx, config.run.orbits) == (2, 2)
    assert solar_threshold(config) == pytest.approx(200, rel=1e-8)
    full_span = 40 if flat == "QA02" else 10
    assert config.averaging_span == (full_span if box == "3DF" else config.orbital_period / 2)
    assert paper_model(with_overrides(config, ["name=other", "grid.dx=4"])) == name


def test_the_3d_series_have_23_and_5_models_and_the_tables_ten():
    assert (len(expand(["3ds"])), len(expand(["3DF"]))) == (23, 5)
    assert sum(bool(paper.printed(name)) for name in MODELS_3D) == 10


def test_the_literal_shear_is_refused_in_3d():
    with pytest.raises(InputError, match="no meaning in 3D"):
        load_config("QA10-3DS", ["hydro.orbital_advection=false"])


def test_extends_that_fans_out_is_refused(write):
    write("extends: [QA10, QA10, QA10, QA10, QA10, QA10]", "six.yaml")
    with pytest.raises(InputError, match="more than 32 files"):
        load_config(write(f"extends: [{', '.join(['six.yaml'] * 6)}]"))


def test_a_copied_model_works_in_another_folder(tmp_path):
    assert load_config(shutil.copy(ROOT / "configs" / "R25.yaml", tmp_path)) == load_config("R25")


def test_extends_follows_paths_from_the_file_and_does_not_pass_on_the_name(write):
    write("extends: QA20\nname: parent\ngrid: {dx: 2}\nrun: {seed: 3}", "set/parent.yaml")
    config = load_config(write("run: {seed: 4}\nextends: parent.yaml", "set/child.yaml"))
    assert (config.name, config.grid.lz, config.grid.dx, config.run.seed) == ("child", 256, 2, 4)


def test_anchors_merge_keys_and_dotted_keys_work(write):
    text = "extends: QA10\ngrid.lx: &side 256\ngrid: {<<: {dx: 4, lz: 64}, lz: *side}\nrun:\n"
    grid = load_config(write(text)).grid
    assert (grid.nx, grid.nz) == (64, 64)


def test_two_numbers_make_a_config():
    config = load_config({"disk": {"surface_density": 7.5, "rho_sd": 0.05}})
    assert config.disk.omega == 21  # Table 1
    assert config.grid.lz == 576  # 4 H_w is 539 pc
    assert config.orbital_period == pytest.approx(220 * 10 / 7.5, rel=0.01)
    assert paper_model(config) is None


def test_an_override_changes_only_its_key_unless_null_asks_for_more():
    model = load_config("QA10")
    denser = with_overrides(model, ["disk/surface_density=20"])
    assert changed_keys(model, denser) == {"disk.surface_density": (10, 20)}
    assert with_overrides(denser, ["disk.omega=null"]).disk.omega == 56


def test_a_longer_or_better_recorded_run_has_the_same_physics():
    same = ["name=b", "run.orbits=6", "run.max_steps=9", "output.history_every=0.1"]
    other = load_config("QA10", [*same, "run.seed=2"])
    assert physics_changes(load_config("QA10"), other) == {"run.seed": (1, 2)}


def test_a_config_cannot_be_changed_in_place():
    with pytest.raises(ValidationError, match="frozen"):
        load_config("QA10").grid.dx = 3


def test_coarse_cells_are_allowed_without_star_formation():
    assert load_config("QA10", ["grid.dx=16", "physics.star_formation=no"]).grid.nx == 32


def test_series_expand_to_distinct_models():
    assert expand(["G", "s10", "R02"]) == ["G02", "QA10", "G10", "QB10", "R02"]
    assert len(expand(["all"])) == len(expand(["QA", "QB", "S", "G", "R"])) == 22
    with pytest.raises(InputError, match="did you mean QB15"):
        expand(["QB155"])


@pytest.mark.parametrize(
    ("name", "keys", "model"),
    [
        ("NCR-R8", ["grid.dx=16", "grid.lx=512"], "NCR-R8"),
        ("NCR-R8", ["thermal.metallicity=0.1"], "R8-b1-Z0.1"),
        ("NCR-R8", ["thermal.metallicity=0.1", "thermal.dust=0.025"], "R8-b1-Zg0.1Zd0.025"),
        ("NCR-LGR4", ["magnetic.beta=10"], "LGR4-b10-Z1.0"),
        ("NCR-LGR4", ["disk.surface_density=100"], "S100-Z1.0"),
        ("NCR-R8", ["thermal.metallicity=0.5"], None),
        ("NCR-R8", ["physics.magnetic_field=false"], None),
        ("SOLAR-3P", ["thermal.curve=photochemistry"], None),
    ],
)
def test_a_run_of_2024_is_known_by_its_disk_field_metals_and_dust(name, keys, model):
    assert paper_model(load_config(name, keys)) == model
