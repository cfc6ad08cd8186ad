"""A config for each row of a table, so that its rings can be simulated."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kimsim.config import load_config
from kimsim.config.schema import FORMAT_VERSION
from kimsim.errors import InputError
from kimsim.io.atomic import write_text, writing
from kimsim.tables.reading import Table, describe_rows

MAX_CONFIGS = 10_000
_LONGEST_NAME = 40
#: The section and the unit of each key that a row may set.
_KEYS = {
    "surface_density": ("disk", "M_sun/pc^2"),
    "rho_sd": ("disk", "M_sun/pc^3"),
    "omega": ("disk", "km/s/kpc"),
    "f_rad": ("feedback", "relative to Solar"),
}

Values = Mapping[str, NDArray[np.float64]]


def angular_velocity(values: Values) -> NDArray[np.float64]:
    """Omega in km/s/kpc, from km/s and kpc. It is NaN at the centre, and where either is."""
    return values["rotation_speed"] / np.where(values["radius"] > 0, values["radius"], np.nan)


def plan_configs(
    folder: Path, table: Table, values: Values, names: Sequence[str] | None
) -> dict[Path, str]:
    """The text of each row's file. Whatever would keep one from running is refused here."""
    if len(table) > MAX_CONFIGS:
        raise InputError(f"--configs writes at most {MAX_CONFIGS:,} configs; split the table")
    plan, problems = {}, {}
    for index, name in enumerate(_file_names(len(table), names, values.get("radius"))):
        line = int(table.lines[index])
        row = {key: float(f"{values[key][index]:.6g}") for key in _KEYS if key in values}
        row = {key: value for key, value in row.items() if not np.isnan(value)}
        sections: dict[str, dict[str, float]] = {}
        for key, value in row.items():
            sections.setdefault(_KEYS[key][0], {})[key] = value
        try:
            load_config(sections)
        except InputError as error:
            problems[line] = str(error).removeprefix("config: ")
        origin = Path(table.sheet.place(line)).name + (f", {names[index][:200]}" if names else "")
        plan[folder / f"{name}.yaml"] = _text(name, origin, sections)
    if problems:
        raise InputError(f"no config can be made of {describe_rows(table.sheet, problems)}")
    for path, text in plan.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == text.encode()):
            raise InputError(f"{path} exists and would change; remove it, or name another folder")
    return plan


def write_configs(plan: Mapping[Path, str]) -> None:
    for path, text in plan.items():
        with writing(path.parent):
            path.parent.mkdir(parents=True, exist_ok=True)
        write_text(path, text, durable=False)


def _text(name: str, origin: str, sections: Mapping[str, Mapping[str, float]]) -> str:
    # Escaped, no character of a name can end the comment.
    lines = [f"# From {origin!a}", f"format_version: {FORMAT_VERSION}", f'name: "{name}"']
    for section, keys in sections.items():
        lines.append(f"{section}:")
        for key, value in keys.items():
            setting = f"{key}: {np.format_float_positional(value, trim='-')}"
            lines.append(f"  {setting:30}# {_KEYS[key][1]}")
    return "\n".join(lines) + "\n"


def _file_names(
    count: int, names: Sequence[str] | None, radii: NDArray[np.float64] | None
) -> list[str]:
    """Plain words that differ even where letter case does not count, such as NGC_628-r4.5."""
    taken: dict[str, str] = {}
    for index in range(count):
        number = f"row{index + 1:0{len(str(count))}}"
        name = (_plain_word(names[index]) if names else "") or number
        if radii is not None and np.isfinite(radii[index]):
            name += f"-r{radii[index]:.4g}"
        while name.lower() in taken:
            name += f"-{number}"
        taken[name.lower()] = name
    return list(taken.values())


def _plain_word(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^\w.+-]+", "_", letters).strip("_.+-")[:_LONGEST_NAME].rstrip("_.")
