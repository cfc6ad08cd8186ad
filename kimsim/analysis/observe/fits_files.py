"""Maps and cubes as FITS files."""

import gzip
import math
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from astropy import units

from kimsim.analysis.observe import cells
from kimsim.errors import InputError
from kimsim.io.atomic import replacing

#: The Galactic longitude at which the box's centre is put, so that no map straddles 0.
_LONGITUDE = 180.0

Card = tuple[Any, ...]


def write_fits(
    observed: xr.Dataset | xr.DataArray, path: str | PathLike[str], *, distance: float | None = None
) -> None:
    """Save the maps or the cube of an observable, or a part of them, in place of any such file.

    Each variable is an image under its own name, the first being the primary one, and lies as the
    observer sees it. Its axes are in pc, or on the sky if the box has a ``distance`` in pc. The
    velocities must be evenly spaced.
    """
    from astropy.io import fits  # Slow to import.

    if isinstance(observed, xr.DataArray):
        observed = observed.to_dataset(name=observed.name or "map", promote_attrs=True)
    if not isinstance(observed, xr.Dataset) or "along" not in observed.attrs or not observed:
        raise InputError("write_fits takes all that hi_line, h_alpha or another observable gave")
    if distance is not None:
        distance = cells.positive("distance", distance, "pc")
    observed, images = _as_seen(observed, on_sky=distance is not None), fits.HDUList()
    axes = [axis for axis in ("velocity", *"zyx") if axis in observed.dims]
    for name, image in observed.data_vars.items():
        # yt cannot open a file in which one image has fewer axes than the first.
        image = image.expand_dims([axis for axis in axes if axis not in image.dims])
        cards = _description(observed, image)
        for number, axis in enumerate(reversed(axes), start=1):
            world = _world_axis(observed, axis, image.sizes[axis], distance)
            cards += [(key.format(number), value) for key, value in world.items()]
        if distance is not None:
            cards.append(("DISTANCE", distance, "[pc] To the box's centre"))
        kind = fits.ImageHDU if images else fits.PrimaryHDU
        images.append(kind(np.atleast_1d(image.transpose(*axes)), fits.Header(cards)))
        images[-1].name = str(name)
    path, opener = Path(path).expanduser(), gzip.open if str(path).endswith(".gz") else open
    with replacing(path, durable=False) as partial, opener(partial, "wb") as file:
        images.writeto(file)


def _as_seen(observed: xr.Dataset, on_sky: bool) -> xr.Dataset:
    """With the level axis from the observer's left to right. The sky needs both of its axes."""
    if others := set(observed.dims) - {"velocity", *"zyx"}:
        raise InputError(f"a FITS image is over velocity, x, y and z, not over {others.pop()}")
    if not all(observed.sizes.values()):
        raise InputError("this selection is empty, so there is nothing to write")
    for direction in cells.SKY[observed.attrs["along"].lower()]:
        axis = direction[-1]
        if on_sky and axis not in observed.dims:
            observed = observed.assign_coords({axis: observed.coords.get(axis, 0.0)})
            observed = observed.expand_dims(axis)
        if axis in observed.dims:
            observed = observed.sortby(axis, ascending=cells.sign_of(direction) > 0)
    return observed


def _description(observed: xr.Dataset, image: xr.DataArray) -> list[Card]:
    cards: list[Card] = [
        ("BTYPE", str(image.name)),
        ("BUNIT", units.Unit(image.attrs.get("units", "")).to_string("fits")),
        ("ALONG", observed.attrs["along"], "The line of sight"),
        ("SIMTIME", observed["time"].item(), "[Myr] The snapshot's time"),
    ]
    if "velocity" in image.dims:
        # The box's centre is on a circular orbit, which makes it a local standard of rest.
        cards += [("RESTFRQ", observed.attrs["rest_frequency"], "[Hz]"), ("SPECSYS", "LSRK")]
    if {"Q", "U", "angle"} & set(observed.data_vars):
        cards.append(("POLCCONV", "IAU", "From axis 2 towards the first pixel of axis 1"))
    return cards


def _world_axis(
    observed: xr.Dataset, axis: str, pixels: int, distance: float | None
) -> dict[str, Any]:
    """The keywords of an axis, with {0} for its number. A lone pixel spans the whole axis."""
    at, is_spectral = observed[axis].to_numpy(), axis == "velocity"
    up, right = cells.SKY[observed.attrs["along"].lower()]
    sign = cells.sign_of(right) if axis == right[-1] else 1
    step = at[1] - at[0] if len(at) > 1 else 1.0 if is_spectral else sign * observed.attrs["dx"]
    if not step or not np.allclose(np.diff(at), step, atol=0):
        raise InputError(f"a FITS axis needs even steps, and those in {axis} are not")
    first, step = map(float, (at[0], step) if pixels == len(at) else (at.mean(), step * len(at)))
    keys = "CTYPE{0}", "CUNIT{0}", "CRPIX{0}", "CRVAL{0}", "CDELT{0}", "PC{0}_{0}"
    if is_spectral:
        values = "VRAD", "km/s", 1.0, first, step, 1.0
    elif distance is None:
        # yt takes CDELT for its unit of length, so the sign goes in PC.
        values = axis.upper(), "pc", 1.0, first, abs(step), float(sign)
    else:
        # The tangent plane holds the box's centre. Longitude rises to the left.
        angle, centre = math.degrees(abs(step) / distance), 1 - first / step
        if axis == up:
            values = "GLAT-TAN", "deg", centre, 0.0, angle, 1.0
        else:
            values = "GLON-TAN", "deg", centre, _LONGITUDE, -angle, 1.0
    return dict(zip(keys, values, strict=True))
