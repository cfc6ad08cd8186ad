"""Light in gas that stands still, against the exact solutions of its transfer."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.special import expn
from support.problems import GRAM_PER_HYDROGEN, MYR, PARSEC, fill, places
from support.starlight import (
    DRAINE,
    DRAINE_LW,
    DUST,
    LAYOUTS,
    LIGHT_SPEED,
    LYMAN_WERNER,
    PHOTOELECTRIC,
    PHOTONS,
    VOLT,
    add_source,
    case_b,
    lit_box,
    recombinations,
    shine,
)

from kimsim import kernels

pytestmark = pytest.mark.parametrize("layout", LAYOUTS)

STILL = {"radiation.pressure": False}
#: It lets ionising light through to its dust, and neither recombines nor cools.
CLEAR = {"temperature": 1e7, "x_hii": 1}


def shells(values, radius, edges):
    return np.histogram(radius, edges, weights=values)[0] / np.histogram(radius, edges)[0]


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("instruction_set", kernels.INSTRUCTION_SETS)
def test_a_source_in_dust_fades_as_its_optical_depth(
    layout, precision, instruction_set, monkeypatch
):
    if instruction_set not in kernels.available():
        pytest.skip(f"this processor does not run {instruction_set}")
    monkeypatch.setenv("KIMSIM_KERNELS", instruction_set)
    sim = lit_box((30, 32, 28), 2, layout=layout, keys=STILL | {"run.precision": precision})
    fill(sim, n=30, **CLEAR)
    radius = PARSEC * np.linalg.norm(add_source(sim, 1000, layout), axis=0)
    gas, left = shine(sim, 1e-6), np.exp(-30 * DUST * radius)
    flux, edges = 1000 * left / (4 * np.pi * radius**2), PARSEC * np.arange(6, 19, 3)
    fuv = flux * (PHOTOELECTRIC + LYMAN_WERNER * left) / (LIGHT_SPEED * DRAINE)
    assert shells(gas["fuv"] / fuv, radius, edges) == approx(1, abs=0.03)
    ionising = gas["photoionisation"] / (3.1e-18 * PHOTONS * flux)
    assert shells(ionising, radius, edges) == approx(1, abs=0.03)
    assert ionising[(radius > edges[0]) & (radius < edges[-1])].std() < 0.1


@pytest.mark.parametrize("height", [0, 400])
def test_a_source_in_a_dusty_slab_lights_each_plane_and_partly_escapes(layout, height):
    """Its images make a luminous sheet. Beyond 300 pc, the far ultraviolet is plane-parallel."""
    sim = lit_box((8, 6, 240), 20, layout=layout, keys=STILL | {"thermal.dust": 0.5})
    fill(sim, n=0.3, **CLEAR)
    add_source(sim, 1000, layout, height)
    gas, history = shine(sim, 1e-6), sim.measure().history
    per_pc, z = 0.3 * 0.5 * DUST * PARSEC, places(sim)[2].ravel()
    faces = per_pc * (abs(z - height) + np.array([[-10], [10]]))

    def light(factor):
        """The means of 1/2 E_1 over the planes, for each unit that the source emits."""
        sheet = -np.diff(expn(2, factor * faces), axis=0)[0] / (2 * factor * per_pc * 20)
        return 1000 * sheet / (160 * 120 * PARSEC**2)

    def escaping(factor):
        return expn(2, factor * per_pc * (2400 + np.array([-height, height]))).mean()

    fuv = (PHOTOELECTRIC * light(1) + LYMAN_WERNER * light(2)) / (LIGHT_SPEED * DRAINE)
    assert gas["fuv"].mean(axis=(1, 2)) == approx(fuv, rel=0.03)
    ionising = 3.1e-18 * PHOTONS * light(1)
    assert gas["photoionisation"].mean(axis=(1, 2)) == approx(ionising, rel=0.03, abs=0)
    shares = [history[f"photons_{name}"] for name in ("emitted", "dust", "escaped")]
    assert shares[0] == approx(1000 * PHOTONS / (0.16 * 0.12), rel=0.01)
    assert shares[1:] == approx(shares[0] * np.array([1 - escaping(1), escaping(1)]), rel=0.01)
    escapes = np.average([escaping(1), escaping(2)], weights=[PHOTOELECTRIC, LYMAN_WERNER])
    found = [history[f"fuv_{name}"] / history["fuv_emitted"] for name in ("dust", "escaped")]
    assert found == approx([1 - escapes, escapes], rel=0.01)


@pytest.mark.parametrize("precision", ["double", "single"])
def test_stromgren_sphere(layout, precision):
    keys = STILL | {"thermal.dust": 0, "run.precision": precision}
    sim = lit_box((22, 24, 20), 2, "cooling", layout=layout, keys=keys)
    fill(sim, n=10, temperature=100)
    radius = np.linalg.norm(add_source(sim, 300, layout), axis=0)
    gas = shine(sim, 0.004, 50)
    kelvin = gas["temperature"][radius < 10].mean()
    expected = (3 * 300 * PHOTONS / (4 * np.pi * 100 * case_b(kelvin))) ** (1 / 3) / PARSEC
    assert 6000 < kelvin < 8000
    assert 2 * (3 * gas["x_hii"].sum() / (4 * np.pi)) ** (1 / 3) == approx(expected, rel=0.04)
    assert gas["x_hii"][radius < expected - 3].min() > 0.95
    assert gas["x_hii"][radius > expected + 3].max() < 0.01
    assert recombinations(sim, gas) == approx(300 * PHOTONS, rel=0.03)


def test_a_sphere_smaller_than_a_cell_still_uses_every_photon(layout):
    sim = lit_box((6, 6, 6), 8, "cooling", layout=layout, keys=STILL | {"thermal.dust": 0})
    fill(sim, n=300, temperature=30)
    add_source(sim, 300, layout, z=3)
    gas = shine(sim, 0.016, 10)
    assert gas["x_hii"].max() < 0.5
    assert recombinations(sim, gas) == approx(300 * PHOTONS, rel=0.03)


def test_a_clump_casts_a_shadow(layout):
    """It lies along the diagonal, so at the corner its shadow is across both edges."""
    sim = lit_box((40, 40, 12), 2, layout=layout, keys=STILL | {"radiation.rays_per_cell": 1})
    offsets = add_source(sim, 1000, layout)
    along = (offsets[0] + offsets[1]) / np.sqrt(2)
    aside = np.sqrt(abs((offsets**2).sum(axis=0) - along**2))
    clump = np.hypot(along - 12, aside) < 6
    fill(sim, n=np.where(clump, 3000, 30), temperature=np.where(clump, 20, 1e7))
    gas, radius = shine(sim, 1e-9), PARSEC * np.hypot(along, aside)
    unshaded = 3.1e-18 * 1000 * PHOTONS * np.exp(-30 * DUST * radius) / (4 * np.pi * radius**2)
    ring = (radius > 20 * PARSEC) & (radius < 26 * PARSEC)
    behind, beside = (ring & (along > 0) & (aside < 6), ring & (aside > 17))
    lit = gas["photoionisation"] / unshaded
    assert lit[beside].mean() == approx(1, abs=0.05)
    assert lit[behind].mean() < 0.03  # The source's images shine on it from behind.
    assert gas["fuv"][behind].mean() < 0.03 * gas["fuv"][beside].mean()


def test_hydrogen_turns_molecular_where_it_shields_itself(layout):
    """A sheet of old clusters, which hardly ionise, lies under a slab. The default background is a
    thousandth of their light, and must not matter."""
    keys = STILL | {"radiation.rays_per_cell": 0.05, "radiation.background": 0.002}
    sim = lit_box((4, 4, 64), 0.5, layout=layout, keys=keys)
    is_slab = places(sim)[2] > -12
    fill(sim, n=np.where(is_slab, 50, 1e-6), temperature=np.where(is_slab, 100, 1e7))
    add_source(sim, mass := 4, layout, z=-15)
    sim.star_particles.table["age"] = 39.9  # It has 1.37 L_sun/M_sun of Lyman-Werner light.
    molecules = shine(sim, 5.0, 60)["x_h2"].mean(axis=(1, 2))[is_slab.ravel()]

    cosines, step = (np.arange(200) + 0.5) / 200, 0.02 * PARSEC
    field = mass * 1.37 * 3.828e33 / (2 * (2 * PARSEC) ** 2 * LIGHT_SPEED * DRAINE_LW)
    column, expected = 0.0, []

    def excess(y, depth):
        x = (column + 50 * y * step / 2) / 5e14 / cosines
        shielding = 0.965 / (1 + x / 3) ** 2 + 0.035 * np.exp(-8.5e-4 * np.sqrt(1 + x)) / np.sqrt(
            1 + x
        )
        light = field * np.mean(shielding * np.exp(-2 * DUST * 50 * depth / cosines) / cosines)
        t2 = 1.1 / (1.1 - y)
        forming = 6e-17 * np.sqrt(t2) / (1 + 0.4 * np.sqrt(t2) + 0.2 * t2 + 0.08 * t2**2)
        return forming * 50 * (1 - 2 * y) - 5.7e-11 * light * y

    for depth in step * (np.arange(1400) + 0.5):
        expected.append(brentq(excess, 0, 0.5, args=(depth,)))
        column += 50 * expected[-1] * step
    expected = np.reshape(expected, (56, 25)).mean(axis=1)
    assert expected[0] < 0.05 < 0.49 < expected[-1]
    assert molecules == approx(expected, abs=0.03)  # It rises by 0.13 in one cell.
    assert (1 - 2 * molecules).sum() == approx((1 - 2 * expected).sum(), rel=0.04)


def radial_momentum(sim, offsets):
    gas = sim.gas.fields()
    velocity = np.array([gas[name] for name in ("vx", "vy", "vz")])
    outward = (velocity * offsets).sum(axis=0) / np.linalg.norm(offsets, axis=0)
    return (1e5 * GRAM_PER_HYDROGEN * gas["n"] * outward).sum() * (sim.config.grid.dx * PARSEC) ** 3


def test_absorbed_light_gives_its_momentum_and_no_heat(layout):
    sim = lit_box((32, 32, 32), 1, layout=layout)
    offsets = add_source(sim, 1000, layout)
    fill(sim, n=np.where(np.linalg.norm(offsets, axis=0) > 5, 400, 1e-3), **CLEAR)
    before = sim.measure().history
    gas, after = shine(sim, 0.002, 5), sim.measure().history
    force = 1000 * (PHOTOELECTRIC + LYMAN_WERNER + 18 * VOLT * PHOTONS) / LIGHT_SPEED
    assert radial_momentum(sim, offsets) == approx(force * 0.01 * MYR, rel=0.02)
    assert gas["temperature"] == approx(1e7, rel=1e-5)
    gained = after["energy"] - before["energy"]
    assert gained > 0
    assert after["energy_radiated"] == approx(-gained, rel=1e-4)


def test_thin_atoms_take_one_photon_each_however_bright_the_light(layout):
    """That is 18 eV / c, or 4.1 m/s."""
    sim = lit_box((8, 8, 8), 8, layout=layout, keys={"thermal.dust": 0})
    fill(sim, n=1e-3, temperature=8000)
    radius = np.linalg.norm(add_source(sim, 1e5, layout), axis=0)
    gas = shine(sim, 0.016)
    speed = 1000 * np.sqrt(gas["vx"] ** 2 + gas["vy"] ** 2 + gas["vz"] ** 2)
    assert speed.max() <= 4.11
    assert speed[(radius > 8) & (radius < 16)].min() > 2


def test_many_faint_clusters_shine_beside_a_bright_one(layout):
    """Each has less light than one ray."""
    sim = lit_box((6, 6, 40), 10, layout=layout, keys=STILL)
    fill(sim, n=np.where(abs(places(sim)[2]) < 20, 1e4, 3), **CLEAR)
    add_source(sim, 1e6, layout, z=-100)
    x, y = np.random.default_rng(0).uniform(-30, 30, (2, 5000))
    sim.add_cluster(x, y, 100, mass=10)
    field = shine(sim, 1e-6)["photoionisation"]
    assert field[22:].mean() / field[:18].mean() == approx(0.05, rel=0.1)


def test_the_light_goes_out_with_the_last_cluster(layout):
    sim = lit_box((6, 6, 6), 8, layout=layout, keys=STILL | {"radiation.background": 0.1})
    fill(sim, n=1, **CLEAR)
    add_source(sim, 1000, layout)
    assert shine(sim, 0.016)["fuv"].min() > 1
    sim.star_particles.table["age"] = 40
    gas = shine(sim, 0.016)
    assert (gas["fuv"].max(), gas["photoionisation"].max()) == (0.1, 0)
    assert sim.measure().history["photons_emitted"] == 0
