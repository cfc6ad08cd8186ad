"""A config for each row of a table, so that its rings can be simulated."""

import re
import unicodedata
from collections import defaultdict
from pathlib import Path

import numpy as np

from kimsim.config import load_config
from kimsim.config.schema import FORMAT_VERSION
from kimsim.errors import InputError
from kimsim.tables.table import Table

MAX_CONFIGS = 10_000
#: The keys that a row may set, and their units.
_KEYS = {
    "disk": {"surface_density": "M_sun/pc^2", "rho_sd": "M_sun/pc^3", "omega": "km/s/kpc"},
    "thermal": {"metallicity": "relative to Solar"},
    "feedback": {"f_rad": "relative to Solar"},
}


def plan_configs(folder: Path, table: Table, names: list[str] | None) -> dict[Path, str]:
    """The text of each row's file. Whatever would keep one from running is refused here."""
    if table.lines.size > MAX_CONFIGS:
        raise InputError(f"--configs writes at most {MAX_CONFIGS:,} configs; split the table")
    if "rotation_speed" in table.values and "radius" not in table.values:
        raise InputError("Omega needs a radius beside the rotation speed (--column radius=HEADING)")
    values = defaultdict(lambda: np.full(table.lines.size, np.nan), table.values)
    radii = values["radius"]
    values["omega"] = values["rotation_speed"] / np.where(radii > 0, radii, np.nan)
    default = "Omega is the default of a config, 2.8 km/s/kpc for each M_sun/pc^2 of gas"
    table.note_rows(np.isnan(values["omega"]), f"for lack of a radius or a speed, {default}")
    plan, problems, taken = {}, {}, set()
    for index, line in enumerate(table.lines.tolist()):
        number = f"row{index + 1:0{len(str(radii.size))}}"
        label = names[index] if names else ""
        letters = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode()
        name = re.sub(r"[^\w.+-]+", "_", letters).strip("_.+-")[:40].rstrip("_.") or number
        name += "" if np.isnan(radii[index]) else f"-r{radii[index]:.4g}"
        while name.lower() in taken:  # Some file systems ignore letter case.
            name += f"-{number}"
        taken.add(name.lower())
        origin = Path(table.place(line)).name + (f", {label[:200]}" if names else "")
        # Escaped, no character of a name can end the comment.
        text = f'# From {origin!a}\nformat_version: {FORMAT_VERSION}\nname: "{name}"\n'
        config = {}
        for section, keys in _KEYS.items():
            row = {key: float(f"{x:.6g}") for key in keys if not np.isnan(x := values[key][index])}
            config[section], text = row, text + f"{section}:\n" * bool(row)
            for key, value in row.items():
                setting = f"{key}: {np.format_float_positional(value, trim='-')}"
                text += f"  {setting:30}# {keys[key]}\n"
        try:
            load_config(config)
        except InputError as error:
            problems[line] = str(error).removeprefix("config: ")
        plan[path := folder / f"{name}.yaml"] = text
        if path.exists() and not (path.is_file() and path.read_bytes() == text.encode()):
            raise InputError(f"{path} exists and would change; remove it, or name another folder")
    if problems:
        raise InputError(f"no config can be made of {table.listed(problems)}")
    return plan
