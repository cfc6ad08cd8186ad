"""Where the shipped configs are."""

from functools import cache
from pathlib import Path


@cache
def shipped_files() -> dict[str, Path]:
    """The file of each model and alias: inside the package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}
