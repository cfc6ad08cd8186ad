"""yt and ParaView's reader find the star particles, and yt the ionised gas."""

import h5py
import numpy as np
import pytest
import yt
from support.layouts import small_cube
from support.problems import PARSEC
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

import kimsim
from kimsim.io.snapshots import write_snapshot
from kimsim.io.xdmf import xdmf_path

STARS = {"x": [-30, 10, 11], "y": [5, -7, -6], "z": [1, 20, 21], "vx": [1, 2, 3], "vy": [4, 5, 6]}
STARS |= {"vz": [7, 8, 9], "mass": [1e3, 2e3, 4e3], "age": [5, 10, 100]}
CHEMISTRY = {"thermal.curve": "photochemistry", "radiation.rays": False}


def run_of(path, keys=None, stars=0, **state):
    sim, folder = small_cube(path, keys, lambda *_: {"n": 2, "temperature": 1e6} | state)
    sim.add_cluster(**{name: values[:stars] for name, values in STARS.items()})
    write_snapshot(folder.snapshot(0), sim)
    return kimsim.open_run(path)


def test_yt_selects_deposits_and_draws_the_particles(tmp_path):
    dataset = run_of(tmp_path, stars=3).yt_dataset()
    everything = dataset.all_data()
    for field, unit, name in [
        *((f"particle_position_{axis}", "pc", axis) for axis in "xyz"),
        *((f"particle_velocity_{axis}", "km/s", f"v{axis}") for axis in "xyz"),
        ("particle_mass", "Msun", "mass"),
        ("age", "Myr", "age"),
    ]:
        assert everything["cluster", field].to_value(unit) == pytest.approx(STARS[name][:2])
    assert everything["old", "particle_index"].tolist() == [2]
    near = dataset.sphere(dataset.arr([10, -7, 20], "pc"), (6, "pc"))
    assert near["all", "particle_mass"].sum().to_value("Msun") == pytest.approx(6e3)
    assert everything["deposit", "all_mass"].sum().to_value("Msun") == pytest.approx(7e3)
    plot = yt.ProjectionPlot(dataset, "z", ("gas", "density")).annotate_particles((64, "pc"))
    plot.render()
    (dots,) = plot["gas", "density"].axes.collections
    assert pytest.approx(np.array([STARS["x"], STARS["y"]])) == dots.get_offsets().data.T


@pytest.mark.parametrize("count", [1, 3])
def test_vtk_finds_the_particles_beside_the_gas(tmp_path, count):
    reader = vtkXdmfReader()
    reader.SetFileName(str(xdmf_path(run_of(tmp_path, stars=count).snapshots[0])))
    reader.Update()
    gas, stars = map(reader.GetOutputDataObject(0).GetBlock, (0, 1))
    assert (gas.GetNumberOfCells(), stars.GetNumberOfCells()) == (24 * 10 * 16, count)
    given, data = {name: values[:count] for name, values in STARS.items()}, stars.GetPointData()
    assert vtk_to_numpy(stars.GetPoints().GetData()).T.tolist() == [given[a] for a in "xyz"]
    for name in ("vx", "vy", "vz", "mass", "age"):
        assert vtk_to_numpy(data.GetArray(name)).tolist() == given[name]
    assert vtk_to_numpy(data.GetArray("id")).tolist() == list(range(count))


def test_yt_has_the_temperature_and_the_electrons_of_photoionised_gas(tmp_path):
    cells = run_of(tmp_path, CHEMISTRY, temperature=8000, x_hii=0.9).yt_dataset().all_data()
    assert cells["gas", "temperature"].to_value("K") == pytest.approx(8000)
    for name, share in {"H_nuclei": 1, "El_number": 0.9, "H_p1_number": 0.9, "number": 2}.items():
        assert cells["gas", f"{name}_density"].to_value("cm**-3") == pytest.approx(
            2 * share, rel=2e-3
        )


def test_yts_x_rays_go_as_the_product_of_electrons_and_nuclei(tmp_path):
    with h5py.File(tmp_path / "apec_emissivity_v3.h5", "w") as table:  # 1e-23 erg cm^3/s/keV
        table.attrs["version"] = 3
        table["log_T"], table["E"] = np.linspace(3, 9, 7), np.linspace(0.25, 3, 12)
        table["emissivity_primordial"] = table["emissivity_metals"] = np.full((7, 11), 1e-23)
    dataset = run_of(
        tmp_path, {"thermal.curve": "three_phase", "thermal.metallicity": 0.5}
    ).yt_dataset()
    yt.add_xray_emissivity_field(dataset, 0.5, 2, table_type="apec", data_dir=str(tmp_path))
    found = dataset.all_data()["gas", "xray_luminosity_0.5_2_keV"].sum().to_value("erg/s")
    assert found == pytest.approx(
        1.5e-23 * (1 + 0.5) * 1.2 * 2**2 * 96 * 40 * 64 * PARSEC**3, rel=0.01
    )
