"""A snapshot as an observer would see it: the 21 cm line, dust, power spectra and clouds."""

from kimsim.analysis.observe.cloud_catalogue import clouds
from kimsim.analysis.observe.dust import dust_polarisation
from kimsim.analysis.observe.fits_files import write_fits
from kimsim.analysis.observe.hydrogen import hi_line
from kimsim.analysis.observe.spectra import power_spectrum

__all__ = ["clouds", "dust_polarisation", "hi_line", "power_spectrum", "write_fits"]
