"""The cooling of ionised gas: the hot part of the three-phase curve (Kim & Ostriker 2017).

It is a broken power law, fitted within 0.05 dex to solar gas in collisional equilibrium
(Sutherland & Dopita 1993), as that paper and pyathena tabulate it. The metals' part of it is
in proportion to the metallicity.
"""

import numpy as np

#: log10 of T in K, and of Lambda per n_H^2 in erg cm^3/s, at each break.
_BREAKS = (
    (4.20, -21.751),  # where the two-phase curve ends
    (4.39, -21.890),
    (4.72, -21.188),
    (4.92, -20.892),
    (5.39, -20.836),
    (5.56, -21.477),
    (5.77, -21.621),
    (5.90, -21.826),
    (6.23, -21.821),
    (6.43, -22.257),
    (6.76, -22.481),
    (7.04, -22.451),
    (7.30, -22.617),
    (7.70, -22.573),
    (8.75, -22.157),
    (10.75, -21.157),  # Beyond the data, bremsstrahlung goes as the root of T.
)
#: log10 of T in K, and of the cooling by solar metals over that by hydrogen and helium. A fit
#: within 0.06 dex to Gnat & Ferland (2012), as the authors of TIGRESS-NCR tabulate it.
_METALS = (
    (4.20, -0.85),
    (4.32, -0.63),
    (4.62, 0.58),
    (4.70, 0.81),
    (4.92, 0.59),
    (5.40, 1.59),
    (5.58, 1.31),
    (6.00, 1.47),
    (6.22, 1.29),
    (6.62, 0.44),
    (7.08, 0.34),
    (7.38, -0.32),
    (7.66, -0.70),
    (9.00, -1.70),
)


def rows(metallicity: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """T in K and Lambda in erg cm^3/s, between which the curve is a power law."""
    if metallicity == 1:
        return tuple(10**t for t, _ in _BREAKS), tuple(10**rate for _, rate in _BREAKS)
    # A sum of two power laws is none itself, so it needs closer rows: every 0.01 dex.
    log_t = np.arange(round(100 * _BREAKS[0][0]), round(100 * _BREAKS[-1][0]) + 1) / 100
    solar, metals = (10 ** np.interp(log_t, *np.transpose(fit)) for fit in (_BREAKS, _METALS))
    return tuple(10**log_t), tuple(solar * (1 + metallicity * metals) / (1 + metals))
