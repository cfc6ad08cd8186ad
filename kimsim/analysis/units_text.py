"""A unit such as "M_sun/kpc^2/yr", as a page and as TeX write it."""

import re


def with_powers(unit: str) -> str:
    """Such as "M_{☉} kpc^{-2} yr^{-1}"."""
    above, *below = re.split(r"/(?!\d)", unit.replace("M_sun", "M_{☉}"))
    inverses = [part.replace("^", "^-") if "^" in part else f"{part}^-1" for part in below]
    return re.sub(r"\^(\S+)", r"^{\1}", " ".join([above, *inverses]))


def in_tex(unit: str) -> str:
    """Such as "$M_\\odot$ kpc$^{-2}$ yr$^{-1}$"."""
    text = with_powers(unit).replace("M_{☉}", r"$M_\odot$")
    return re.sub(r"\^\{.*?\}", r"$\g<0>$", text).replace("$$", "")
