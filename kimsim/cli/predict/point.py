"""The prediction for one disk, in words or as JSON."""

import json
import math
from collections.abc import Mapping
from typing import Any

from kimsim import theory
from kimsim.cli.predict import quantities
from kimsim.cli.predict.quantities import INPUTS, RESULTS, STARS
from kimsim.config import Config
from kimsim.errors import InputError
from kimsim.tables.reading import builds_rho_sd

FORMAT_VERSION = 2


def predict_point(given: Mapping[str, float], calibration: str, *, as_json: bool) -> None:
    stars = _stars(given)
    disk: dict[str, Any] = {name: value for name, value in given.items() if name not in stars}
    if stars:
        disk["rho_sd"] = float(theory.external_density(**stars))
    if "surface_density" not in disk or "rho_sd" not in disk:
        raise InputError("predict needs a table, or both --surface-density and --rho-sd")
    solution = theory.predict(**disk, calibration=calibration)._asdict()
    results = {name: None if math.isnan(x) else float(x) for name, x in solution.items()}
    known = quantities.defaults(calibration) | disk
    unused = {"metallicity"} - known.keys()
    inputs = {c.name: known.get(c.name) for c in INPUTS if c.name not in unused} | stars
    beyond = theory.outside_calibration(**disk, calibration=calibration)
    warnings = [quantities.outside(name, calibration) for name in beyond if beyond[name]]
    for warning in warnings:
        quantities.warn(warning)
    if not as_json:
        print(_describe(inputs, results, calibration))
        return
    version = {"format_version": FORMAT_VERSION, "calibration": calibration}
    units = {name: unit for name, unit in quantities.units().items() if name not in unused}
    units |= {c.name: c.unit for c in STARS if c.name in stars}
    remarks = {"calibrated": not warnings, "warnings": warnings, "units": units}
    print(json.dumps({**version, **inputs, **results, **remarks}, indent=2))


def conditions_of(config: Config, calibration: str) -> dict[str, float]:
    """Those of a config's disk that a calibration takes."""
    metals, taken = config.thermal.metallicity, theory.CALIBRATIONS[calibration].conditions
    own = {"f_rad": config.feedback.f_rad, "metallicity": metals}
    disk = {"surface_density": config.disk.surface_density, "rho_sd": config.disk.rho_sd}
    return disk | {name: value for name, value in own.items() if name in taken}


def _stars(given: Mapping[str, float]) -> dict[str, float]:
    """All the ingredients of rho_sd, or none."""
    if not builds_rho_sd(set(given)):
        return {}
    if missing := [quantities.flag(column.name) for column in STARS if column.name not in given]:
        raise InputError(f"to build rho_sd, give {' and '.join(missing)} too")
    return {column.name: given[column.name] for column in STARS}


def _describe(
    inputs: Mapping[str, float | None], results: Mapping[str, float | None], calibration: str
) -> str:
    lines = [f"For {quantities.conditions(inputs, calibration)}", ""]
    for name, (unit, meaning) in RESULTS.items():
        value = "-" if results[name] is None else f"{results[name]:<11.4g}{unit}"
        lines.append(f"  {meaning:37}{name:16}{value}".rstrip())
    return "\n".join(lines)
