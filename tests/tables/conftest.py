from pathlib import Path

import pytest

from kimsim.cli import main
from kimsim.tables import read_table
from kimsim.tables.columns import F_RAD, RHO_SD, SIGMA_Z, SURFACE_DENSITY

TABLE = "name,surface_density,rho_sd\nQA10,10,0.05\nQB05,5,0.05\n"


@pytest.fixture
def predict(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def predict(*arguments, table=TABLE):
        Path("t.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
        try:
            status = main(["predict", *arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return predict


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(content, **options):
        data = content if isinstance(content, bytes) else content.encode()
        (tmp_path / "t.csv").write_bytes(data)
        return read_table("t.csv", [SURFACE_DENSITY, RHO_SD], [SIGMA_Z, F_RAD], **options)

    return read
