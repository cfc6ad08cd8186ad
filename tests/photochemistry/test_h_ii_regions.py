"""Light, chemistry and gas dynamics together."""

from functools import cache

import numpy as np
import pytest
from pytest import approx
from support.problems import BOLTZMANN, GRAM_PER_HYDROGEN, MYR, PARSEC, fill
from support.starlight import LAYOUTS, PHOTONS, add_source, case_b, lit_box, starburst

import kimsim
from kimsim.errors import InputError
from kimsim.io.checkpoint import read_checkpoint, write_checkpoint

SPAN = 1.5


@cache
def expansion(layout, **keys):
    """The radius in pc after SPAN Myr, the temperature within, and the radial momentum."""
    keys = {f"radiation.{name}": value for name, value in keys.items()}
    keys |= {"thermal.dust": 0, "radiation.pressure": False, "run.precision": "single"}
    keys |= {"disk.omega": 2, "radiation.background": 1}
    sim = lit_box((26, 26, 26), 2, "cooling", layout=layout, keys=keys)
    fill(sim, n=30, temperature=30)
    offsets = add_source(sim, 500, layout)
    sim.advance_to(sim.time + SPAN)
    gas, radius = sim.gas.fields(), np.linalg.norm(offsets, axis=0)
    speed = np.sqrt(gas["vx"] ** 2 + gas["vy"] ** 2 + gas["vz"] ** 2)
    shell = np.average(radius, weights=np.maximum(gas["n"] - 30, 0))
    return shell, gas["temperature"][radius < 8].mean(), (gas["n"] * speed).sum()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_it_expands_between_spitzers_and_hosokawa_and_inutsukas_solutions(layout):
    """The two differ by less than a cell, so it need only be within half a cell of them."""
    radius, kelvin, _ = expansion(layout)
    start = (3 * 500 * PHOTONS / (4 * np.pi * 900 * case_b(kelvin))) ** (1 / 3)
    crossings = np.sqrt(2.1 * BOLTZMANN * kelvin / GRAM_PER_HYDROGEN) * SPAN * MYR / start
    spitzer, hosokawa = start / PARSEC * (1 + 7 / 4 * crossings * np.sqrt([1, 4 / 3])) ** (4 / 7)
    assert spitzer > 2 * start / PARSEC
    assert spitzer - 1 < radius < hosokawa + 1


@pytest.mark.parametrize("keys", [{"interval": 0.001}, {"rays_per_cell": 0.4}], ids=str)
def test_more_traces_or_more_rays_change_nothing_that_matters(keys):
    assert expansion("plain", **keys) == approx(expansion("plain"), rel=0.02)


@pytest.mark.filterwarnings("ignore:a supernova was weakened")
@pytest.mark.parametrize(("precision", "rounding"), [("double", 1e-12), ("single", 1e-6)])
def test_budgets_close_through_supernovae_and_light(precision, rounding):
    keys = {"feedback.remnant": "adaptive", "feedback.supernovae": True, "run.precision": precision}
    keys |= {"grid.z_boundary": "outflow", "physics.magnetic_field": True}
    sim = lit_box((12, 12, 48), 16, "cooling", keys=keys | {"radiation.rays_per_cell": 0.05})
    lumps = np.random.default_rng(1).lognormal(size=sim.config.grid.shape)
    sim.set_state(lambda *_: {"n": 0.3 * lumps, "temperature": 3000, "x_h2": 0.3, "by": 1})
    sim.add_cluster(x=[0, 50], mass=[2e5, 3e4], age=[5, 0])
    before = sim.measure().history
    sim.advance_to(0.3)
    after = sim.measure().history
    change = {name: after[name] - before[name] for name in after}
    gained = change["energy_supernovae"] + change["energy_added"] - change["energy_lost"]
    scale = after["energy"] + abs(after["energy_radiated"])
    assert after["supernovae"] > 5
    assert change["energy"] + change["energy_radiated"] == approx(gained, abs=rounding * scale)
    assert change["mass"] + change["mass_lost"] == approx(
        change["mass_added"], abs=rounding * after["mass"]
    )
    ends = sum(after[f"photons_{name}"] for name in ("gas", "dust", "escaped"))
    assert ends == approx(after["photons_emitted"], rel=0.02)


@pytest.mark.filterwarnings("ignore:a supernova was weakened")
def test_abundances_stay_in_bounds_through_remnants_and_sinks():
    sim = starburst()
    for _ in range(25):
        sim.step()
        for gas in sim.gas.fields(), sim.gather():
            assert min(gas["x_hii"].min(), gas["x_h2"].min()) >= 0
            assert (gas["x_hii"] + 2 * gas["x_h2"]).max() <= 1 + 1e-12
    assert len(sim.supernovae) > 0
    assert (sim.particles["mass"] != 3e5).any(), "no sink has formed"


@pytest.mark.filterwarnings("ignore:a supernova was weakened")
@pytest.mark.parametrize(
    ("parent", "branch"),
    [
        ({"thermal.curve": "three_phase"}, {}),
        ({}, {"thermal.metallicity": 0.1}),
        ({}, {"thermal.curve": "three_phase"}),
        ({}, {"radiation.rays": False}),
    ],
    ids=str,
)
def test_a_run_branches_into_it_out_of_it_and_to_another_metallicity(parent, branch, tmp_path):
    first, second = starburst(keys=parent), starburst(keys=branch)
    for _ in range(8):
        first.step()
    write_checkpoint(tmp_path / "parent.h5", first, {})
    read_checkpoint(tmp_path / "parent.h5", second).restore(second)
    before, after = first.gas.fields(), second.gas.fields()
    assert before["temperature"].max() > 1e6
    kept = "temperature" if second.config.has_photochemistry else "pressure"
    assert after[kept] == approx(before[kept], rel=0.01)
    second.step()
    history = second.measure().history
    if second.config.has_photochemistry and second.config.radiation.rays:
        ends = sum(history[f"photons_{name}"] for name in ("gas", "dust", "escaped"))
        assert ends == approx(history["photons_emitted"], rel=0.01)


@pytest.mark.parametrize(
    ("model", "keys", "cause"),
    [
        ("QA10", ["thermal.curve=photochemistry"], "radiation.rays=false"),
        ("NCR-R8", ["feedback.fixed_heating=1"], "radiation.background"),
        ("NCR-R8", ["scalars.FUV.initial=1"], "scalars.FUV another name"),
        ("NCR-R8", ["cosmic_rays.ionisation_rate=2"], "cosmic_rays.ionisation_rate"),
    ],
)
def test_keys_that_do_not_go_with_it_are_refused(model, keys, cause):
    with pytest.raises(InputError, match=cause):
        kimsim.load_config(model, keys)


def test_a_source_term_sees_abundances_in_bounds_and_may_hand_them_back():
    """It acts after they are carried, and before the chemistry."""
    sim = lit_box((8, 8, 8), 1, keys={"radiation.rays": False})
    random = np.random.default_rng(2)
    ions = random.random(sim.config.grid.shape)
    fill(sim, n=1, pressure=1000, vx=5, vz=-3, x_hii=ions, x_h2=(1 - ions) / 2)
    sums = []

    def source(gas, dt):
        own = gas.fields()
        sums.append((own["x_hii"] + 2 * own["x_h2"]).max())
        gas.update(pressure=own["pressure"])
        gas.update(x_hii=own["x_hii"])

    sim.sources.append(source)
    sim.step()
    fill(sim, n=1, pressure=1000, vx=5, x_hii=ions**3, x_h2=(1 - ions**3) / 2 * (ions > 0.3))
    sim.step()
    assert sums == approx([1, 1], abs=1e-12)
