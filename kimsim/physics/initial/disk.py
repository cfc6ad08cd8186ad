"""The initial disk: smooth in z, and slightly perturbed (KKO11 section 3.3)."""

import math

import numpy as np

from kimsim.config import Config
from kimsim.physics.gas import Gas, Primitives
from kimsim.physics.initial.layer import initial_layer, midplane_density

#: A strong perturbation is cut off here, where it would empty a cell.
_LEAST_CONTRAST = 0.01


class RandomField:
    """Gaussian, with unit rms and flat power over 1 <= k L_z / 2 pi <= `perturbation_modes`."""

    def __init__(self, config: Config) -> None:
        grid, highest = config.grid, config.disk.perturbation_modes
        self._nx, self._ny, self._lz = grid.nx, grid.ny, grid.lz
        ly = grid.ly or grid.lz
        along_y = min(int(highest * ly / grid.lz), (grid.ny - 1) // 2)
        along_z = min(highest, (grid.nz - 1) // 2)
        modes_x = np.arange(int(highest * grid.lx / grid.lz) + 1).reshape(-1, 1, 1)
        self._modes_y = modes_y = np.arange(-along_y, along_y + 1)[:, np.newaxis]
        self._modes_z = modes_z = np.arange(-along_z, along_z + 1)
        k = np.hypot(np.hypot(modes_x * grid.lz / grid.lx, modes_y * grid.lz / ly), modes_z)
        # Each wave once, and not again as its own conjugate.
        leads = (modes_x > 0) | (modes_y > 0) | ((modes_y == 0) & (modes_z > 0))
        is_wave = (k >= 1) & (k <= highest) & leads
        # All are drawn before any is dropped, so a seed gives the same disk at any resolution.
        size, phase = np.random.Generator(np.random.PCG64(config.run.seed)).random((2, *k.shape))
        amplitudes = is_wave * np.sqrt(-np.log1p(-size)) * np.exp(2j * math.pi * phase)
        amplitudes = amplitudes[: (grid.nx + 1) // 2]
        self._amplitudes = amplitudes / math.sqrt(math.fsum(abs(amplitudes.ravel()) ** 2) / 2)

    def plane(self, z: float) -> np.ndarray:
        """[y, x] at one height, or [x] in 2D."""
        waves = (self._amplitudes * np.exp(2j * math.pi * self._modes_z * z / self._lz)).sum(axis=2)
        if self._ny > 1:
            modes_y, spectrum = self._modes_y[:, 0], np.zeros((self._ny, len(waves)), complex)
            spectrum[modes_y] = (waves * np.exp(1j * math.pi * modes_y / self._ny)).T
            waves = np.fft.ifft(spectrum, axis=0, norm="forward")
        else:
            waves = waves[:, 0]
        to_centres = np.exp(1j * math.pi * np.arange(waves.shape[-1]) / self._nx)
        return np.fft.ifft(waves * to_centres, self._nx, norm="forward").real


def fill_with_disk(config: Config, gas: Gas) -> None:
    """Set the initial state, plane by plane so that no rank count changes its bits. Collective."""
    slab, field = gas.slab, RandomField(config)
    shape, theta = initial_layer(config, slab.z)
    smooth = np.maximum(midplane_density(config) * shape, config.hydro.density_floor)
    density, plane_sums = gas.density, np.empty(slab.planes)
    for k, z in enumerate(slab.own_z.ravel()):
        contrast = np.maximum(1 + config.disk.perturbation * field.plane(z), _LEAST_CONTRAST)
        density[k] = smooth[slab.start + k] * contrast
        plane_sums[k] = density[k].astype(float).sum()
    total = math.fsum(slab.all_planes(plane_sums))
    column = total * config.grid.dx / (slab.nx * slab.ny) * config.units.density
    scale = config.disk.surface_density / column
    pressures = scale * smooth * theta
    if midplane := config.disk.midplane_pressure:
        pressures *= midplane / config.units.pressure / pressures.max()
    for k, pressure in enumerate(pressures[slab.start : slab.stop]):
        gas.assign(Primitives(scale * density[k].astype(float), 0.0, 0.0, 0.0, pressure), k)
