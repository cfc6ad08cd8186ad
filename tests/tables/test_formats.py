"""The same rings in each format that astronomers use, written by astropy or by hand."""

import bz2
import gzip
import io
import lzma
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import MaskedColumn, QTable, Table

from kimsim.errors import InputError
from kimsim.tables import RHO_SD, SURFACE_DENSITY, read_table

pytestmark = pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyWarning")

EXPECTED = {"surface_density": pytest.approx([10, 100]), "rho_sd": pytest.approx([0.03, 0.01])}
CSV = b"name,surface_density,rho_sd\nNGC 628,10,0.03\nM83,100,0.01\n"
RULE = "-" * 60
DESCRIPTION = f"""\
Byte-by-byte Description of file: rings.dat
{RULE}
   Bytes Format Units           Label     Explanations
{RULE}
   1-  7 A7     ---             Name      Galaxy name
   9- 12 F4.1   kpc             Rad       ? Radius of the ring, whose
                                           Sigma and rho_sd follow
  14- 18 F5.2   [solMass/pc2]   Sigma     ?=-9.9 Gas density
  20- 23 F4.1   10-3solMass/pc3 rho_sd    Stars and dark matter
{RULE}
"""
ROWS = "NGC 628  4.0  1.00 30.0\nM83           2.00 10.0\n"
MRT = f"Title: Made-up rings\n{'=' * 60}\n{DESCRIPTION}Note (1): none.\n{RULE}\n{ROWS}"
VIZIER = """\
#
#   VizieR Astronomical Server
#RESOURCE=yCat_1
#Table\tJ_X_table1:
#Column\tName\t(A7)\tGalaxy name
Name\tDist
 \tMpc
----\t----
M83\t4.5

#Table\tJ_X_table2:
#Column\tSigma\t(F5.2)\t? Gas density\t[ucd=phys.density]
Name\tSigma\trho_sd
 \t[Msun/pc2]\t10-3Msun/pc3
-------\t-----\t----
NGC 628\t 1.00\t30.0
M83    \t 2.00\t10.0

#Table\tJ_X_table3:
Name\tA\tB
M83\t1\t1
"""
PAPER = r"""\documentclass{aastex631}
\begin{document} We find 50\% of $\Sigma$ & more.
\begin{deluxetable*}{lccc}
\tabletypesize{\scriptsize}
\tablecaption{Rings \label{tab:rings}}
\tablehead{
  \colhead{Galaxy} & \colhead{$R$} & \colhead{$\log \Sigma_{\rm gas}$\tablenotemark{a}} &
  \colhead{$\rho_{\rm sd}$} \\
  \colhead{} & \colhead{(kpc)} & \colhead{($M_\odot\,{\rm pc}^{-2}$)} &
  \colhead{($10^{-3}\,M_\odot$~pc$^{-3}$)} \\
  \colhead{(1)} & \colhead{(2)} & \colhead{(3)} & \colhead{(4)}
}
\startdata
\cutinhead{Spirals}
NGC~628 & 4.0 & $1.0 \pm 0.1$ & $30^{+3}_{-2}$ \\ % an arm
%NGC 1 & 1 & 1 & 1 \\
M83 & \nodata & \phn2.0$^{a}$ &
   $1.0\times10^{1}$
\enddata
\end{deluxetable*}
\end{document}
"""
BOOKTABS = r"""\begin{table}
\caption{Rings.}
\begin{tabular}{@{}lcc@{}} \toprule
 & \multicolumn{2}{c}{Densities} \\ \cmidrule(lr){2-3}
Name & surface\_density & $\rho_{\rm sd}$ ($10^{-3}\,M_\odot\,{\rm pc}^{-3}$) \\ \midrule
\multicolumn{3}{c}{Spirals} \\
NGC 628 & \textbf{10} & 30 \\[2pt]
M83 & 100 & 10 \\ \bottomrule
\end{tabular}
\end{table}
"""


def rings(kind=Table):
    table = kind({"name": ["NGC 628", "M83"]})
    table["surface_density"] = [1e7, 1e8] * (u.Msun / u.kpc**2)
    table["rho_sd"] = [30.0, 10.0] * u.Unit("1e-3 Msun/pc3")
    return table


def written(table, form, **options):
    file = io.StringIO() if form.startswith("ascii") else io.BytesIO()
    table.write(file, format=form, **options)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def zipped(*contents):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for number, content in enumerate(contents):
            archive.writestr(f"{number}.csv", content)
    return file.getvalue()


WITH_UNITS = {"header_rows": ["name", "unit"]}
WRITERS = {
    "ascii.ecsv": {},
    "ascii.mrt": {},
    "ascii.ipac": {},
    "ascii.latex": {},
    "ascii.aastex": {},
    "ascii.fixed_width": WITH_UNITS,
    "ascii.fixed_width_two_line": WITH_UNITS,
    "ascii.rst": WITH_UNITS,
    "fits": {},
    "votable": {},
}


@pytest.mark.parametrize("form", WRITERS)
def test_what_astropy_writes_is_read_with_its_units(read, form):
    table = read(written(rings(), form, **WRITERS[form]))
    assert table.values == EXPECTED
    assert table.cells(table.headings.index("name")) == ["NGC 628", "M83"]


@pytest.mark.parametrize("form", WRITERS)
def test_a_logarithmic_unit_is_read(read, form):
    table = rings(QTable)
    table["surface_density"] = [1.0, 2.0] * u.dex(u.Msun / u.pc**2)
    assert read(written(table, form, **WRITERS[form])).values == EXPECTED


@pytest.mark.parametrize(
    ("form", "options"),
    [
        *WRITERS.items(),
        ("ascii.ecsv", {"serialize_method": "data_mask"}),
        ("fits", {"serialize_method": "data_mask"}),
        ("votable", {"tabledata_format": "binary2"}),
    ],
)
@pytest.mark.parametrize("kind", [float, int])
def test_a_masked_cell_is_missing(read, form, options, kind):
    table = rings()
    table["rho_sd"] = MaskedColumn([30, 10], mask=[1, 0], dtype=kind, unit=table["rho_sd"].unit)
    found = read(written(table, form, **options), skip_bad_rows=True)
    assert found.values["rho_sd"] == pytest.approx([0.01])
    assert found.notes[-1].endswith("rho_sd is empty")


BY_HAND = {
    "journal": MRT,
    "journal with a last rule": f"{MRT}{RULE}\n",
    "VizieR": VIZIER,
    "deluxetable": PAPER,
    "booktabs": BOOKTABS,
    "printed by astropy": "\n".join(rings().pformat()),
    "xlsx": workbook(
        notes=[["Made-up rings"]],
        rings=[
            ["A title"],
            [],
            [None, "name", "Σ_gas\n[Msun/kpc2]", "rho_sd"],
            [None, None, None, "10^-3 Msun/pc3"],
            [None, "NGC 628", 1e7, "30"],
            [None, "M83", 1e8, 10],
        ],
    ),
    "gzip": gzip.compress(CSV),
    "bzip2": bz2.compress(MRT.encode()),
    "xz": lzma.compress(written(rings(), "fits")),
    "zip": zipped(CSV),
    "UTF-16 VOTable": written(rings(), "votable").decode().encode("utf-16"),
}


@pytest.mark.parametrize("form", BY_HAND)
def test_a_table_as_people_publish_it_is_read(read, form):
    table = read(BY_HAND[form])
    assert table.values == EXPECTED
    assert ["NGC 628", "M83"] in [table.cells(0), table.cells(1)]


def test_a_unit_in_a_caption_or_a_description_must_be_stated(read):
    caption = BOOKTABS.replace(" ($10^{-3}\\,M_\\odot\\,{\\rm pc}^{-3}$)", "").replace(
        "Rings.", r"$\rho_{\rm sd}$ is in units of $10^{-3}\,M_\odot\,{\rm pc}^{-3}$."
    )
    described = MRT.replace("10-3solMass/pc3", "---            ").replace(
        "dark matter", "dark matter, in 1e-3 Msun/pc3"
    )
    for content in (caption, described):
        with pytest.raises(InputError, match="give --unit rho_sd=UNIT"):
            read(content)
        assert read(content, units={"rho_sd": "1e-3 Msun/pc3"}).values == EXPECTED


def test_a_catalogues_data_file_is_described_by_the_readme_beside_it(tmp_path):
    other = DESCRIPTION.replace("rings.dat", "other.dat").replace("10-3", "10-6")
    (tmp_path / "ReadMe").write_text(f"{other}\n{DESCRIPTION}\n(End)")
    (tmp_path / "rings.dat.gz").write_bytes(gzip.compress(ROWS.encode()))
    assert read_table(tmp_path / "rings.dat.gz", [SURFACE_DENSITY, RHO_SD]).values == EXPECTED
    with pytest.raises(InputError, match="a ReadMe, not a table"):
        read_table(tmp_path / "ReadMe", [SURFACE_DENSITY, RHO_SD])


@pytest.mark.parametrize(
    "marks", ["*?=-9.9", "*[0/3]?=-9.9", "* ?=-9.9", "[0, 3] ?=-9.9", "?=-9.9+"]
)
def test_a_null_counts_whatever_other_marks_stand_beside_it(read, marks):
    with pytest.raises(InputError, match="surface_density is empty"):
        read(MRT.replace("?=-9.9", marks).replace(" 2.00", "-9.90"))


def test_each_table_of_nested_resources_has_its_own_units(read):
    def table(name, unit, value):
        fields = (
            f'<FIELD name="Sigma" datatype="double" unit="{unit}"/>'
            '<FIELD name="rho_sd" datatype="double"/>'
        )
        data = f"<DATA><TABLEDATA><TR><TD>{value}</TD><TD>1</TD></TR></TABLEDATA></DATA>"
        start = f'<TABLE name="{name}" ID="{name}"'
        return f"{start}>{fields}{data}</TABLE>" if unit else f'{start} ref="a">{data}</TABLE>'

    content = (
        f'<VOTABLE version="1.4"><RESOURCE><RESOURCE>{table("a", "log(solMass.pc**-2)", 1)}'
        f"</RESOURCE>{table('b', 'solMass.pc**-2', 10)}</RESOURCE>"
        f"<RESOURCE>{table('c', 'solMass.kpc**-2', 1e7)}{table('d', '', 1)}</RESOURCE></VOTABLE>"
    )
    for sheet in "1234":
        assert read(content, sheet=sheet).values["surface_density"] == pytest.approx([10])


def test_a_blank_in_a_fits_ascii_table_is_not_zero(read):
    columns = [fits.Column(x, "I4", array=np.array([7, 8])) for x in ("Sigma", "rho_sd")]
    fits.TableHDU.from_columns(columns).writeto(file := io.BytesIO())
    with pytest.raises(InputError, match="row 2: rho_sd is empty"):
        read(file.getvalue().replace(b"   8   8", b"   8    "))


def test_one_of_several_tables_can_be_picked(read):
    header = ["Sigma", "rho_sd"]
    content = workbook(inner=[header, [20, 1]], outer=[header, [5, 1]])
    assert "t.csv[inner] is read" in read(content).notes[0]
    for wanted in ("OUTER", "3"):
        assert read(content, sheet=wanted).values["surface_density"].tolist() == [5]
    with pytest.raises(InputError, match="it has 'Sheet, inner, outer'"):
        read(content, sheet="middle")


def votable(table):
    return f'<VOTABLE version="1.3"><RESOURCE>{table}</RESOURCE></VOTABLE>'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MRT.replace(" 2.00", "-9.90"), "t.csv:16: surface_density is empty"),
        (MRT.replace("M83 ", "M83"), "t.csv:16: its cells are not in the places"),
        (MRT.replace("[solMass/pc2]", "K.km/s       "), "'K km / s' cannot be converted"),
        (MRT.replace("Sigma     ?", "Stars     ?"), "no column named surface_density in 'Name, R"),
        (PAPER.replace("2.0$^{a}$", "2$^{2}$"), "t.csv:17: surface_density must be a finite"),
        (written(rings(), "ascii.ecsv").replace("y rho_sd", "y rho-sd"), "use the same names"),
        ("# %ECSV 1.0\n# ---\n# datatype: [\nSigma rho_sd\n1 1\n", "cannot be read as ECSV"),
        (written(rings(), "fits")[:5770], "cut short"),
        (b"SIMPLE  = nonsense", "cannot be read as FITS"),
        (gzip.compress(CSV)[:-9], "cannot be read as a compressed file"),
        (zipped(CSV, CSV), "an archive of 2 files"),
        (zipped(CSV)[:-30], "cannot be read as a compressed file or xlsx"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", ".xls, HDF5, Parquet and PDF are not read"),
        (workbook(a=[["Sigma", "rho_sd"], ["=2*5", 1]]), "must be a finite number, not '=2*5'"),
        (votable("<TABLE>"), "cannot be read as a VOTable"),
        (votable('<TABLE><DATA><FITS><STREAM href="a"/></FITS></DATA></TABLE>'), "not fetched"),
        (votable('<TABLE nrows="9999999999"></TABLE>'), "limit of 10,000,000 rows"),
        (votable('<TABLE><FIELD arraysize="99999x99999"/></TABLE>'), "too large once unpacked"),
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + votable(""), "XML entities"),
    ],
    ids=lambda value: value if len(value) < 30 and isinstance(value, str) else "",
)
def test_a_damaged_file_gets_a_message(read, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(content)


LONG = CSV + b"M83,1,1\n" * 5000


@pytest.mark.parametrize(
    "content",
    [gzip.compress(LONG), lzma.compress(LONG), zipped(LONG), workbook(a=[["x" * 30_000]])],
    ids=["gzip", "xz", "zip", "xlsx"],
)
def test_the_limit_on_size_holds_for_what_a_file_unpacks_to(read, monkeypatch, content):
    monkeypatch.setattr("kimsim.tables.table.MAX_BYTES", 20_000)
    with pytest.raises(InputError, match="too large once unpacked; the limit is 20,000 bytes"):
        read(content)


@pytest.mark.parametrize("form", ["xlsx", "xz", "gzip", "UTF-16 VOTable", "journal"])
def test_the_limit_on_rows_holds_for_every_format(read, monkeypatch, form):
    monkeypatch.setattr("kimsim.tables.table.MAX_ROWS", 1)
    with pytest.raises(InputError, match="more than the limit of 1 rows"):
        read(BY_HAND[form])
