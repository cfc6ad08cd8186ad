"""Far-ultraviolet light beyond the disk, where the gas counts as uniform planes."""

import numpy as np

#: Of the cosine between a ray and the vertical.
BINS = 64
_COSINES = (np.arange(BINS) + 0.5) / BINS
#: Light is counted in whole parts of a ray, whose sums are exact in any order.
_PARTS = 2**16


def binned(cosines: np.ndarray, light: np.ndarray) -> np.ndarray:
    """[down or up, band, bin], of rays with these signed cosines and this light as [band, ray]."""
    bins = BINS * (cosines > 0) + np.minimum(BINS * abs(cosines), BINS - 1).astype(int)
    sums = [np.bincount(bins, np.rint(_PARTS * band), 2 * BINS) / _PARTS for band in light]
    return np.reshape(sums, (len(light), 2, BINS)).swapaxes(0, 1).copy()


def attenuated(light: np.ndarray, depths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From the light as [band, bin] that enters planes of these optical depths, as [band, plane].

    Returns the sum of light over cosine within each, as [band, plane], and what leaves the last.
    """
    slant = depths[..., np.newaxis] / _COSINES
    entering = light[:, np.newaxis] * np.exp(slant - np.cumsum(slant, axis=1))
    mean = np.divide(-np.expm1(-slant), slant, out=np.ones_like(slant), where=slant > 0)
    return (entering * mean / _COSINES).sum(axis=2), (light * np.exp(-slant.sum(axis=1))).sum()
