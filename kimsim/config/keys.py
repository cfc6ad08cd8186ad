"""The kinds of value that a key can have, and the way the schema declares one."""

import re
from typing import Annotated, Any, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field
from pydantic.fields import FieldInfo

from kimsim.config.spelling import as_float, as_integer, as_switch
from kimsim.config.text import excerpt

MAX_NAME_LENGTH = 64
#: Files store seeds and steps in 64 bits.
LARGEST_INTEGER = 2**63 - 1

_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def _as_name(value: object) -> str:
    """A name becomes a folder, file names and words in job scripts, so it is one plain word."""
    if not isinstance(value, str) or not re.fullmatch(r"\w[\w.+-]*", value, re.ASCII):
        raise ValueError(
            f"must be ASCII letters, digits and _ . + -, and begin with a letter or digit, "
            f"not {excerpt(value)}"
        )
    if len(value) > MAX_NAME_LENGTH:
        raise ValueError(f"must be at most {MAX_NAME_LENGTH} characters long")
    return value


def _as_choice(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


Number = Annotated[float, BeforeValidator(as_float)]
Integer = Annotated[int, BeforeValidator(as_integer)]
Switch = Annotated[bool, BeforeValidator(as_switch)]
Name = Annotated[str, BeforeValidator(_as_name)]
ANY_CASE = BeforeValidator(_as_choice)


class Section(BaseModel):
    """A group of keys. It cannot be changed once made: see `with_overrides`."""

    model_config = ConfigDict(frozen=True, extra="forbid", validate_default=True, defer_build=True)


class Conflict(ValueError):
    """Values that are each valid but do not go together. `keys` are the ones to look at."""

    def __init__(self, message: str, *keys: str) -> None:
        super().__init__(message)
        self.keys = keys


def key(default: Any, description: str, unit: str = "", **bounds: Any) -> Any:
    """Declare a key. A default of ... makes it required; `bounds` are gt, ge, lt and le."""
    return Field(default, description=description, json_schema_extra={"unit": unit}, **bounds)


def unit_of(field: FieldInfo) -> str:
    """The unit that a key was declared with; empty for a pure number."""
    extra = field.json_schema_extra
    return str(extra["unit"]) if isinstance(extra, dict) else ""


def takes_null(field: FieldInfo) -> bool:
    """Whether null is a value of the key, or asks for its derived default."""
    return field.default is None or type(None) in get_args(field.annotation)


def is_null(value: object) -> bool:
    """Whether a value as it was stated means "no value"."""
    return value is None or (isinstance(value, str) and value.strip().lower() in ("none", "null"))


def bounds_of(field: FieldInfo) -> dict[str, str]:
    """Those of gt, ge, lt and le that a key has."""
    return {
        name: short_number(getattr(constraint, name))
        for name in _BOUNDS
        for constraint in field.metadata
        if hasattr(constraint, name)
    }


def range_of(field: FieldInfo) -> str:
    """A key's bounds in words, such as "above 0 and at most 0.5"."""
    bounds = bounds_of(field)
    if list(bounds) == ["ge", "le"]:
        return f"from {bounds['ge']} to {bounds['le']}"
    return " and ".join(f"{_BOUNDS[name]} {bound}" for name, bound in bounds.items())


def short_number(value: float, digits: int = 5) -> str:
    """A number as one would type it: 512, 0.4, 3e5, 2e-26."""
    if isinstance(value, int):
        return "2^63 - 1" if value == LARGEST_INTEGER else str(value)
    if value == 0 or 1e-4 <= abs(value) < 1e5:
        return f"{value:.{digits}g}"
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
