"""Choices that are valid, but seldom give the disk that was meant."""

from collections.abc import Iterator

from kimsim.config import scales
from kimsim.config.box import default_height
from kimsim.config.schema import Config

#: The paper's boxes are 3.8 or more scale heights tall, and its disks have Q near 2.
_LOW_BOX = 3.0
_UNSTABLE_Q = 1.0
#: Scale heights in an open box that keeps its gas; docs/validation.md has the runs.
_TALL_BOX = 15.0


def cautions(config: Config) -> Iterator[str]:
    """What `check` notes, and a new run warns of."""
    grid, physics, height = config.grid, config.physics, scales.scale_height(config)
    heights = grid.lz / height
    if physics.external_gravity and heights < _LOW_BOX:
        yield (
            f"the box is only {heights:.2g} scale heights tall, and cuts off much of the warm "
            "gas. grid.lz=null picks one of about 4."
        )
    if physics.self_gravity and (q := scales.toomre_q(config)) < _UNSTABLE_Q:
        yield (
            f"Toomre's Q is {q:.2f}, and below 1 the warm disk is unstable. disk.omega=null gives "
            "Q near 2."
        )
    if grid.z_boundary == "outflow" and physics.star_formation and heights < _TALL_BOX:
        yield (
            f"with outflow boundaries, supernovae drive most of the gas out of a box {heights:.2g} "
            f"scale heights tall. Use grid.lz={4 * default_height(height, grid.dx):g} or more."
        )
