"""Stars that are drawn from dense gas."""

from kimsim.config import Config

#: K. The cold phase ends here.
_COLD_GAS = 184.0
#: It keeps the threshold finite without metals.
_LEAST_METALS = 1e-6


def solar_threshold(config: Config) -> float:
    """n_H in cm^-3 above which stars form on this grid, at the Sun's heating rate.

    It fixes the Jeans length of cold gas, whose temperature depends on heating over metallicity.
    """
    settings, thermal = config.star_formation, config.thermal
    is_tabulated = thermal.cooling_table and config.table_join < _COLD_GAS
    metals = 1.0 if is_tabulated else max(thermal.metallicity, _LEAST_METALS)
    threshold = settings.threshold * config.grid.dx**settings.threshold_resolution_exponent
    return threshold / metals**settings.threshold_heating_exponent
