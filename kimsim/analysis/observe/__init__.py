"""A snapshot as an observer would see it: H I, ionised gas, dust, power spectra and clouds."""

from kimsim.analysis.observe.cloud_catalogue import clouds
from kimsim.analysis.observe.dust import dust_polarisation
from kimsim.analysis.observe.fits_files import write_fits
from kimsim.analysis.observe.hydrogen import hi_line
from kimsim.analysis.observe.ionised_gas import dispersion_measure, h_alpha, rotation_measure
from kimsim.analysis.observe.spectra import power_spectrum

__all__ = [
    "clouds",
    "dispersion_measure",
    "dust_polarisation",
    "h_alpha",
    "hi_line",
    "power_spectrum",
    "rotation_measure",
    "write_fits",
]
