"""z profiles and n-P histograms, of gas whose answers are known."""

import numpy as np
import pytest
from support.layouts import small_box, small_cube

import kimsim
from kimsim.io.histograms import Histograms
from kimsim.io.profiles import Profiles


def hold(output, sim, state, until):
    """Let the gas be in `state` until this many orbits."""
    sim.set_state(state)
    sim.time, sim.steps = until * sim.config.orbital_period, sim.steps + 1
    output.sample(sim.measure())


def uniform(n):
    return lambda x, z: {"n": n, "pressure": 3000.0}


def cloud_in_warm_gas(x, z):
    """A quarter of every row is a bound cloud. The rest is warm at any heating rate."""
    is_cloud = x < -24
    n, pressure = np.where(is_cloud, 120.0, 0.0012), np.where(is_cloud, 6000.0, 15.0)
    return {"n": n, "pressure": pressure, "vz": z / 10}


def test_profiles_split_each_row_by_phase(tmp_path):
    sim, folder = small_box(tmp_path, {"physics.self_gravity": False})
    hold(Profiles(folder, sim), sim, cloud_in_warm_gas, until=0.01)
    profiles = kimsim.open_run(tmp_path).profiles.isel(time=0)
    z, bound = profiles["z"].to_numpy(), profiles.sel(phase="bound")
    assert z.tolist() == list(range(-30, 32, 4))
    assert profiles["volume"].sel(z=2).values.tolist() == [0.75, 0, 0, 0.25]
    # In cgs: rho, v_z, and the pull 4 pi G rho_sd z of 0.05 M_sun/pc^3.
    rho, vz, k_b, pc = 120 * 1.4 * 1.6726e-24, 1e4 * z, 1.3806e-16, 3.0857e18
    pull = -4 * np.pi * 6.674e-8 * (0.05 * 1.9884e33 / pc**3) * z * pc
    for name, in_cloud in {
        "n": 120,
        "pth": 6000,
        "pturb": rho * vz**2 / k_b,
        "mass_flux": 12 * z,
        "gravity": rho * pull * pc / k_b,
    }.items():
        np.testing.assert_allclose(bound[name], in_cloud / 4, rtol=1e-3, err_msg=name)
    assert profiles["pturb"].attrs["units"] == "K/cm^3"


def test_each_sample_counts_for_its_time_and_each_interval_for_its_part_of_a_window(tmp_path):
    sim, folder = small_box(tmp_path, {"output.profile_every": 0.1})
    output, period = Profiles(folder, sim), sim.config.orbital_period
    for n, until in ((1.0, 0.09), (11.0, 0.1), (5.0, 0.2), (8.0, 0.25)):
        hold(output, sim, uniform(n), until)
    output.flush()
    run = kimsim.open_run(tmp_path)
    assert run.profiles["n"].sum("phase").sel(z=2).values == pytest.approx([2, 5, 8])
    assert run.profiles["samples"].values.tolist() == [2, 1, 1]
    mean = run.mean_profiles(0.075 * period, 9 * period)
    assert mean["n"].sum("phase").values == pytest.approx((2 * 25 + 5 * 100 + 8 * 50) / 175)
    assert mean["end"] == 0.25 * period
    assert mean["n"].attrs["units"] == "cm^-3"


def test_going_back_to_a_checkpoint_forgets_the_later_samples(tmp_path):
    sim, folder = small_box(tmp_path, {"output.profile_every": 0.1})
    output = Profiles(folder, sim)
    hold(output, sim, uniform(1.0), 0.1)
    hold(output, sim, uniform(2.0), 0.15)
    checkpoint = output.state()
    for until in (0.2, 0.3):
        hold(output, sim, uniform(30.0), until)
    output = Profiles(folder, sim)
    output.restore(checkpoint)
    hold(output, sim, uniform(4.0), 0.2)
    profiles = kimsim.open_run(tmp_path).profiles
    assert profiles["n"].sum("phase").sel(z=2).values == pytest.approx([1, 3])


def test_histograms_put_mass_and_volume_at_their_density_and_pressure(tmp_path):
    sim, folder = small_box(tmp_path)
    hold(Histograms(folder, sim), sim, cloud_in_warm_gas, until=0.05)
    shares = kimsim.open_run(tmp_path).histograms.isel(time=0)
    cloud = shares.sel(n=120, pressure=6000, method="nearest")
    warm = shares.sel(n=0.0012, pressure=15, method="nearest")
    assert (cloud["volume"], warm["volume"]) == (0.25, 0.75)
    assert warm["mass"].item() == pytest.approx(3 * 0.0012 / (120 + 3 * 0.0012))
    assert (cloud["mass"] + warm["mass"]).item() == pytest.approx(1)


def test_in_3d_profiles_and_histograms_take_in_whole_planes(tmp_path):
    def cloud_along_x(x, y, z):
        """Three cells in ten along y."""
        return cloud_in_warm_gas(y - 16, z)

    sim, folder = small_cube(tmp_path)
    for output in (Profiles(folder, sim), Histograms(folder, sim)):
        hold(output, sim, cloud_along_x, until=0.05)
    run = kimsim.open_run(tmp_path)
    bound = run.profiles.sel(phase="bound")
    np.testing.assert_allclose(bound["volume"], 0.3, rtol=1e-6)
    np.testing.assert_allclose(bound["pth"], 0.3 * 6000, rtol=1e-6)
    warm = run.histograms.isel(time=0).sel(n=0.0012, pressure=15, method="nearest")
    assert warm["volume"].item() == pytest.approx(0.7)
    assert warm["mass"].item() == pytest.approx(7 * 0.0012 / (360 + 7 * 0.0012))


def test_gas_beyond_the_bins_is_counted_in_the_outermost(tmp_path):
    sim, folder = small_box(tmp_path)
    hold(Histograms(folder, sim), sim, lambda x, z: {"n": 1e-8, "pressure": 1e9}, until=0.05)
    assert kimsim.open_run(tmp_path).histograms["mass"].isel(time=0, n=0, pressure=-1) == 1
