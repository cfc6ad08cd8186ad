"""The XDMF file that tells ParaView and VisIt where a snapshot's arrays are."""

import xml.etree.ElementTree as xml
from collections.abc import Mapping, Sequence
from copy import deepcopy
from pathlib import Path

from kimsim.io.atomic import write_text
from kimsim.physics.process import Field

#: The fields that a 3D snapshot also offers as vectors, in their public units.
_VECTORS = {"velocity": ("vx", "vy", "vz"), "magnetic_field": ("bx", "by", "bz")}


def xdmf_path(snapshot: Path) -> Path:
    return snapshot.with_name(f"{snapshot.name}.xdmf")


def write_xdmf(
    snapshot: Path,
    time: float,
    datasets: Mapping[str, Mapping[str, Field]],
    cells: Sequence[int],
    particles: int,
) -> None:
    """Describe a snapshot of one block, taken at `time` Myr. `cells` is the shape of a field."""
    root = xml.Element("Xdmf", Version="2.0")
    # Outside a collection, ParaView mistakes the axes of a plane, and crops it to a line.
    blocks = xml.SubElement(xml.SubElement(root, "Domain"), "Grid", GridType="Collection")
    grid = xml.SubElement(blocks, "Grid", Name="gas", GridType="Uniform")
    xml.SubElement(grid, "Time", Value=repr(float(time)))
    faces, axes = [count + 1 for count in cells], len(cells)
    xml.SubElement(grid, "Topology", TopologyType=f"{axes}DRectMesh", Dimensions=_words(faces))
    geometry = xml.SubElement(grid, "Geometry", GeometryType="VXVYVZ" if axes == 3 else "VXVY")
    for axis, count in enumerate(reversed(faces), start=1):
        _select(geometry, f"{snapshot.name}:/x{axis}f", (1, count), (0,), precision=8)
    block, parts, scales = (0,) * (4 - axes), {}, {}
    for dataset, fields in datasets.items():
        shape = (len(fields), *[1] * len(block), *cells)
        for index, (name, field) in enumerate(fields.items()):
            attribute = xml.SubElement(grid, "Attribute", Name=str(field.variable), Center="Cell")
            _select(attribute, f"{snapshot.name}:/{dataset}", shape, (index, *block), precision=4)
            parts[name] = attribute[0]
            scales[name] = field.scale
    for name, names in _VECTORS.items():
        if axes == 3 and names[0] in parts:
            _join(grid, name, [parts[part] for part in names], scales[names[0]], cells)
    if particles:
        _add_particles(blocks, f"{snapshot.name}:/particles", time, particles)
    xml.indent(root)
    text = xml.tostring(root, encoding="unicode")
    write_text(xdmf_path(snapshot), f'<?xml version="1.0"?>\n{text}\n', durable=False)


def _add_particles(blocks: xml.Element, group: str, time: float, count: int) -> None:
    """A second block, of points. XDMF has no text, so it lacks their kinds."""

    def column(name: str) -> xml.Element:
        kind = {"NumberType": "Int" if name in ("id", "parent") else "Float", "Precision": "8"}
        item = xml.Element("DataItem", kind, Dimensions=str(count), Format="HDF")
        item.text = f"{group}/{name}"
        return item

    grid = xml.SubElement(blocks, "Grid", Name="particles", GridType="Uniform")
    xml.SubElement(grid, "Time", Value=repr(float(time)))
    points = {"NumberOfElements": str(count), "NodesPerElement": "1"}
    xml.SubElement(grid, "Topology", points, TopologyType="Polyvertex")
    xml.SubElement(grid, "Geometry", GeometryType="X_Y_Z").extend(map(column, "xyz"))
    for name in ("id", "parent", "vx", "vy", "vz", "mass", "age"):
        xml.SubElement(grid, "Attribute", Name=name, Center="Node").append(column(name))


def _select(
    parent: xml.Element, dataset: str, shape: Sequence[int], index: Sequence[int], precision: int
) -> None:
    """Add what numpy would call ``dataset[index]``."""
    kept = shape[len(index) :]
    start, stride, count = [*index, *[0] * len(kept)], [1] * len(shape), [*[1] * len(index), *kept]
    floats = {"NumberType": "Float", "Precision": str(precision)}
    part = xml.SubElement(parent, "DataItem", floats, ItemType="HyperSlab", Dimensions=_words(kept))
    where = xml.SubElement(part, "DataItem", Dimensions=f"3 {len(shape)}", NumberType="Int")
    where.text = _words([*start, *stride, *count])
    xml.SubElement(part, "DataItem", floats, Dimensions=_words(shape), Format="HDF").text = dataset


def _join(
    grid: xml.Element, name: str, parts: Sequence[xml.Element], scale: float, cells: Sequence[int]
) -> None:
    """Add a vector that the reader makes of three arrays, times a factor."""
    vector = xml.SubElement(grid, "Attribute", Name=name, AttributeType="Vector", Center="Cell")
    function = {"ItemType": "Function", "Function": f"JOIN($0, $1, $2) * {scale:.9f}"}
    joined = xml.SubElement(vector, "DataItem", function, Dimensions=_words([*cells, len(parts)]))
    joined.extend(map(deepcopy, parts))


def _words(numbers: Sequence[int]) -> str:
    return " ".join(map(str, numbers))
