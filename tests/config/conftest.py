from pathlib import Path

import pytest


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a config into the working folder, so that messages name it by a short path."""
    monkeypatch.chdir(tmp_path)

    def write_file(content: str | bytes, name: str = "my.yaml") -> Path:
        path = Path(name)
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file
