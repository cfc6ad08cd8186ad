"""The rates and equilibria, against the one-zone program of J.-G. Kim et al. (2023)."""

import numpy as np
import pytest
from pytest import approx

from kimsim import kernels, theory
from kimsim.equation_of_state import HELIUM
from kimsim.errors import InputError
from kimsim.theory.photochemistry import rate_table

# n, T, x_hii, x_h2, the field, its shielding, metals and dust, and the cosmic rays' rate.
STATES = {
    "warm": (0.3, 8000, 0.0499, 1e-8, 1, 1, 1, 2e-16),
    "cold": (30, 80, 3.4e-4, 0.01, 1, 1e-4, 1, 2e-16),
    "metal-poor": (3, 1500, 0.003, 0.05, 0.5, 1e-4, 0.1, 1e-15),
    "ionised": (1, 9000, 0.9985, 1e-9, 3, 1, 1, 2e-16),
}
# In those states, in 1/s and in erg/s for each H. Ionised gas has no neutral carbon here.
THEIRS = {
    "ionisation": (2.853e-16, 2.985e-16, 1.460e-15, 1.338e-16),
    "recombination": (6.220e-15, 1.190e-12, 1.400e-14, 3.353e-13),
    "formation": (3.023e-19, 1.026e-15, 2.960e-18, 8.486e-19),
    "dissociation": (5.702e-11, 6.685e-15, 7.670e-15, 1.710e-10),
    "photoelectric": (2.215e-26, 6.347e-26, 2.043e-27, 3.524e-25),
    "cosmic_heating": (7.167e-27, 2.802e-27, 1.864e-26, 1.539e-29),
    "h2_heating": (4.575e-31, 3.588e-28, 9.236e-29, 1.100e-31),
    "atom_cooling": (3.430e-27, 0, 0, 1.868e-27),
    "ion_cooling": (2.974e-28, 4.241e-31, 6.290e-30, 4.112e-25),
    "h2_cooling": (7.905e-31, 1.173e-29, 4.804e-25, 5.243e-34),
    "carbon_ion_line": (4.805e-27, 3.706e-26, 1.594e-27, 1.792e-25),
    "oxygen_lines": (4.470e-27, 3.785e-27, 2.079e-27, 3.919e-30),
    "carbon_lines": (6.049e-32, 1.878e-29, 6.510e-32, 0),
    "nebular_lines": (1.825e-27, 0, 3.418e-30, 3.021e-24),
    "grain_cooling": (1.166e-26, 1.656e-28, 1.551e-28, 3.464e-25),
}


@pytest.fixture(params=["double", "single"])
def precision(request):
    return request.param


@pytest.fixture(params=kernels.INSTRUCTION_SETS)
def module(request, precision):
    if request.param not in kernels.available():
        pytest.skip(f"this processor does not run {request.param}")
    return kernels.load(request.param, precision)


def rates_at(module, n, kelvin, ions, molecules, fuv, shielding, metals, cosmic_rays):
    heat = kelvin * (1.1 + ions - molecules) * HELIUM.particles(kelvin)
    exposure = fuv, fuv, fuv * shielding, 0, cosmic_rays, metals, metals, 1.1
    rates = module.chemical_rates(rate_table(module), (n, heat, ions, molecules), exposure)
    return {name: line[: np.size(kelvin)] for name, line in rates.items()}


def test_each_term_is_the_authors(module):
    state = np.transpose(list(STATES.values()))
    ours, (ions, molecules) = rates_at(module, *state), state[2:4]
    atoms, pairs = 1 - ions - 2 * molecules, ions * ours["electrons"]
    ours |= {
        "ionisation": ours["ionising"],
        "recombination": ours["recombining"] * ours["electrons"] + ours["on_grains"],
        "formation": ours["forming"],
        "dissociation": ours["breaking"],
        "h2_heating": atoms * ours["formation_heating"] + molecules * ours["h2_heating"],
        "atom_cooling": atoms * ours["atom_cooling"],
        "h2_cooling": molecules * ours["h2_cooling"],
        "ion_cooling": pairs * ours["ion_cooling"],
        "nebular_lines": pairs * ours["nebular_lines"],
    }
    for name, theirs in THEIRS.items():
        dropped = 1e-30 if name in ("h2_cooling", "carbon_lines") else 1e-45  # mere traces
        assert ours[name] == approx(theirs, rel=0.01, abs=dropped), name


def test_hot_gas_cools_by_helium_and_in_proportion_to_its_metals(module):
    """log10 T, and log10 Lambda of each, from Gnat & Ferland (2012)."""
    log_t, helium, metals = np.transpose(
        [
            (4.68, -23.154, -21.809),
            (5.38, -22.924, -21.272),
            (6.28, -23.624, -22.044),
            (7.28, -23.410, -22.985),
            (8.98, -23.077, -24.177),
        ]
    )
    for metallicity in (0.01, 3):
        ours = rates_at(module, 1, 10**log_t, 1, 0, 0, 1, metallicity, 0)["hot_cooling"]
        assert ours == approx(10**helium + metallicity * 10**metals, rel=0.05, abs=0)


@pytest.mark.parametrize(
    ("n", "fuv", "cosmic_rays", "metals", "dust", "temperature", "pressure", "x_e", "x_h2"),
    [
        (0.01, 1, 2e-16, 3, 3, 8915.2, 119.66, 0.24221, 3.4346e-10),
        (2.5119, 1, 2e-16, 3, 3, 1025, 2842.4, 0.0039945, 1.987e-06),
        (0.1, 1, 2e-16, 1, 1, 8712.3, 1034.9, 0.087899, 1.4238e-09),
        (25.119, 1, 2e-16, 1, 1, 127.61, 3527.7, 0.00053997, 1.6249e-05),
        (251.19, 1, 2e-16, 0.1, 0.1, 49.782, 13757, 0.00015647, 1.3308e-05),
        (10, 1, 2e-16, 0.01, 0.01, 7013.3, 77769, 0.0088732, 2.1122e-09),
        (100, 1, 2e-16, 0.1, 0.025, 45.058, 4958.4, 0.00044713, 1.2842e-06),
        (251.19, 0.1, 2e-17, 1, 1, 24.475, 6757.0, 0.00011812, 0.0010429),
        (39.811, 10, 2e-15, 1, 1, 904.88, 39765, 0.0038472, 1.1889e-06),
    ],
)
def test_equilibrium(n, fuv, cosmic_rays, metals, dust, temperature, pressure, x_e, x_h2):
    ours = theory.photochemical_equilibrium(n, fuv, cosmic_rays, metals, dust)
    found = ours.temperature, ours.pressure, ours.x_e, ours.x_h2
    assert found == approx((temperature, pressure, x_e, x_h2), rel=0.01, abs=0)


def test_metal_poor_h_ii_regions_are_hotter():
    metals = np.array([3, 1, 0.3, 0.1])
    ours = theory.photochemical_equilibrium(100, 40, metallicity=metals, photoionisation=1e-8)
    assert ours.temperature == approx([5459.6, 7348.8, 10179, 12939], rel=0.01)
    assert 1 - ours.x_hii == approx([0.007311, 0.004337, 0.002839, 0.002174], rel=0.01)


def test_arguments_broadcast_and_keep_missing_values():
    ours = theory.photochemical_equilibrium([[0.1], [np.nan]], fuv=[1, 10, 100])
    assert ours.pressure.shape == (2, 3)
    assert ours.pressure[0, 0] == theory.photochemical_equilibrium(0.1).pressure
    assert all(np.isnan(values[1]).all() for values in ours)


@pytest.mark.parametrize("bad", [{"n": 0}, {"fuv": -1}, {"dust": -0.1}, {"cosmic_ray_rate": 2}])
def test_unphysical_argument_is_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        theory.photochemical_equilibrium(**{"n": 1} | bad)
