"""What a star cluster gives at each age in Myr, per solar mass formed.

These are broken power laws in 1 + age, fitted to STARBURST99 (Leitherer et al. 1999) with a Kroupa
IMF, as pyathena tabulates it for Kim & Ostriker (2017). They are within 0.05 dex of it.
"""

import numpy as np
from numpy.typing import ArrayLike

#: The ages of the first and the last supernova. The light ends with the last.
FIRST_SUPERNOVA, LIFETIME = 3.5, 40.0

#: The values at the laws' breaks, by age: L_sun between 6 and 13.6 eV, and supernovae per Myr.
_FUV = {0.0: 456.0, 1.0: 493.0, 2.7: 823.0, 5.5: 273.0, 7.5: 120.0, LIFETIME: 9.43}
_RATE = {FIRST_SUPERNOVA: 5.08e-4, 5.6: 6.36e-4, 7.0: 4.77e-4, LIFETIME: 1.67e-4}


def _broken_power_law(breaks: dict[float, float], age: ArrayLike) -> np.ndarray:
    return np.exp(np.interp(np.log1p(age), np.log1p(list(breaks)), np.log(list(breaks.values()))))


_AGES = np.linspace(FIRST_SUPERNOVA, LIFETIME, 366)
_SO_FAR = np.cumsum([0, *np.diff(_AGES) * _broken_power_law(_RATE, (_AGES[1:] + _AGES[:-1]) / 2)])


def fuv_luminosity(age: np.ndarray) -> np.ndarray:
    """In L_sun / M_sun."""
    return np.where(age < LIFETIME, _broken_power_law(_FUV, age), 0.0)


def supernovae_before(age: np.ndarray) -> np.ndarray:
    """How many have gone off by this age."""
    return np.interp(age, _AGES, _SO_FAR)


def supernova_age(share: np.ndarray) -> np.ndarray:
    """The age by which this share of all the supernovae has gone off."""
    return np.interp(share * _SO_FAR[-1], _SO_FAR, _AGES)
