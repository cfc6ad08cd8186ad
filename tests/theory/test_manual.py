"""The manual's page on the theory matches the code."""

import re
from pathlib import Path

from kimsim import theory

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "theory.md").read_text(encoding="utf-8")


def test_the_example_runs(capsys):
    (example,) = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    exec(example, {})
    # Twice the two-phase pressure at Solar heating, which the paper prints as 3.1e3.
    assert round(float(capsys.readouterr().out.split()[-1]), -2) == 6200


def test_every_function_is_listed():
    api = (DOCS / "api.md").read_text(encoding="utf-8")
    names = [name for name in theory.__all__ if callable(getattr(theory, name))]
    assert [name for name in names if f"\n{name}(" not in api] == []
