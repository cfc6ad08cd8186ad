"""Seeded properties of reading a table and writing it back."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kimsim.errors import InputError
from kimsim.tables import RHO_SD, SURFACE_DENSITY, as_text, read_table, write_table

AWKWARD = "ab 07.,;|\t\n\"'#%/=+-@\\\xe9\u6f22\u2028\U0001f52d"
TEXT = st.text(AWKWARD, max_size=8).map(str.strip)
ROWS = st.lists(
    st.tuples(TEXT, st.floats(1e-3, 1e5), st.floats(0, 10), TEXT), min_size=1, max_size=6
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "table.txt"


def written(table, **options):
    file = io.StringIO()
    write_table(file, table, {"twice": 2 * table.values["surface_density"]}, **options)
    return list(csv.reader(io.StringIO(file.getvalue())))


@settings(max_examples=60)
@given(
    rows=ROWS,
    separator=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    ending=st.sampled_from(["\n", "\r\n"]),
    preamble=st.sampled_from(["", "A title\n\n", '# a "comment\n']),
)
def test_what_a_spreadsheet_saves_comes_back_whole(
    path, rows, separator, mark, quoting, encoding, ending, preamble
):
    file = io.StringIO()
    writer = csv.writer(file, delimiter=separator, quoting=quoting, lineterminator=ending)
    writer.writerow(["id", "name", "surface_density", "rho_sd", "note"])
    for name, sigma, rho_sd, note in rows:
        numbers = [f"{value:.17e}".replace(".", mark) for value in (sigma, rho_sd)]
        writer.writerow(["007", name, *numbers, note])
    path.write_bytes((preamble + file.getvalue()).encode(encoding))

    table = read_table(path, [SURFACE_DENSITY, RHO_SD])
    assert table.values["surface_density"].tolist() == [row[1] for row in rows]
    assert table.values["rho_sd"].tolist() == [row[2] for row in rows]
    back = written(table, verbatim=True)[1:]
    assert [(row[1], float(row[2]), float(row[3]), row[4]) for row in back] == rows
    assert {row[0] for row in back} == {"007"}


@settings(max_examples=100)
@given(
    start=st.sampled_from(["", "Sigma,rho_sd\n", "# x Sigma rho_sd\n", "log Sigma;rho_sd;x\n"]),
    pieces=st.lists(st.sampled_from([*AWKWARD, "1,1\n", "1;1;1\n", "1 1 1\n", "Sigma", "rho_sd"])),
)
def test_any_text_gives_a_sound_table_or_a_message(path, start, pieces):
    path.write_text(start + "".join(pieces), encoding="utf-8")
    try:
        table = read_table(path, [SURFACE_DENSITY, RHO_SD], skip_bad_rows=True)
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert (table.values["surface_density"] > 0).all()
        widths = [len(row) for row in written(table)]
        assert widths == [len(table.headings) + 1] * (len(table.lines) + 1)


def test_rows_keep_their_results_through_a_long_and_untidy_table(path):
    random = np.random.default_rng(5)
    count, lines, kept = 12_000, ["note;Sigma;rho_sd"], []
    for index, luck in enumerate(random.integers(400, size=count), start=1):
        note = {0: '"two\nlines"', 1: '"a;b"'}.get(luck, "x" * 100)
        lines.append({2: "# comment", 3: "short;1", 4: "x;bad;1"}.get(luck, f"{note};{index},5;1"))
        if luck not in (2, 3, 4):
            kept.append(index + 0.5)
    path.write_text("\n".join(lines))

    table = read_table(path, [SURFACE_DENSITY, RHO_SD], skip_bad_rows=True)
    assert [(float(row[1]), float(row[3])) for row in written(table)[1:]] == [
        (sigma, 2 * sigma) for sigma in kept
    ]
    assert table.lines[-1] == path.read_text().count("\n") + 1


@pytest.mark.parametrize("cell", ["=A1", "+A1", "-1+A1", "@SUM(A1)", " =A1", "\t=A1", "-29:51:56"])
def test_a_formula_becomes_text(cell):
    assert as_text(cell) == "'" + cell


@pytest.mark.parametrize("cell", ["-1.5", "+3", "-1,5e-3", "-", "--", "007", "a=b", "1.10", ""])
def test_numbers_and_plain_text_are_left_alone(cell):
    assert as_text(cell) == cell
