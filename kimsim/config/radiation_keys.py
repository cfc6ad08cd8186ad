"""The keys of starlight and cosmic rays. They act with `thermal.curve: photochemistry`."""

from kimsim.config.keys import Number, Section, Switch, key

#: The fields that such a model adds. No passive scalar may have their names.
FIELDS = ("x_hii", "x_h2", "x_e", "fuv", "photoionisation")


class RadiationKeys(Section):
    """[Starlight](photochemistry.md), for `thermal.curve: photochemistry`."""

    rays: Switch = key(True, "From the clusters, in 3D. If false, the box has one field.")
    background: Number = key(0.002, "A further field, which no dust dims.", "Draine", ge=0, le=1e6)
    pressure: Switch = key(True, "Absorbed light pushes the gas.")
    rays_per_cell: Number = key(0.2, "Ionising rays, for each cell of the disk.", ge=0.05, le=100)
    interval: Number = key(0.002, "Between traces, for each pc of `dx`.", "Myr", ge=1e-9, le=0.1)


class CosmicRayKeys(Section):
    """These too act only with photochemistry."""

    ionisation_rate: Number | None = key(
        None, "Primary, and unattenuated; `null` follows the SFR.", "1/s", ge=0, le=1e-10
    )
