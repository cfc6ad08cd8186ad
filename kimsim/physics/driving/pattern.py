"""The driving's velocity field: random shearing waves, without divergence."""

import math
from collections.abc import Iterator

import numpy as np

from kimsim.config.driving_keys import DrivingKeys
from kimsim.physics.driving import most_waves
from kimsim.physics.gas import Gas
from kimsim.units import TIME_MYR


class Pattern:
    """The field of one epoch of `driving.renew_every`, of any amplitude, on this rank's planes.

    It has the config's spectrum in the middle of the epoch. Before and after, the shear carries it
    along, so that it stays continuous across the sheared edge. Wavenumbers are in waves per pc.
    """

    def __init__(self, keys: DrivingKeys, seed: int, gas: Gas, epoch: int) -> None:
        grid, slab = gas.geometry, gas.slab
        self._is_narrow = grid.lx < min(keys.band(grid.dx)[1], grid.lz)
        self._keys, self._seed, self.epoch = keys.within(grid.lx), seed, epoch
        self._geometry, self._slab = grid, slab
        self._middle = (epoch + 0.5) * keys.renew_every
        self._shear_rate = grid.shear.rate / TIME_MYR
        along_x, along_y, along_z = most_waves(self._keys, grid)
        self._modes_x = np.arange(-along_x, along_x + 1)
        self._modes_z = np.arange(-along_z, along_z + 1)
        modes_y = np.arange(along_y + 1)
        self._ky = modes_y / (grid.ny * grid.dx)
        # The edge's shift adds a part of a wave along x to each wave along y.
        turns = modes_y * grid.shift(self._middle) / grid.ny
        self._extra_kx = (turns - np.round(turns)) / grid.lx
        #: [z, component, k_y, k_x].
        self._waves = np.empty((slab.planes, 3, len(modes_y), len(self._modes_x)), np.complex64)
        columns = np.zeros((3, len(self._modes_x), grid.nz), complex)
        for mode_y in range(along_y + 1):
            columns[..., self._modes_z] = self._draw(mode_y)
            own = np.fft.ifft(columns, norm="forward")[..., slab.start : slab.stop]
            self._waves[:, :, mode_y] = own.transpose(2, 0, 1)

    def planes(self, time: float) -> Iterator[np.ndarray]:
        """[component, y, x] on this rank's planes, at the gas's `time` Myr. In 2D, ny is 1."""
        slab = self._slab
        strain = self._shear_rate * (time - self._middle)
        extra_kx = self._extra_kx + strain * self._ky
        turns = np.outer(extra_kx, slab.x) - np.outer(self._ky, self._geometry.slides(slab.x))
        twist = np.exp(2j * math.pi * turns).astype(np.complex64)
        spectrum = np.zeros((3, *twist.shape), np.complex64)
        for waves in self._waves:
            spectrum[..., self._modes_x] = waves
            # Shear turns the velocities as it does the wave fronts, which keeps k.v = 0.
            if slab.ny > 1:
                spectrum[1] -= np.float32(strain) * spectrum[0]
            lines = twist * np.fft.ifft(spectrum)
            yield np.fft.irfft(lines, slab.ny, axis=1) if slab.ny > 1 else lines.real

    def _draw(self, mode_y: int) -> np.ndarray:
        """[component, k_x, k_z] for one k_y: the curl of a Gaussian vector potential."""
        grid = self._geometry
        kx = self._modes_x[:, np.newaxis] / grid.lx + self._extra_kx[mode_y]
        ky, kz = self._ky[mode_y], self._modes_z / grid.lz
        seed = np.random.SeedSequence(self._seed, spawn_key=(self.epoch, mode_y))
        normal = np.random.Generator(np.random.PCG64(seed)).standard_normal
        potential = normal((3, len(kx), len(kz), 2)).view(complex)[..., 0]
        ax, ay, az = potential * self._potential_spectrum(np.sqrt(kx**2 + ky**2 + kz**2))
        if not mode_y and self._is_narrow:  # Its longest waves would only slide whole planes.
            ax[self._modes_x == 0] = ay[self._modes_x == 0] = 0
        # A wave with k_y > 0 also stands for its conjugate. Of the others, half the power is kept.
        weight = 1.0 if mode_y else math.sqrt(2)
        return weight * np.array([ky * az - kz * ay, kz * ax - kx * az, kx * ay - ky * ax])

    def _potential_spectrum(self, k: np.ndarray) -> np.ndarray:
        """The size of the vector potential of a wave, for velocities that are not far from 1."""
        settings = self._keys
        shortest, longest = settings.band(self._geometry.dx)
        scaled = k * shortest
        is_driven = (k > (1 - 1e-9) / longest) & (scaled <= 1 + 1e-9)
        scaled = np.where(is_driven, scaled, 1.0)
        if settings.spectrum == "peaked":
            past_peak = scaled * settings.peak_wavelength / shortest
            energy = (past_peak * np.exp(1 - past_peak)) ** 8
        else:
            energy = scaled**-2.0
        waves_per_k = scaled ** (len(self._geometry.shape) - 1)
        return is_driven * np.sqrt(energy / waves_per_k) * shortest / scaled
