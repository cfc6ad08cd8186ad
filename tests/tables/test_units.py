"""Units, logarithms and the two sigmas, wherever a table states them."""

import io
import re

import pytest
from astropy import units as u

from kimsim.errors import InputError
from kimsim.tables import write_table
from kimsim.tables.columns import RHO_DM, STELLAR_HEIGHT
from kimsim.tables.export import to_astropy
from kimsim.tables.reading import read_disks

HEADER = "surface_density,rho_sd\n"
# 10 M_sun/pc^2 and 0.01 M_sun/pc^3. With 1 GeV/c^2 = 1.7827e-24 g, the second is 0.3796 GeV/cm^3.
EXPECTED = {
    "surface_density": pytest.approx([10], rel=3e-4),
    "rho_sd": pytest.approx([0.01], rel=3e-4),
}

STATED = {
    "headings": "Sigma [Msun/kpc^2],rho_sd (GeV/cm^3)\n1e7,0.3796\n",
    "scales": "Sigma [10^6 Msun/kpc^2],rho_sd [10-3solMass/pc3]\n10,10\n",
    "scales in print": "Σ (10⁶ M☉ kpc⁻²),ρ_sd (1e-3 M⊙ pc⁻³)\n10,10\n",
    "scales in TeX": "$\\Sigma$ [$10^{3} M_\\odot~\\mathrm{pc}^{-2}$],rho_sd\n0.01,0.01\n",
    "prefixes": "Sigma [MMsun/kpc2],rho_sd [GsolMass/kpc3]\n10,0.01\n",
    "prefix in a suffix": "Sigma_MMsun_kpc2,rho_sd\n10,0.01\n",
    "milli": "Sigma,rho_sd [meV/cm3]\n10,0.3796e12\n",
    "grams": "Sigma [g cm-2],rho_sd [g/cm3]\n2.0884e-3,6.768e-25\n",
    "energy over c^2": "Sigma,rho_sd [GeV/c^2/cm^3]\n10,0.3796\n",
    "capitals": "SURFACE_DENSITY [MSUN/KPC2],RHO_SD [GEV/CM3]\n1e7,0.3796\n",
    "suffixes": "surface_density_Msun_kpc2,rho_sd_GeV_cm3\n1e7,0.3796\n",
    "after a slash": "Sigma / Msun kpc^-2,rho_sd in GeV/cm3\n1e7,0.3796\n",
    "spaced headings": "Sigma [Msun/kpc2] rho_sd [GeV/cm3]\n1e7 0.3796\n",
    "dex": "Sigma [dex(Msun/kpc2)],rho_sd [dex]\n7,-2\n",
    "log of a ratio": "log(Sigma/Msun kpc^-2),log10(rho_sd) [Msun/pc3]\n7,-2\n",
    "log twice": "log Sigma [log Msun/pc2],rho_sd_log\n1,-2\n",
    "log in the unit": "Sigma ([Msun/pc2]),rho_sd (log)\n1,-2\n",
    "natural log": "ln_Sigma,ln(rho_sd)\n2.302585,-4.60517\n",
    "log before a space": "name  log Sigma  rho_sd\nNGC 628  1.0  0.01\n",
    "row": HEADER + "Msun/kpc2,GeV/cm3\n1e7,0.3796\n",
    "row in brackets": HEADER + "[Msun/pc2],[GeV/cm3]\n10,0.3796\n",
    "row in round brackets": HEADER + "(1),(2)\n(Msun/kpc2),(GeV/cm3)\n1e7,0.3796\n",
    "row with a logarithm": HEADER + "[Msun/pc2],GeV/cm3\n1,0.3796\n",
    "row with one unit": "name," + HEADER + ",,GeV/cm3\na,10,0.3796\n",
    "row with spaces": "name Sigma rho_sd\n- Msun kpc-2 GeV cm-3\na 1e7 0.3796\n",
    "row under a rule": "Sigma rho_sd\n----- ------\nMsun/kpc2 GeV/cm3\n1e7 0.3796\n",
    "VizieR's logarithms": "Sigma;rho_sd\n[solMass/pc2];[solMass/pc3]\n---;---\n1;-2\n",
    "commented row": "# Sigma rho_sd\n# Msun/pc2 GeV/cm3\n10 0.3796\n",
    "comment": "# rho_sd in GeV/cm^3\n" + HEADER + "10,0.3796\n",
    "after the header": "Sigma rho_sd # rho_sd in GeV/cm3\n10 0.3796\n",
    "a value is no unit": "# rho_sd includes 0.3 GeV/cm3 of dark matter\n" + HEADER + "10,0.01\n",
    "a dispersion's unit": "# sigma_z in km/s\nSigma,rho_sd\n10,0.01\n",
    "spaces in both": "name    Sigma [Msun/kpc2] rho_sd\nNGC 628 1e7               0.01\n",
    "quoted rule": '"Sigma","rho_sd"\n"Msun/pc2","GeV/cm3"\n"---","---"\n"10","0.3796"\n',
    "run together": "Sigma_Msunkpc2,rho_sd_GeVcm3\n1e7,0.3796\n",
    "aligned by chance": "name Sigma_gas rho_sd\nA 10 .01\n",
    "logarithms said twice": "# All values are logarithms\nlog Sigma,log rho_sd\n1,-2\n",
    "prose": "# Sigma versus distance in kpc, K band, log-spaced rings\nSigma,rho_sd\n10,0.01\n",
    "uncertainties": HEADER + "10 ± 2,(1.0+/-0.1)x10^-2\n",
    "speed shows the dispersion": "sigma,Sigma,rho_sd\nkm/s,Msun/pc2,\n7,10,0.01\n",
    "unit shows the density": "sigma [Msun/pc2],rho_sd\n10,0.01\n",
    "capital sigma passes": "Sigma_gas,Σ_z,$\\Sigma_z$,rho_sd\n10,68,68,0.01\n",
    "so does its unit": "Sigma_gas,Sigma_z [Msun/pc2],rho_sd\n10,68,0.01\n",
    "stars pass": "Sigma*,$\\Sigma_\\star$,Sigma_gas,rho_sd\n50,50,10,0.01\n",
}


@pytest.mark.parametrize("form", STATED)
def test_a_stated_unit_is_converted(read, form):
    assert read(STATED[form]).values == EXPECTED


NOT_GUESSED = {
    "row without a dash": (
        "name Sigma rho_sd\nMsun kpc-2 GeV cm-3\na 1e7 0.3796\n",
        "Msun/kpc2",
        "GeV/cm3",
    ),
    "commented row above": (
        "# units: kpc, Msun/kpc2, GeV/cm3\nr," + HEADER + "1,1e7,0.3796\n",
        "Msun/kpc2",
        "GeV/cm3",
    ),
    "comment on both": (
        "# Surface density in Msun/kpc2, rho_sd [GeV cm-3]\n" + HEADER + "1e7,.3796",
        "Msun/kpc2",
        "GeV/cm3",
    ),
    "comment with a list": (
        "# Sigma and rho_sd in Msun/kpc2 and GeV/cm3\nSigma,rho_sd\n1e7,.3796",
        "Msun/kpc2",
        "GeV/cm3",
    ),
    "definitions": (
        "# Sigma: log10 of gas at radius r, in Msun/kpc2\nr,Sigma,rho_sd\n1,7,0.01\n",
        "dex(Msun/kpc2)",
        "Msun/pc3",
    ),
    "numbered": (
        "# Col. (2): density of matter (units of 1e-3 Msun/pc3)\n" + HEADER + "10,10\n",
        "Msun/pc2",
        "1e-3 Msun/pc3",
    ),
    "numbered list": (
        "# 1 gas [Msun/pc2]\n# 2 matter [GeV/cm3]\n" + HEADER + "10,0.3796\n",
        "Msun/pc2",
        "GeV/cm3",
    ),
    "title": (
        "Profile; rho_sd is given in GeV/cm3\n" + HEADER + "10,0.3796\n",
        "Msun/pc2",
        "GeV/cm3",
    ),
    "footnote": (HEADER + "10,0.3796\n# Note: rho_sd is in GeV/cm3.\n", "Msun/pc2", "GeV/cm3"),
    "another's unit": (
        "# stars in Msun/kpc2\nstars," + HEADER + "1,10,0.01\n",
        "Msun/pc2",
        "Msun/pc3",
    ),
    "unit before name": (
        "# Units: Msun/kpc2 for Sigma, GeV/cm3 for rho_sd\nSigma,rho_sd\n1e7,.3796",
        "Msun/kpc2",
        "GeV/cm3",
    ),
    "converted": (
        "# rho_sd converted from GeV/cm3 to Msun/pc3\n" + HEADER + "10,0.01\n",
        "Msun/pc2",
        "Msun/pc3",
    ),
    "cgs": ("Sigma [g cm-2],rho_sd [cgs]\n2.0884e-3,6.768e-25\n", "g/cm2", "g/cm3"),
}


@pytest.mark.parametrize("form", NOT_GUESSED)
def test_a_unit_that_would_be_a_guess_is_refused_until_it_is_stated(read, form):
    content, gas, stars = NOT_GUESSED[form]
    with pytest.raises(InputError, match="give --unit"):
        read(content, skip_bad_rows=True)
    assert read(content, units={"surface_density": gas, "rho_sd": stars}).values == EXPECTED


def test_a_remark_on_logarithms_is_not_overruled_by_a_linear_unit(read):
    with pytest.raises(InputError, match="for logarithms"):
        read("# Sigma is log10\nSigma,rho_sd\n1,1\n", units={"surface_density": "Msun/pc2"})


@pytest.mark.parametrize(
    "heading", ["gas [Msun/kpc2] (total)", "gas_Msun_kpc2_total", "gas (total)", "gas_kpc"]
)
def test_a_heading_that_may_or_may_not_end_in_its_unit_needs_it_stated(read, heading):
    content, chosen = f'"{heading}",rho_sd\n1e7,0.01\n', {"surface_density": heading}
    with pytest.raises(InputError, match="give --unit surface_density=UNIT"):
        read(content, headings=chosen)
    stated = {"surface_density": u.Msun / u.kpc**2}
    assert read(content, headings=chosen, units=stated).values == EXPECTED


def test_quantities_are_converted_and_not_stripped(tmp_path):
    assert STELLAR_HEIGHT.allows([0.3, 300] * u.kpc).tolist() == [True, False]
    (tmp_path / "t.csv").write_text("Sigma,Sigma_star\n10,24\n")
    given = {STELLAR_HEIGHT: 0.3 * u.kpc, RHO_DM: 1e7 * u.Msun / u.kpc**3}
    table = read_disks(tmp_path / "t.csv", given, headings={}, units={})
    assert table.values["rho_sd"] == pytest.approx([24 / 600 + 0.01])
    added = {"h": [0.1] * u.kpc}
    assert to_astropy(table, added, {"h": ("pc", "")})["h"].tolist() == pytest.approx([100])
    write_table(file := io.StringIO(), table, added)
    assert file.getvalue() == "Sigma,Sigma_star,h [kpc]\n10,24,0.1\n"


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("$\\log\\Sigma_{\\rm gas}$", 1),
        ("${\\rm log}_{10}\\,\\Sigma$", 1),
        ("Sigma_gas_log", 1),
        ("gasLog", 1),
        ("HI_log_density", 1),
        ("gas_Msun_kpc2", 1e7),
        ("gas [Msun/kpc2]", 1e7),
        ("CO10-based", 10),
        ("catalog_gas", 10),
        ("gas_500pc", 10),
        ("HI+H2", 10),
    ],
)
def test_a_chosen_heading_keeps_its_unit_and_logarithm(read, heading, cell):
    chosen = {"surface_density": heading}
    assert read(f'"{heading}",rho_sd\n{cell},0.01\n', headings=chosen).values == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Sigma [K km/s],rho_sd\n1,1\n", "'K km/s' cannot be converted to M_sun/pc^2"),
        ("Sigma [pc2/Msun],rho_sd\n1,1\n", "cannot be converted"),
        ("Sigma [%],rho_sd\n1,1\n", "'%' cannot be converted"),
        ("Sigma,rho_sd,sigma_z [km-1 s]\n1,1,1\n", "'km-1 s' cannot be converted"),
        ("Sigma,rho_sd,f_rad [%]\n1,1,50%\n", "t.csv:2: f_rad has a % sign as well"),
        ("# f_rad in per cent of Solar\nSigma,rho_sd,f_rad\n1,1,50\n", "give --unit f_rad=UNIT"),
        ("# Sigma in K km/s, HI in Msun/pc2\nHI,Sigma,rho_sd\n1,1,1\n", "give --unit surface_d"),
        ("Sigma [stones],rho_sd\n1,1\n", "'stones' cannot be converted"),
        ("Sigma [GeV/cm3],rho_sd\n1,1\n", "'GeV/cm3' cannot be converted"),
        ("Sigma,rho_sd [Msun/pc3 x 1000]\n1,1\n", "cannot be converted"),
        ("Sigma,rho_sd [10**999999999 g]\n1,1\n", "cannot be converted"),
        (HEADER + "10+20cm-2,\n1,1\n", "'10+20cm-2' cannot be converted"),
        (HEADER + "stone/acre,Msun/pc3\n1,1\n", "'stone/acre' cannot be converted"),
        ("# Sigma in K km/s\nSigma,rho_sd\n1,1\n", "t.csv:2: 'Sigma' in 'K km/s' cannot"),
        ("# Densities are in GeV/cm3\n" + HEADER + "1,1\n", "t.csv:1: 'Densities are in GeV"),
        ("# All values are log10\n" + HEADER + "1,1\n", "t.csv:1: 'All values are log10' may"),
        ("Sigma,rho_sd [Msun/pc3]\n,GeV/cm3\n1,1\n", "is said to be both in"),
        ("id a Sigma rho_sd\nMsun/pc2 Msun/kpc2 GeV/cm3\n1 1 1 1\n", "give --unit surface_density"),
        ("Sigma_HI,$\\sigma_{\\rm gas}$,rho_sd\n5,11,1\n", "no column named surface_density"),
        ("σ,rho_sd\n11,1\n", "no column named surface_density"),
        ("sigma_gas [km/s],rho_sd\n11,1\n", "no column named surface_density"),
        ("Sigma*,rho_sd\n11,1\n", "no column named surface_density"),
        ("sigma,rho_sd\n11,1\n", "'sigma' could be a surface density (Σ) or a velocity"),
        ("Sigma_HI,sigma_gas,rho_sd\n5,11,1\n", "'sigma_gas' could be a surface density"),
        ("Sigma_gas,Sigma_z,rho_sd\n5,68,1\n", "'Sigma_z' could be a surface density"),
    ],
)
def test_a_unit_or_a_sigma_in_doubt_is_refused_by_name(read, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(content, skip_bad_rows=True)


@pytest.mark.parametrize("heading", ["10^3 gas [Msun/pc2]", "gas_1e-3", "gas x1000", "gas (1e3)"])
def test_a_scale_that_is_no_part_of_a_unit_is_refused(read, heading):
    with pytest.raises(InputError, match="cannot be converted"):
        read(f"{heading},rho_sd\n1,1\n", headings={"surface_density": heading})


@pytest.mark.parametrize(
    "content",
    [
        *(f"Sigma,rho_sd,f_rad{unit}\n1,1,50\n" for unit in (" [%]", " (%)", " %", "_percent")),
        "Sigma,rho_sd,f_rad\nMsun/pc2,Msun/pc3,%\n1,1,50\n",
        "# f_rad is good to 10%\nSigma,rho_sd,f_rad\n1,1,50%\n",
    ],
)
def test_fifty_percent_is_a_half(read, content):
    assert read(content).values["f_rad"].tolist() == [0.5]


@pytest.mark.parametrize("unit", ["Gyr-1", "Gyr^-1", "1/Gyr", "/Gyr", "Gyr⁻¹"])
def test_a_rate_is_no_time(predict, unit):
    status, _, err = predict("t.csv", table=f"Sigma,rho_sd,t_sf [{unit}]\n10,0.05,2\n")
    assert status == 2
    assert "cannot be converted to Gyr" in err


def test_choosing_a_column_does_not_waive_its_unit_or_its_sigma(read):
    with pytest.raises(InputError, match="cannot be converted"):
        read("gas (K km/s),rho_sd\n1,1\n", headings={"surface_density": "gas (K km/s)"})
    with pytest.raises(InputError, match="no column named Σ_gas"):
        read("σ_gas,rho_sd\n1,1\n", headings={"surface_density": "Σ_gas"})


def test_the_user_may_state_a_unit_and_the_logarithm_stays(read):
    table = read(
        "Sigma,log rho_sd [odd]\n1e7,-0.42067\n",
        units={"surface_density": "Msun/kpc2", "rho_sd": "GeV/cm3"},
    )
    assert table.values == EXPECTED
    assert "is read as rho_sd in dex(GeV/cm3)" in table.notes[1]


def test_skipping_is_not_advised_for_a_row_that_may_hold_units(predict):
    status, _, err = predict("t.csv", table=HEADER + "stones,slugs\n1,1\n")
    assert status == 2
    assert "--skip-bad-rows" not in err


ALIGNED = "name     radius  surface_density  rho_sd\nNGC 628  7.0     9.0              0.03\n"


@pytest.mark.parametrize(
    "content",
    [
        ALIGNED + "NGC 628  12.0                     0.03\n",
        ALIGNED + "M83      12.0                     0.03\n",
        "name\tradius\tSigma\trho_sd\nNGC 628\t7\t9\t0.03\nNGC 628\t12\t\t0.03\n",
        "   name radius Sigma rho_sd\nNGC 628    7.0   9.0   0.03\nNGC 628   12.0         0.03\n",
        "name radius Sigma rho_sd\nNGC 628 7 9 0.03\nNGC 628 12 0.03\n",
    ],
)
def test_a_blank_cell_never_shifts_its_row(read, content):
    with pytest.raises(InputError, match=r"t\.csv:3: (surface_density is empty|3 cell)"):
        read(content)


def test_a_centred_name_with_a_space_stays_in_its_column(read):
    table = read("galaxy_name R Sigma rho_sd\n  NGC 628      7.5  0.125\n")
    assert (table.cells(0), table.cells(1)) == (["NGC 628"], [""])


def test_a_blank_in_another_column_of_an_aligned_table_passes_through(read):
    table = read(ALIGNED + "NGC 628          5.0              0.01\n")
    assert table.values["surface_density"].tolist() == [9, 5]
    assert (table.cells(0), table.cells(1)) == (["NGC 628"] * 2, ["7.0", ""])
