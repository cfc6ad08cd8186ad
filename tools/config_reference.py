"""Write the tables of docs/config.md from the schema: ``python tools/config_reference.py``."""

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from kimsim.config import attachments, box, cooling_table, keys, loading, plugin_keys, reader
from kimsim.config.schema import fields, sections

PAGE = Path(__file__).resolve().parents[1] / "docs" / "config.md"
#: What follows this line is generated. The text above it is edited in place.
MARK = "<!-- Below: generated from the schema by `python tools/config_reference.py`. -->"

LIMITS = f"""\
## Limits

| What | Limit |
| --- | --- |
| Size of a file | {reader.MAX_BYTES // 1024} KiB |
| Nesting, through aliases too | {reader.MAX_DEPTH} levels |
| Keys in a file, with aliases expanded | {reader.MAX_KEYS} |
| Files in a chain of `extends` | {loading.MAX_FILES}, and {loading.MAX_FILES_IN_ALL} in all |
| `name` | {keys.MAX_NAME_LENGTH} ASCII letters, digits and `_ . + -`; the first is not `. + -` |
| A cooling table or a plugin's file | {attachments.MAX_BYTES // 2**20} MiB |
| Rows in a cooling table | 2 to {cooling_table.MAX_ROWS:,} |
| Plugins | {plugin_keys.MAX_PLUGINS} |
| Cells along a side | {box.MIN_CELLS} to {box.MAX_CELLS:,} |
| Memory | A run refuses a grid that exceeds the node's memory, its job's, or `ulimit -v` |"""


def updated(page: str) -> str:
    """The page with its generated part written anew."""
    top_level = {key: field for key, field in fields().items() if "." not in key}
    parts = [page[: page.index(MARK)] + MARK, "## Keys", _table(top_level)]
    for name, section in sections().items():
        parts += [f"### `{name}`", inspect.getdoc(section) or "", _table(section.model_fields)]
    return "\n\n".join([*parts, LIMITS]) + "\n"


def _table(section: Mapping[str, FieldInfo]) -> str:
    rows = [("Key", "Default", "Unit", "Allowed", "Meaning"), ("---",) * 5]
    for name, field in section.items():
        default = "derived" if name == "name" else _default(field)
        meaning = field.description or ""
        rows.append((f"`{name}`", default, keys.unit_of(field), _allowed(field), meaning))
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default is None:
        return "derived" if field.annotation is float else "`null`"
    if isinstance(field.default, bool | str):
        return f"`{str(field.default).lower()}`"
    return keys.short_number(field.default)


def _allowed(field: FieldInfo) -> str:
    for kind in (field.annotation, *get_args(field.annotation)):
        if get_origin(kind) is Literal:
            choices = [*get_args(kind), *["null"] * keys.takes_null(field)]
            return ", ".join(f"`{choice}`" for choice in choices)
    if "CoolingTable" in str(field.annotation):
        return "[a file](#a-cooling-table), or `null`"
    if field.annotation is bool:
        return "`true`, `false`"
    if field.annotation is str:
        return "see [Limits](#limits)"
    whole = "whole, " if "int" in str(field.annotation) else ""
    return whole + keys.range_of(field) + (", or `null`" if keys.takes_null(field) else "")


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
