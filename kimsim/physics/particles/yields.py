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
#: For rays: ionising photons a second, and L_sun from 912 to 1108 A and from there to 2068 A. They
#: are fitted to the run of STARBURST99 that TIGRESS-NCR uses, whose tracks are newer.
_BANDS = (
    {0: 4.15e46, 2: 3.99e46, 2.8: 2.15e46, 3.2: 2.64e46, 4.4: 8.63e45, 10: 7.89e43, 40: 1.97e41},
    {0: 125.0, 1.2: 150.0, 2.8: 212.0, 4.4: 118.0, 8: 29.4, 40: 1.37},
    {0: 272.0, 1.6: 336.0, 2.8: 477.0, 4: 303.0, 10: 53.9, 40: 8.45},
)


def _broken_power_law(breaks: dict[float, float], age: ArrayLike) -> np.ndarray:
    return np.exp(np.interp(np.log1p(age), np.log1p(list(breaks)), np.log(list(breaks.values()))))


_AGES = np.linspace(FIRST_SUPERNOVA, LIFETIME, 366)
_SO_FAR = np.cumsum([0, *np.diff(_AGES) * _broken_power_law(_RATE, (_AGES[1:] + _AGES[:-1]) / 2)])


def fuv_luminosity(age: np.ndarray) -> np.ndarray:
    """In L_sun / M_sun."""
    return np.where(age < LIFETIME, _broken_power_law(_FUV, age), 0.0)


def light_in_bands(age: np.ndarray) -> np.ndarray:
    """[band, ...], for each M_sun: photons a second, and L_sun in the two softer bands."""
    return np.array([_broken_power_law(breaks, age) for breaks in _BANDS])


def supernovae_before(age: np.ndarray) -> np.ndarray:
    """How many have gone off by this age."""
    return np.interp(age, _AGES, _SO_FAR)


def supernova_age(share: np.ndarray) -> np.ndarray:
    """The age by which this share of all the supernovae has gone off."""
    return np.interp(share * _SO_FAR[-1], _SO_FAR, _AGES)
