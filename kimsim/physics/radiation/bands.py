"""The three bands of TIGRESS-NCR, in cgs: ionising, Lyman-Werner and photoelectric."""

from kimsim.units import SOLAR_LUMINOSITY_ERG_S

LIGHT_SPEED = 2.99792458e10
#: L_sun in one ionising photon a second, each of 18 eV.
PHOTON_LUMINOSITY = 18 * 1.602176634e-12 / SOLAR_LUMINOSITY_ERG_S
#: Cross sections of an H atom, and of solar dust for each H. Dust's is twice this for Lyman-Werner.
ATOM_SECTION, DUST_SECTION = 3.1e-18, 1e-21
#: The unit of H2's column in its shielding.
SHIELDING_COLUMN = 5e14
#: L_sun/cm^2, as c times the density of energy, in Draine's field: in both softer bands together,
#: and in Lyman-Werner alone.
DRAINE_FUV, DRAINE_LW = (LIGHT_SPEED * u / SOLAR_LUMINOSITY_ERG_S for u in (8.948e-14, 1.335e-14))
