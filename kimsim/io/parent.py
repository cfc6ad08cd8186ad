"""``parent.json``: the checkpoint that a branch began from."""

from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from kimsim.errors import InputError
from kimsim.io.atomic import write_json
from kimsim.io.versioned import read_json

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Parent:
    #: Of the run that wrote the checkpoint.
    name: str
    #: Its full path, when the branch was made.
    checkpoint: str
    checksum: str
    steps: int
    #: Myr.
    time: float
    #: The parent's and the branch's value of each key of the physics that differs.
    changes: dict[str, Any]

    def without_site(self) -> dict[str, Any]:
        """For a summary, which may be published: the path begins at the parent's own folder."""
        path = Path(self.checkpoint)
        parts = path.parts[-3:] if path.parent.name == "checkpoints" else [path.name]
        return {**asdict(self), "checkpoint": "/".join(parts)}


def write_parent(path: Path, parent: Parent) -> None:
    write_json(path, {"format_version": FORMAT_VERSION, **asdict(parent)})


def read_parent(path: Path) -> Parent | None:
    """None if there is no such file, as in a run that is not a branch."""
    if not path.exists():
        return None
    content = read_json(path, "parent file", FORMAT_VERSION)
    names = [field.name for field in fields(Parent)]
    if not content.keys() >= set(names) or not isinstance(content["checkpoint"], str):
        raise InputError(f"{path} is damaged: it needs {', '.join(names)}")
    return Parent(**{name: content[name] for name in names})
