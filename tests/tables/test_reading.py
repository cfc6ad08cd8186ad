"""Tables as people have them give the numbers that they mean, or a message."""

import re

import pytest

from kimsim.errors import InputError

HEADER = "surface_density,rho_sd\n"


SAME_TABLE = {
    "plain": "surface_density,rho_sd\n12.5,0.1\n1000,0.01",
    "semicolons": "surface_density;rho_sd\r\n12,5;0,1\r\n1000;1,0E-02\r\n;\r\n",
    "tabs": "name\trho_sd\tsurface_density\nNGC 1\t0.1\t12.5\n\t0.01\t1000\n",
    "aligning tabs": "surface_density\trho_sd\n12.5\t\t0.1\n1000\t\t0.01\n",
    "spaces": "  surface_density rho_sd\n  12,5   0,1\n\n   \n 1000 0,01\n",
    "aligned names": "name     Surface Density  rho_sd\nNGC 628  12.5  0.1\nM 83  1000  0.01\n",
    "quoted names": 'name surface_density rho_sd\n"NGC 628" 12.5 0.1\nM83 1000 0.01\n',
    "quoted commas": '"surface_density","rho_sd"\n"12,5" , "0,1"\n"1.000,0","0,01"\n',
    "thousands": 'surface_density,rho_sd\n12.5,0.1\n"1,000.0",0.01\n',
    "thin spaces": "surface_density;rho_sd\n12,5;0,1\n1\u202f000;0,01\n",
    "Fortran and print": "surface_density rho_sd\n1.25D+01 .1\n1\xd710^3 1e\u22122\n",
    "letter case": "SURFACE-DENSITY , Rho_SD \n12.5, 0.1\n1000, 0.01\n",
    "Greek": "\u03c3_gas,\u03a3_gas,\u03c1_sd\n7,12.5,0.1\n7,1000,0.01\n",
    "units": "Sigma_gas [M\u2609 pc\u207b\xb2],rho_sd (Msun/pc^3)\n12.5,0.1\n1000,0.01\n",
    "units and spaces": "Sigma [Msun/pc2] rho_sd [Msun/pc3]\n12.5 0.1\n1000 0.01\n",
    "units in names": "surface_density_msun_pc2,rho_sd_msun_pc3\n12.5,0.1\n1000,0.01\n",
    "TeX": "$\\Sigma_{\\rm gas}$ [M$_\\odot$ pc$^{-2}$],$\\rho_\\mathrm{sd}$\n12.5,0.1\n1000,0.01",
    "units row": "Sigma|rho_sd\nsolMass/pc2|solMass/pc3\n-----|-----\n12.5|0.1\n1000|0.01\n",
    "dashes for units": "name,Sigma,rho_sd\n,-,-\na,12.5,0.1\nb,1000,0.01\n",
    "logarithms": "log10(Sigma_gas),log_rho_sd\n1.096910013008056,-1\n3,-2\n",
    "title": "Profile, 2024\nExported;today\n\nsep=,\n" + HEADER + "12.5,0.1\n1000,0.01\n",
    "title with the names": "surface_density and rho_sd\nr rho_sd Sigma\n1 0.1 12.5\n2 0.01 1000\n",
    "comments": "# it's \"odd\n" + HEADER + "12.5,0.1 # a, b\n% 1,1\n// 2,2\n1000,0.01\n# end",
    "comment with the names": "# rho_sd,surface_density\n" + HEADER + "12.5,0.1\n1000,0.01\n",
    "commented header": "# Data\n# surface_density rho_sd\n12.5 0.1 # arm\n1000 0.01\n",
    "comment after the header": "surface_density rho_sd # fits\n12.5 0.1\n1000 0.01\n",
    "# in a heading": "Ring #,Sigma,rho_sd\n1,12.5,0.1\n2,1000,0.01\n",
    "hard spaces": "Sigma\xa0rho_sd\n12.5\xa00.1\n1000\xa00.01\n",
    "trailing separators": "surface_density,rho_sd,\n12.5,0.1,\n1000,0.01,,\n",
    "Markdown": "```\n| Sigma | rho_sd |\n|:---|---|\n| 12.5 | 0.1 |\n| 1000 | 0.01 |\n```\n",
    "spreadsheet errors": "id,surface_density,rho_sd\n#N/A,12.5,0.1\n#DIV/0!,1000,0.01\n",
    "UTF-16": "surface_density\trho_sd\r\n12.5\t0.1\r\n1000\t0.01\r\n".encode("utf-16"),
    "marked UTF-8": "surface_density,rho_sd\r12.5,0.1\r1000,0.01\r".encode("utf-8-sig"),
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_every_form_of_a_table_gives_the_same_numbers(read, form):
    values = read(SAME_TABLE[form]).values
    assert values == {
        "surface_density": pytest.approx([12.5, 1000], rel=1e-14),
        "rho_sd": pytest.approx([0.1, 0.01], rel=1e-14),
    }


@pytest.mark.parametrize(
    ("row", "decimal", "expected"),
    [
        ("1.250;0.05", None, 1.25),
        ("1.250;1", None, 1.25),
        ("1,250;0,05", None, 1.25),
        ("1,250;1", "comma", 1.25),
        ("1,250;1", "point", 1250),
        ("1.250;0,05", "comma", 1250),
    ],
)
def test_three_digits_after_a_mark_are_read_as_the_table_or_the_user_says(
    read, row, decimal, expected
):
    table = read(f"surface_density;rho_sd\n{row}\n", decimal=decimal)
    assert table.values["surface_density"].tolist() == [expected]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "t.csv: holds no table"),
        (HEADER, "t.csv:1: no rows below the header"),
        ("10,0.05\n", "t.csv:1: no column named surface_density or rho_sd in '10, 0.05'"),
        ("Title\nsurface_density,rho\n1,1\n", "t.csv:2: no column named rho_sd"),
        ("Sigma,sigma,rho_sd\n1,1,1\n", "give --column surface_density=HEADING"),
        ("Sigma,rho_sd,RHO_SD\n1,1,1\n", "could both be rho_sd"),
        (
            HEADER + "g/cm2,g/cm3\n1,1\n",
            "t.csv:3: rho_sd must be from 0 to 1e+06 M_sun/pc^3, not 1 g/",
        ),
        ("# Sigma rho_sd\n# rho_sd Sigma\n1 2\n", "t.csv:2: this or line 1 may be the header"),
        ("1,1\n" + HEADER + "2,2\n", "t.csv:1: a row of data above the header"),
        (HEADER + "x,y\n" + HEADER + "2,2\n", "t.csv:2: surface_density must be a finite"),
        ("Sigma;rho_sd\n1,250;1\n", "t.csv:2: surface_density '1,250' could be 1250 or 1.250"),
        ("Sigma;rho_sd\n1.250;0,05\n", "could be 1250 or 1.250"),
        ('Sigma,rho_sd\n"1,250",0.05\n', "could be 1250 or 1.250"),
        ("Sigma;rho_sd\n1,2.5;1\n", "as its decimal mark, not '1,2.5'"),
        (HEADER + "1,1\n12,5,0,1\n", "t.csv:3: 4 cell(s), not the 2 of line 1; quote a cell"),
        (HEADER + "1,1\n\n# note\n1\n", "t.csv:5: 1 cell(s), not the 2 of line 1"),
        ("name Sigma rho_sd\nM 83 10 0.05\n", "t.csv:2: 4 cell(s), not the 3"),
        ("name,Sigma,rho_sd\nM83,-,-\nM31,1,1\n", "t.csv:2: surface_density must be a finite"),
        ('n,Sigma,rho_sd\n"a\nb",1,1\nc,1,\n', "t.csv:4: rho_sd is empty"),
        ('n,Sigma,rho_sd\na,1,1\n"b,1,1\nc,1,1\n', "t.csv:3: a quote is not closed"),
        ('n,Sigma,rho_sd\n"a,1,1\n"b",1,1\n', "t.csv:2: a quote is not closed"),
        (HEADER + "nan,1\n", "must be a finite number, not 'nan'"),
        (HEADER + "1e999,1\n", "must be a finite number, not '1e999'"),
        (HEADER + "<2,1\n", "must be a finite number, not '<2'"),
        (HEADER + "0,1\n", "surface_density must be from 1e-06 to 1e+06 M_sun/pc^2, not 0"),
        ("Sigma,log_rho_sd\n1,-99\n", "rho_sd must be from 0 to 1e+06 M_sun/pc^3, not -99 dex"),
        ("Sigma,rho_sd,sigma_z\n1,1,7000\n", "sigma_z must be from 0.01 to 1000 km/s"),
    ],
)
def test_what_cannot_be_read_for_certain_is_named(read, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(content)


def test_a_stated_decimal_mark_is_held_to(read):
    with pytest.raises(InputError, match=r"with ',' as its decimal mark, not '12\.5'"):
        read("Sigma;rho_sd\n12.5;1\n", decimal="comma")


def test_many_bad_rows_make_a_short_message(read):
    with pytest.raises(InputError) as error:
        read(HEADER + "1,1\n" + "x,1\n" * 500)
    lines = str(error.value).splitlines()
    assert (len(lines), lines[0]) == (11, "500 bad rows, which begin with:")


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("Sigma,rho_sd\n1,1\n", "t.csv:1: column 'Sigma' is read as surface_density"),
        ("surface_density,lg rho_sd\n1,1\n", "'lg rho_sd' is read as rho_sd in dex"),
        ("id," + HEADER + "#1,1,1\n2,2,2\n", "t.csv:2: lines that begin with # are comments"),
        ("id," + HEADER + "a,1,1\nTotal,1,1\n", "t.csv:3: this row of totals"),
        (("n," + HEADER + "M\xfcller,1,1\n").encode("cp1252"), "if 'M\xfcller' is misread"),
        (f"n,{HEADER}\xe9,1,1\r\n".encode() + b"\xe9,1,1\n", "t.csv: not UTF-8"),
    ],
)
def test_a_reading_that_may_surprise_is_noted(read, content, note):
    (only,) = read(content).notes
    assert note in only


def test_a_heading_that_only_begins_like_a_quantity_is_not_read(read):
    assert "sigma_z" not in read("surface_density,rho_sd,sigma_z_stars\n1,1,700\n").values


def test_an_optional_column_is_found_with_its_unit_and_beside_its_error(read):
    table = read("surface_density,rho_sd,sigma_z_err,sigma_z_kms\n10,0.05,1,8\n")
    assert (table.values["sigma_z"].tolist(), table.notes) == ([8], [])


def test_a_chosen_heading_is_told_from_its_twin_by_case(read):
    table = read("sigma,Sigma,rho_sd\n7,10,1\n", headings={"surface_density": "Sigma"})
    assert (table.values["surface_density"].tolist(), table.notes) == ([10], [])


@pytest.mark.parametrize(
    ("limit", "size", "message"),
    [("table.MAX_ROWS", 3, "3 rows"), ("formats.MAX_BYTES", 35, "35 bytes")],
)
def test_limits_are_exact_and_stated(read, monkeypatch, limit, size, message):
    monkeypatch.setattr(f"kimsim.tables.{limit}", size)
    assert len(read(HEADER + "1,1\n" * 3).lines) == 3
    with pytest.raises(InputError, match=message):
        read(HEADER + "1,1\n" * 4)
