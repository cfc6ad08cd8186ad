"""The class that a user's plugin extends."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike

    from kimsim.config import Config
    from kimsim.physics.gas import Gas
    from kimsim.plugins.box import Box

METHODS = ("initial_state", "acceleration", "source", "stars", "history", "save", "load")


class Plugin:
    """Physics of your own, named in a config's `plugins`. Write only the methods that you need.

    Every rank has an instance, and every rank gets each call. The arguments of `__init__` after
    `config` are the plugin's keys in the config.
    """

    #: Its name in the config. It is set after `__init__`.
    name: str
    #: The time, sums over the whole box, random numbers and supernovae. It is set after `__init__`.
    box: Box
    #: For figures: {its key or column: (label, unit)}. Write it out in the class, as plain text.
    axis_labels: ClassVar[Mapping[str, tuple[str, str]]] = {}

    def __init__(self, config: Config) -> None:
        pass

    def initial_state(self, *coordinates: Any) -> Mapping[str, ArrayLike]:
        """The gas at (x, y, z), or (x, z) in 2D, as for `Simulation.set_state`."""
        raise NotImplementedError

    def acceleration(self, *coordinates: Any) -> Sequence[ArrayLike]:
        """(ax, ay, az) in (km/s)^2/pc at (x, y, z), or at (x, z) in 2D, at `box.time`.

        The places are arrays, of cells or of star particles. This method must change nothing.
        """
        raise NotImplementedError

    def source(self, gas: Gas, dt: float) -> None:
        """Change this rank's gas over one step, after the hydrodynamics and before cooling.

        `dt` is in the code's unit of time, pc / (km/s), which is 0.978 Myr. `box.dt` is in Myr.
        """

    def stars(self, stars: np.recarray) -> None:
        """Hear of a step's new stars, at its end: the whole box's, the same on every rank.

        Each has `x`, `y` and `z` in pc, and a `mass` in M_sun: a new sink's own, or else that
        which forms with one supernova.
        """

    def history(self, gas: Gas) -> Mapping[str, ArrayLike]:
        """Columns for the history: {name: values on this rank's cells, or one number}.

        The box's mean of each is recorded. This method must change nothing.
        """
        return {}

    def save(self) -> Mapping[str, ArrayLike]:
        """What it remembers between steps: {name: number or array}, the same on every rank."""
        return {}

    def load(self, saved: Mapping[str, Any]) -> None:
        """Take back what `save` gave, when a run resumes or branches."""


def defines(kind: type[Plugin], method: str) -> bool:
    """Whether a plugin has its own version of a method."""
    return callable(own := getattr(kind, method)) and own is not getattr(Plugin, method)
