"""Power spectra in the sheared box."""

import math

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import fft

from kimsim.analysis.observe import cells
from kimsim.arguments import in_unit
from kimsim.errors import InputError

#: The share of an axis, both ends together, over which a field that is not periodic fades out.
_TAPER = 0.25


def power_spectrum(
    gas: xr.Dataset, field: str | ArrayLike, *, bins: ArrayLike | None = None, shells: bool = True
) -> xr.DataArray:
    """E(k) of a field, given by name or as an array. Its integral over k is the field's variance.

    k is 2 pi over the wavelength in pc. ``bins`` are the shells' edges, by default 2 pi over the
    longest side apart. With ``shells=False``, it is each mode's part of the variance, with its
    `kx`, `ky` and `kz`. The ends of an axis that is not periodic are tapered.
    """
    cells.check_snapshot(gas, *([field] if isinstance(field, str) else []))
    # A copy, or the snapshot would keep all that is read.
    array = gas[field].copy(deep=False) if isinstance(field, str) else _on_cells(gas, field)
    edges = None if bins is None else _checked_edges(bins)
    axes = [axis for axis in "zyx" if axis in array.dims]
    if not axes or len(axes) < array.ndim:
        raise InputError(f"a spectrum needs a field over x, y or z alone, not over {array.dims}")
    part = array.transpose(*axes).to_dataset(name="field").assign_attrs(gas.attrs)
    cells.check_snapshot(part)
    tapered = [axis for axis in axes if not cells.is_periodic(part, axis)]
    power, waves = _modes(part, axes, tapered)
    unit, name = array.attrs.get("units", ""), array.name or "the field"
    squared = f"({unit})^2" if unit else ""
    notes = {"tapered": " ".join(tapered), "long_name": f"Power of {name}"}
    if not shells:
        dims = [f"m{axis}" for axis in axes]
        coords = {
            f"k{axis}": (dims, np.broadcast_to(k, power.shape), {"units": "1/pc"})
            for axis, k in waves.items()
        }
        return xr.DataArray(power, coords, dims, "power", notes | {"units": squared})

    k = np.sqrt(sum(wave**2 for wave in waves.values()))
    step = math.tau / (max(power.shape) * gas.attrs["dx"])
    if edges is None:
        edges = step * np.arange(0.5, max(k.max() / step, 1) + 1)
    shell = np.searchsorted(edges, k.ravel(), side="right")
    count, total = (np.bincount(shell, w, len(edges) + 1)[1:-1] for w in (None, power.ravel()))
    centres = ("k", (edges[1:] + edges[:-1]) / 2, cells.labels("1/pc", "Wavenumber"))
    notes["units"] = f"{squared} pc".strip()
    return xr.DataArray(
        total / np.diff(edges), {"k": centres, "modes": ("k", count)}, "k", "power", notes
    )


def _on_cells(gas: xr.Dataset, field: ArrayLike) -> xr.DataArray:
    """A user's array, with its cells' places. A plain one has the shape of the gas's fields."""
    if isinstance(field, xr.DataArray):
        return field
    unit = str(getattr(field, "unit", None) or getattr(field, "units", ""))
    values = in_unit("field", field, unit)
    dims = max((variable.dims for variable in gas.values()), key=len, default=())
    axes = [axis for axis in dims if axis in ("x", "y", "z")]
    if values.shape != (shape := tuple(gas.sizes[axis] for axis in axes)):
        raise InputError(
            f"a plain array must have the gas's shape, {shape}, not {values.shape}; "
            "for a part or a map, give a DataArray, such as gas['n'].sum('z')"
        )
    places = gas.drop_dims(set(gas.dims) - set(axes)).coords
    return xr.DataArray(values, places, axes, attrs={"units": unit})


def _checked_edges(bins: ArrayLike) -> np.ndarray:
    edges = in_unit("bins", bins, "1/pc")
    is_list = edges.ndim == 1 and len(edges) > 1 and np.isfinite(edges).all()
    if not is_list or min(np.diff(edges)) <= 0:
        raise InputError("bins are the edges of the shells in 1/pc, two or more, in rising order")
    return edges


def _modes(
    part: xr.Dataset, axes: list[str], tapered: list[str]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Each mode's part of the variance, and its true wavenumbers."""
    from scipy.signal.windows import tukey  # Slow to import.

    box, values = part.attrs, in_unit("field", part["field"].to_numpy(), "")
    if not np.isfinite(values).all():
        raise InputError("the field must be finite everywhere to have a spectrum")
    values = values - values.mean()
    for axis in tapered:
        window = tukey(2 * part.sizes[axis] + 1, _TAPER)[1::2]  # At the cells' centres.
        np.moveaxis(values, axes.index(axis), -1)[...] *= window / np.sqrt(np.mean(window**2))
    periodic = np.ix_(*(math.tau * fft.fftfreq(size, box["dx"]) for size in values.shape))
    waves = dict(zip(axes, periodic, strict=True))
    modes = values.astype(complex)
    del values
    left = list(range(len(axes)))
    if {"x", "y"} <= set(axes) - set(tapered):
        # f(x + lx, y) = f(x, y + shift), so a wave along y gains a phase across the box. Less that
        # phase it is periodic, and the phase over lx is part of its k_x.
        tilt = np.angle(np.exp(1j * waves["y"] * box["edge_shift"])) / box["lx"]
        modes = fft.fft(modes, axis=left.pop(-2), norm="forward", overwrite_x=True)
        modes *= np.exp(-1j * tilt * part["x"].to_numpy())
        waves["x"] = waves["x"] + tilt
    return abs(fft.fftn(modes, axes=left, norm="forward", overwrite_x=True)) ** 2, waves
