"""kimsim as others install it: from a git URL, through a wheel, into a clean environment.

pip installs a git URL by building its wheel, so one build serves for both. The environment gets
h5py's serial wheel, as a user's would. To save time, only the baseline kernels are compiled.
"""

import shutil
import sys
from pathlib import Path

import pytest
from support.installed import outside
from support.launch import ROOT


@pytest.fixture(scope="session")
def checkout(tmp_path_factory) -> Path:
    """A repository with this working tree's files, and nothing built."""
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("needs git")
    copy = tmp_path_factory.mktemp("checkout")
    listing = outside(
        "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT
    )
    for name in listing.stdout.split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.org"]
    git += ["-c", "commit.gpgsign=false", "-c", "core.hooksPath=/dev/null"]
    for words in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
        outside(*git, *words, cwd=copy)
    return copy


@pytest.fixture(scope="session")
def programs(checkout, tmp_path_factory) -> Path:
    """The bin folder of a new environment that holds kimsim and what it declares."""
    home = tmp_path_factory.mktemp("home")
    python = home / "environment" / "bin" / "python"
    outside(sys.executable, "-m", "pip", "wheel", "--no-deps", f"git+{checkout.as_uri()}", cwd=home)
    (wheel,) = home.glob("kimsim-*.whl")
    outside(sys.executable, "-m", "venv", "--without-pip", "environment", cwd=home)
    pip = [sys.executable, "-m", "pip", "--python", python]
    outside(*pip, "install", "--no-compile", "--only-binary=h5py", wheel, cwd=home)
    return python.parent
