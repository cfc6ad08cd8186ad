"""Tables 1-3 of KKO11 for any set of runs, as CSV and as LaTeX."""

import math
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from kimsim.analysis.results.changed_physics import runs_to_fit
from kimsim.analysis.results.fits import fit_laws
from kimsim.analysis.results.keys import key_columns, value_text
from kimsim.analysis.results.means import Runs, by_paper, results_table
from kimsim.errors import InputError
from kimsim.io.atomic import write_text, writing
from kimsim.measurements.paper import KOK13, Paper
from kimsim.tables import as_text


class ColumnHeading(NamedTuple):
    """A column's heading as text (with _{...} and ^{...}) and as LaTeX, and its number format."""

    symbol: str
    unit: str
    latex: str
    format: str = ".2f"


_SPEED = "km s^{-1}"
_PRESSURE = "K cm^{-3}"

HEADINGS = {
    "surface_density": ColumnHeading("Σ", "M_{☉} pc^{-2}", r"\Sigma", "g"),
    "rho_sd": ColumnHeading("ρ_{sd}", "M_{☉} pc^{-3}", r"\rho_\mathrm{sd}", ".4g"),
    "omega": ColumnHeading("Ω", "km s^{-1} kpc^{-1}", r"\Omega", "g"),
    "h_w": ColumnHeading("H_{w}", "pc", "H_w", ".0f"),
    "lz": ColumnHeading("L_{z}", "pc", "L_z", "g"),
    "s0": ColumnHeading("s_{0}", "", "s_0"),
    "lx": ColumnHeading("L_{x}", "pc", "L_x", "g"),
    "ly": ColumnHeading("L_{y}", "pc", "L_y", "g"),
    "f_rad": ColumnHeading("f_{rad}", "", r"f_\mathrm{rad}", "g"),
    "dx": ColumnHeading("Δx", "pc", r"\Delta x", "g"),
    "log_sfr": ColumnHeading("log Σ_{SFR}", "M_{☉} kpc^{-2} yr^{-1}", r"\log \Sigma_\mathrm{SFR}"),
    "log_pth": ColumnHeading("log P_{th}", _PRESSURE, r"\log P_\mathrm{th}/k_\mathrm{B}"),
    "log_pturb": ColumnHeading("log P_{turb}", _PRESSURE, r"\log P_\mathrm{turb}/k_\mathrm{B}"),
    "n0": ColumnHeading("n_{0}", "cm^{-3}", "n_0"),
    "h_diff": ColumnHeading("H_{diff}", "pc", r"H_\mathrm{diff}", ".0f"),
    "vz_diff": ColumnHeading("v_{z,diff}", _SPEED, r"v_{z,\mathrm{diff}}"),
    "vth_diff": ColumnHeading("v_{th,diff}", _SPEED, r"v_\mathrm{th,diff}"),
    "sigma_diff": ColumnHeading("σ_{z,diff}", _SPEED, r"\sigma_{z,\mathrm{diff}}"),
    "sigma_z": ColumnHeading("σ_{z}", _SPEED, r"\sigma_z"),
    "f_diff": ColumnHeading("f_{diff}", "", r"f_\mathrm{diff}"),
    "alpha": ColumnHeading("α", "", r"\alpha"),
    "fw_tilde": ColumnHeading("f̃_{w}", "", r"\tilde{f}_w"),
    "tau_sf": ColumnHeading("τ_{SF}", "Gyr", r"\tau_\mathrm{SF}"),
    "sfr": ColumnHeading("Σ_{SFR}", "M_{☉} kpc^{-2} yr^{-1}", r"\Sigma_\mathrm{SFR}", ".5f"),
    "pth_all": ColumnHeading("P_{th}", _PRESSURE, r"P_\mathrm{th}/k_\mathrm{B}", ".0f"),
    "pturb_all": ColumnHeading("P_{turb}", _PRESSURE, r"P_\mathrm{turb}/k_\mathrm{B}", ".0f"),
    "pmag_turb": ColumnHeading("P_{mag,turb}", _PRESSURE, r"P_\mathrm{mag,turb}", ".0f"),
    "pmag_mean": ColumnHeading("P_{mag,mean}", _PRESSURE, r"P_\mathrm{mag,mean}", ".0f"),
    "n0_all": ColumnHeading("n_{0}", "cm^{-3}", "n_0"),
    "mean_height": ColumnHeading("Mean height", "pc", r"\langle|z|\rangle", ".1f"),
    "v_3d": ColumnHeading("v_{3D}", _SPEED, r"v_\mathrm{3D}"),
    "v_thermal": ColumnHeading("v_{th}", _SPEED, r"v_\mathrm{th}"),
    "va_turb": ColumnHeading("v_{A,turb}", _SPEED, r"v_\mathrm{A,turb}"),
    "va_mean": ColumnHeading("v_{A,mean}", _SPEED, r"v_\mathrm{A,mean}"),
    "mass": ColumnHeading("Σ of the gas", "M_{☉} pc^{-2}", r"\Sigma"),
    "weight": ColumnHeading("Weight", _PRESSURE, r"\mathcal{W}/k_\mathrm{B}", ".0f"),
    "pth_neutral": ColumnHeading("P_{th}", _PRESSURE, r"P_\mathrm{th}/k_\mathrm{B}", ".0f"),
    "pturb_neutral": ColumnHeading("P_{turb}", _PRESSURE, r"P_\mathrm{turb}/k_\mathrm{B}", ".0f"),
    "h_neutral": ColumnHeading("H", "pc", "H", ".0f"),
    "h_cold": ColumnHeading("H_{cold+unstable}", "pc", r"H_\mathrm{c+u}", ".0f"),
    "h_warm": ColumnHeading("H_{warm}", "pc", r"H_\mathrm{w}", ".0f"),
    "vz_neutral": ColumnHeading("v_{z}", _SPEED, "v_z", ".1f"),
    "f_cold_unstable": ColumnHeading("f_{cold+unstable}", "", r"f_\mathrm{c+u}"),
    "f_warm": ColumnHeading("f_{warm}", "", r"f_\mathrm{w}"),
    "hot_filling": ColumnHeading("Hot volume within H", "", r"f_{V,\mathrm{h}}"),
    "hot_mass_loading": ColumnHeading("Hot mass loading", "", r"\beta_\mathrm{h}", ".3f"),
    "hot_energy_loading": ColumnHeading("Hot energy loading", "", r"\alpha_\mathrm{h}", ".3f"),
}

#: The title and columns of each table. Table 1 adds what the paper's gives in its note, and dx.
TABLES = {
    1: (
        "Model parameters",
        ("surface_density", "rho_sd", "omega", "h_w", "lz", "s0", "lx", "ly", "f_rad", "dx"),
    ),
    2: (
        "Star formation, midplane pressures and thickness",
        ("log_sfr", "log_pth", "log_pturb", "n0", "h_diff"),
    ),
    3: (
        "Velocity dispersions and phases",
        ("vz_diff", "vth_diff", "sigma_z", "f_diff", "alpha", "fw_tilde", "tau_sf"),
    ),
}

_IN_TABLE_1 = (
    *("disk.surface_density", "disk.rho_sd", "disk.omega", "feedback.f_rad"),
    *("grid.lx", "grid.ly", "grid.lz", "grid.dx"),
)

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


def table_csv(runs: Runs, number: int) -> str:
    """Table 1, 2 or 3 as CSV. A mean is followed by its fluctuation and the error of the mean."""
    table = results_table(runs)
    wanted = (key + suffix for key in columns_of(table, number) for suffix in ("", "_pm", "_error"))
    return _csv(table[[key for key in wanted if key in table]])


def table_latex(runs: Runs, number: int) -> str:
    """Table 1, 2 or 3 as a LaTeX table that needs no package."""
    table = results_table(runs)
    keys = [key for key in columns_of(table, number) if key in HEADINGS]
    title, varied = TABLES[number][0], [key for key in columns_of(table, number) if key not in keys]
    rows = [
        [
            *(text.translate(_LATEX_TEXT) for text in (str(name), *map(value_text, row[varied]))),
            *(_latex_cell(row, key) for key in keys),
        ]
        for name, row in table.iterrows()
    ]
    names = ["Model", *(key.translate(_LATEX_TEXT) for key in varied)]
    symbols = [*names, *(f"${HEADINGS[key].latex}$" for key in keys)]
    units = [*[""] * len(names), *(_latex_unit(HEADINGS[key].unit) for key in keys)]
    lines = [
        r"\begin{table*}",
        r"\centering\scriptsize",
        rf"\caption{{{title}}}",
        rf"\begin{{tabular}}{{l{'c' * (len(symbols) - 1)}}}",
        r"\hline",
        *map(_latex_row, (symbols, units)),
        r"\hline",
        *map(_latex_row, rows),
        r"\hline",
        r"\end{tabular}",
        r"\end{table*}",
    ]
    return "\n".join(lines) + "\n"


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


def columns_of(table: pd.DataFrame, number: int) -> list[str]:
    """Those of Table 1, 2 or 3. The first begins with the varied keys that it would not show."""
    if number not in TABLES:
        raise InputError(f"there is no table {number!r}; the tables are 1, 2 and 3")
    own = [key for key in TABLES[number][1] if key != "ly" or KOK13 in by_paper(table)]
    varied = [key for key in key_columns(table) if key not in _IN_TABLE_1]
    return [*varied, *own] if number == 1 else own


def formatted(row: pd.Series, key: str) -> list[str]:
    """A value and its fluctuation as the paper prints them, without any that is undefined."""
    if math.isnan(row[key]):
        return []
    values = (row[key], row.get(f"{key}_pm", math.nan))
    return [format(value, HEADINGS[key].format) for value in values if not math.isnan(value)]


def _csv(table: pd.DataFrame) -> str:
    """Names, keys and their values are the user's text, and stay text in a spreadsheet."""

    def safe(cell: object) -> object:
        return as_text(cell) if isinstance(cell, str) else cell

    table = table.map(safe).rename(index=safe, columns=safe)
    return table.to_csv(float_format="%.6g", lineterminator="\n")


def _latex_cell(row: pd.Series, key: str) -> str:
    return "$" + (r" \pm ".join(formatted(row, key)) or r"\cdots") + "$"


def _latex_unit(unit: str) -> str:
    math_text = unit.replace("☉", r"\odot").replace(" ", r"\,")
    return rf"[$\mathrm{{{math_text}}}$]" if unit else ""


def _latex_row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
