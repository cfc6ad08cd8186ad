"""Tables 1-3 of KKO11 for any set of runs, as CSV and as LaTeX."""

from pathlib import Path

import pandas as pd
from jinja2 import Template

from kimsim.analysis.presenting.wording import DASH, mean_cell
from kimsim.analysis.results.changed_physics import ENVIRONMENT, runs_to_fit
from kimsim.analysis.results.fits import fit_laws
from kimsim.analysis.results.keys import key_columns, value_text
from kimsim.analysis.results.means import Runs, by_paper, results_table
from kimsim.analysis.units_text import with_powers
from kimsim.io.atomic import write_text, writing
from kimsim.measurements.paper import KOK13, MEASURED, Paper
from kimsim.measurements.symbols import SYMBOLS
from kimsim.tables import as_text

#: The title and columns of each table. Table 1 adds what the paper's gives in its note, and dx.
TABLES = {
    1: (
        "Model parameters",
        ("surface_density", "rho_sd", "omega", "h_w", "lz", "s0", "lx", "ly", "f_rad", "dx"),
    ),
    2: ("Star formation, midplane pressures and thickness", MEASURED[:5]),
    3: ("Velocity dispersions and phases", MEASURED[5:]),
}

_IN_TABLE_1 = (*ENVIRONMENT, "grid.dx")
_LATEX_TEXT = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | dict.fromkeys(map(chr, range(32)), " ")
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # At the start of a row, these two would be read as part of the \\ before it.
        "[": "{[}",
        "*": "{*}",
    }
)


def table_csv(table: pd.DataFrame, number: int) -> str:
    """Table 1, 2 or 3 as CSV. A mean is followed by its fluctuation and the error of the mean."""
    varied, keys = columns_of(table, number)
    measured = [key + suffix for key in keys for suffix in ("", "_pm", "_error")]
    return _csv(table.filter([*varied, *measured]))


def table_latex(table: pd.DataFrame, number: int) -> str:
    """Table 1, 2 or 3 as a LaTeX table that needs no package, as those of pandas would."""
    varied, keys = columns_of(table, number)
    rows = [
        [text.translate(_LATEX_TEXT) for text in (str(name), *map(value_text, row[varied]))]
        + [_latex_cell(row, key) for key in keys]
        for name, row in table.iterrows()
    ]
    names = ["Model", *(key.translate(_LATEX_TEXT) for key in varied)]
    symbols = [*names, *(f"${SYMBOLS[key].latex}$" for key in keys)]
    units = [*[""] * len(names), *(_latex_unit(SYMBOLS[key].unit) for key in keys)]
    form = Template(Path(__file__).with_name("table.tex.j2").read_text(), trim_blocks=True)
    return form.render(title=TABLES[number][0], parts=([symbols, units], rows)) + "\n"


def write_tables(runs: Runs, folder: str | Path) -> list[Path]:
    """Write ``table_1.csv`` to ``table_3.tex`` and ``fits.csv``, and return their paths.

    If there are both 2D and 3D runs, the fits to the latter go to ``fits_3d.csv``.
    """
    table, folder = results_table(runs), Path(folder)
    parts = by_paper(table)
    files = {
        folder / fits_file(source, len(parts) > 1): _csv(fit_laws(runs_to_fit(rows)))
        for source, rows in parts.items()
    }
    for number in TABLES:
        files[folder / f"table_{number}.csv"] = table_csv(table, number)
        files[folder / f"table_{number}.tex"] = table_latex(table, number)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    for path, text in files.items():
        write_text(path, text, durable=False)
    return list(files)


def fits_file(paper: Paper, is_mixed: bool) -> str:
    return "fits_3d.csv" if is_mixed and paper == KOK13 else "fits.csv"


def results_csv(table: pd.DataFrame) -> str:
    """Every column that has a value."""
    return _csv(table.dropna(axis="columns", how="all"))


def columns_of(table: pd.DataFrame, number: int) -> tuple[list[str], list[str]]:
    """The varied keys that Table 1 would not otherwise show, and then a table's own columns."""
    varied = [key for key in key_columns(table) if number == 1 and key not in _IN_TABLE_1]
    return varied, [key for key in TABLES[number][1] if key != "ly" or KOK13 in by_paper(table)]


def _csv(table: pd.DataFrame) -> str:
    """Names, keys and their values are the user's text, and stay text in a spreadsheet."""

    def safe(cell: object) -> object:
        return as_text(cell) if isinstance(cell, str) else cell

    table = table.map(safe).rename(index=safe, columns=safe)
    return table.to_csv(float_format="%.6g", lineterminator="\n")


def _latex_cell(row: pd.Series, key: str) -> str:
    text = mean_cell(row, key, "_pm").replace("±", r"\pm").replace(DASH, r"\cdots")
    return f"${text}$"


def _latex_unit(unit: str) -> str:
    math_text = with_powers(unit).replace("☉", r"\odot").replace(" ", r"\,")
    return rf"[$\mathrm{{{math_text}}}$]" if unit else ""
