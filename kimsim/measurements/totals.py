"""Where a whole run's energy and mass came from and went, by its history's running totals."""

from collections.abc import Mapping

import numpy as np

from kimsim.measurements.quantities import BUDGET_HISTORY, DISPLACED


def budgets(history: Mapping[str, np.ndarray]) -> dict[str, float]:
    """Each total's change since `start`, the first time that has them all. Empty if none has.

    `first_mass` is the gas's surface density at that time.
    """
    unknown = np.full(len(history["time"]), np.nan)
    totals = {n: history.get(DISPLACED + n, history.get(n, unknown)) for n in BUDGET_HISTORY}
    rows = np.flatnonzero(np.isfinite(list(totals.values())).all(axis=0))
    if not len(rows):
        return {}
    changes = {name: float(total[rows[-1]] - total[rows[0]]) for name, total in totals.items()}
    start, mass = (float(history[name][rows[0]]) for name in ("time", "mass"))
    return {"start": start, "first_mass": mass, **changes}


def energy_shares(totals: Mapping[str, float]) -> dict[str, float]:
    """Of the supernovae's energy: what else the gas gained, and where all that went.

    1 + driving + floors + work = radiated + lost + accreted + capped + kept. The work is that of
    gravity, shear and plugins, and is the remainder. Empty without supernovae.
    """
    if not (supernovae := totals.get("energy_supernovae", 0.0)) > 0:
        return {}
    floors = totals["energy_added"] + totals["energy_capped"]
    gains = {"driving": totals["energy_driving"], "floors": floors}
    ends = {name: totals[f"energy_{name}"] for name in ("radiated", "lost", "accreted", "capped")}
    ends["kept"] = totals["energy"]
    gains["work"] = sum(ends.values()) - sum(gains.values()) - supernovae
    return {name: energy / supernovae for name, energy in (gains | ends).items()}
