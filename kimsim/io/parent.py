"""``parent.json``: the checkpoint that a branch began from."""

from pathlib import Path
from typing import Any

from kimsim.io.versioned import JsonRecord


class Parent(JsonRecord):
    KIND, VERSION = "parent file", 1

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
        return self.model_dump() | {"checkpoint": "/".join(parts)}
