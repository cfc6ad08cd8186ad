import shutil
from pathlib import Path

import pytest
from support.burst import burst_here


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """The burst, run on one rank from start to end. Tests only read it."""
    folder = tmp_path_factory.mktemp("unbroken") / "run"
    assert burst_here(folder, "--quiet") == 0
    return folder


@pytest.fixture
def folder(tmp_path: Path) -> Path:
    """A run's folder that does not exist yet."""
    return tmp_path / "run"


@pytest.fixture
def finished(unbroken: Path, folder: Path) -> Path:
    """A copy of the unbroken run, to change."""
    return shutil.copytree(unbroken, folder)
