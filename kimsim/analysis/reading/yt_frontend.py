"""yt's reader of Athena++ files, with the star particles added. Each kind is a particle type."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from yt.frontends.athena_pp import api as athena

from kimsim.io.snapshots import read_snapshot_particles

#: By yt's names: each column and its unit. Its plots take any position to be in code_length.
_COLUMNS = {
    **{f"particle_position_{axis}": (axis, "code_length") for axis in "xyz"},
    **{f"particle_velocity_{axis}": (f"v{axis}", "km/s") for axis in "xyz"},
    **{"particle_mass": ("mass", "Msun"), "particle_index": ("id", ""), "age": ("age", "Myr")},
}


class _Fields(athena.AthenaPPFieldInfo):
    known_particle_fields = tuple((name, (unit, [], None)) for name, (_, unit) in _COLUMNS.items())

    def setup_fluid_fields(self) -> None:
        """yt then works out all that follows from the added ones, such as the emission measure."""
        super().setup_fluid_fields()
        for name, (function, unit) in self.ds.gas_fields.items():
            self.add_field(("gas", name), function, "cell", units=unit, force_override=True)


class _Reader(athena.IOHandlerAthenaPP):
    _dataset_type = "kimsim"

    def _read_particle_coords(self, chunks: Any, by_kind: Any) -> Iterator[Any]:
        for kind in by_kind if any(chunk.objs for chunk in chunks) else ():
            yield kind, tuple(self.ds.stars[kind][axis] for axis in "xyz"), 0.0

    def _read_particle_fields(self, chunks: Any, by_kind: Any, selector: Any) -> Iterator[Any]:
        for kind, places, _ in self._read_particle_coords(chunks, by_kind):
            if (chosen := selector.select_points(*places, 0.0)) is not None:
                for name in by_kind[kind]:
                    yield (kind, name), self.ds.stars[kind][_COLUMNS[name][0]][chosen].astype(float)


class _Index(athena.AthenaPPHierarchy):
    def _detect_output_fields(self) -> None:
        super()._detect_output_fields()
        self.field_list += [(kind, name) for kind in self.ds.stars for name in _COLUMNS]

    def _parse_index(self) -> None:
        super()._parse_index()
        self.grid_particle_count[0] = sum(len(kind["id"]) for kind in self.ds.stars.values())


class KimsimDataset(athena.AthenaPPDataset):
    _field_info_class, _index_class = _Fields, _Index

    def __init__(self, path: Path, gas_fields: dict[str, tuple[Any, str]], **keys: Any) -> None:
        """`gas_fields` gives the function and the unit of each that is added or replaced."""
        self.gas_fields = gas_fields
        super().__init__(str(path), "kimsim", **keys)
        self.particle_types = self.particle_types_raw = tuple(self.stars)

    @cached_property
    def stars(self) -> dict[str, dict[str, np.ndarray]]:
        """The columns of each kind that there is."""
        table = read_snapshot_particles(Path(self.filename))
        return {
            kind: {name: column[table["kind"] == kind] for name, column in table.items()}
            for kind in np.unique(table["kind"]).tolist()
        }

    @classmethod
    def _is_valid(cls, *args: Any, **keys: Any) -> bool:
        return False  # yt.load would otherwise take it for Athena++'s own files.
