"""Gas dynamics under the forces of rotation and gravity (KKO11 eqs. 14 to 16)."""

from typing import Any

from kimsim.config.schema import HydroKeys
from kimsim.kernels.blocks import band_count, block_height
from kimsim.parallel.ghosts import GhostExchange, NeighbourMessages
from kimsim.parallel.slab import share
from kimsim.physics.gas import Gas
from kimsim.physics.gravity.forces import Gravity
from kimsim.physics.process import Process, Step

#: A cell has failed below this share of the density floor. Gas that rests on the floor dips under
#: it in every step, and only needs raising.
_FAILED_SHARE = 0.1


class Dynamics(Process):
    """What the integrators share. Each needs the ghosts, and the potential in the step's middle."""

    def __init__(
        self, keys: HydroKeys, gas: Gas, has_cavities: bool, kernels: Any, grid: Any
    ) -> None:
        """With `has_cavities`, supernovae leave hot bubbles that are nearly empty."""
        slab = gas.slab
        self.geometry, self.lap = gas.geometry, slab.clock.lap
        self.theta_floor = gas.equation_of_state.pressure(keys.temperature_floor)
        self.boundaries = {"open_bottom": slab.open_bottom, "open_top": slab.open_top}
        self.repairs = kernels.Repairs(grid, _FAILED_SHARE * keys.density_floor, has_cavities)
        self._messages = NeighbourMessages(slab, self.repairs.most_bytes)

    def advance(self, step: Step) -> None:
        self.integrate(step)
        self.lap("hydro")
        repairs = self.repairs  # A failed cell's repair may reach into the next slab.
        below, above = self._messages.swap(repairs.take_notes(False), repairs.take_notes(True))
        repairs.add_notes(below, False)
        repairs.add_notes(above, True)
        repairs.apply()
        self.geometry.move_to(step.end)
        self.lap("hydro")

    def integrate(self, step: Step) -> None:
        """Advance the gas, and note the repairs."""
        raise NotImplementedError

    def counts(self) -> dict[str, int]:
        names = "repairs", "fallbacks", "density_floors"
        return {name: getattr(self.repairs, name) for name in names}


class RowHydro(Dynamics):
    """In 2D."""

    def __init__(self, keys: HydroKeys, gas: Gas, has_cavities: bool, gravity: Gravity) -> None:
        super().__init__(keys, gas, has_cavities, gas.kernels, gas.grid)
        self._kernel = gas.kernels.RowHydro(
            gas.grid,
            gravity.forces,
            self.repairs,
            shear_jump=self.geometry.shear.gradient * self.geometry.lx,
            theta_floor=self.theta_floor,
            **self.boundaries,
        )
        self._share_edges = GhostExchange(gas.slab, self._kernel.edges, depth=2)

    def integrate(self, step: Step) -> None:
        self._kernel.predict_edges(step.dt)
        self.lap("hydro")
        self._share_edges()
        self._kernel.sweep()


class PlaneHydro(Dynamics):
    """In 3D. The half step of the slab's ends travels in bands, while later bands are computed."""

    def __init__(self, keys: HydroKeys, gas: Gas, has_cavities: bool, gravity: Gravity) -> None:
        super().__init__(keys, gas, has_cavities, gas.kernels, gas.grid)
        slab = gas.slab
        self._kernel = gas.kernels.PlaneHydro(
            gas.grid,
            gravity.forces,
            self.repairs,
            block_height=block_height(slab.nx),
            theta_floor=self.theta_floor,
            **self.boundaries,
        )
        count = band_count(slab.nx, slab.ny)
        self._bands = {
            band: GhostExchange(slab, self._kernel.edges[:, band.start : band.stop], depth=2)
            for band in (share(slab.ny, count, n) for n in range(count))
        }

    def integrate(self, step: Step) -> None:
        kernel = self._kernel
        kernel.begin(step.dt, self.geometry.tilt, self.geometry.tilt_at(step.middle))
        under_way: list[GhostExchange] = []
        for band, exchange in self._bands.items():
            kernel.predict_ends(band.start, band.stop)
            self.lap("hydro")
            exchange.start()
            under_way.append(exchange)
            for earlier in under_way:
                earlier.nudge()
        for band, exchange in self._bands.items():
            exchange.finish()
            kernel.correct_bottom(band.start, band.stop)
            self.lap("hydro")
        kernel.sweep()
