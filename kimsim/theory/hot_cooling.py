"""The cooling of ionised gas: the hot part of the three-phase curve (Kim & Ostriker 2017).

It is a broken power law, fitted within 0.05 dex to solar gas in collisional equilibrium
(Sutherland & Dopita 1993), as that paper and pyathena tabulate it.
"""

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
TEMPERATURES = tuple(10**log_temperature for log_temperature, _ in _BREAKS)
RATES = tuple(10**log_rate for _, log_rate in _BREAKS)
