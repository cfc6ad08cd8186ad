"""Maps and cubes as FITS files."""

import gzip
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from astropy import units

from kimsim.errors import InputError
from kimsim.io.atomic import replacing


def write_fits(observed: xr.Dataset, path: str | PathLike[str]) -> None:
    """Save what `hi_line` or `dust_polarisation` gave, or a part of it, in place of any such file.

    Each variable is an image under its own name, the first being the primary one. The map's axes
    are linear, in pc. The velocities must be evenly spaced.
    """
    from astropy.io import fits  # Slow to import.

    if not isinstance(observed, xr.Dataset) or "along" not in observed.attrs:
        raise InputError("write_fits takes the dataset that hi_line or dust_polarisation gave")
    images = fits.HDUList()
    for name, image in observed.data_vars.items():
        kind = fits.ImageHDU if images else fits.PrimaryHDU
        images.append(kind(np.atleast_1d(image), fits.Header(_cards(observed, image))))
        images[-1].name = str(name)
    with replacing(Path(path).expanduser(), durable=False) as partial:
        if not str(path).endswith(".gz"):
            images.writeto(partial, overwrite=True)
            return
        with gzip.open(partial, "wb") as file:
            images.writeto(file)


def _cards(observed: xr.Dataset, image: xr.DataArray) -> list[tuple[Any, ...]]:
    cards: list[tuple[Any, ...]] = [
        ("BUNIT", units.Unit(image.attrs.get("units", "")).to_string("fits")),
        ("ALONG", observed.attrs["along"], "The line of sight"),
        ("SIMTIME", observed["time"].item(), "[Myr] The snapshot's time"),
    ]
    for number, axis in enumerate(reversed(image.dims), start=1):
        at, is_spectral = image[axis].to_numpy(), axis == "velocity"
        step = at[1] - at[0] if len(at) > 1 else 1.0 if is_spectral else observed.attrs["dx"]
        if not step or not np.allclose(np.diff(at), step, atol=0):
            raise InputError(f"a FITS axis needs even steps, and those in {axis} are not")
        world = {
            "CTYPE": "VRAD" if is_spectral else str(axis).upper(),
            "CUNIT": "km/s" if is_spectral else "pc",
            **{"CRPIX": 1.0, "CRVAL": float(at[0]), "CDELT": float(step)},
        }
        cards += [(f"{key}{number}", value) for key, value in world.items()]
    if "velocity" in image.dims:
        # The box's centre is on a circular orbit, which makes it a local standard of rest.
        cards += [("RESTFRQ", observed.attrs["rest_frequency"], "[Hz]"), ("SPECSYS", "LSRK")]
    if {"Q", "U", "angle"} & set(observed.data_vars):
        cards.append(("POLCCONV", "IAU", "From axis 2 towards the lower end of axis 1"))
    return cards
