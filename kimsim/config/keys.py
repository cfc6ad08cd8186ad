"""The kinds of value that a key can have, and the way that a section declares its keys."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal, Self, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic.fields import FieldInfo

from kimsim.config.spelling import as_float, as_integer, as_switch

#: Files store seeds and steps in 64 bits.
LARGEST_INTEGER = 2**63 - 1
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}

Number = Annotated[float, BeforeValidator(as_float)]
Integer = Annotated[int, BeforeValidator(as_integer)]
Switch = Annotated[bool, BeforeValidator(as_switch)]


class Conflict(ValueError):
    """Values that do not go together. It is blamed on the last stated of the keys that it names."""


class Section(BaseModel):
    """A group of keys. It cannot be changed once made: see `with_overrides`."""

    model_config = ConfigDict(frozen=True, extra="forbid", validate_default=True, defer_build=True)
    #: The dotted name of a key that turns this section's process on, if there is one.
    switch: ClassVar[str] = ""

    def conflicts(self) -> Iterator[str]:
        """A message for values that are each valid but do not go together, with dotted keys."""
        return iter(())

    @model_validator(mode="after")
    def _refuse_conflicts(self) -> Self:
        if message := next(self.conflicts(), None):
            raise Conflict(message)
        return self


def key(default: Any, meaning: str, unit: str = "", *, initial: bool = False, **bounds: Any) -> Any:
    """Declare a key. A default of ... makes it required, and `bounds` are gt, ge, lt and le.

    An `initial` key only sets the initial state, so a branch cannot change it.
    """
    limits = {name: short_number(bounds[name]) for name in bounds}
    span = " and ".join(f"{_BOUNDS[name]} {limit}" for name, limit in limits.items())
    span = "from {ge} to {le}".format(**limits) if list(limits) == ["ge", "le"] else span
    extra: dict[str, Any] = {"unit": unit, "initial": initial, "range": span}
    return Field(default, description=meaning, json_schema_extra=extra, **bounds)


def declared(field: FieldInfo) -> dict[str, Any]:
    """A key's "unit", "initial", and "range" in words."""
    return field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}


def unit_of(field: FieldInfo) -> str:
    """Empty for a pure number."""
    return declared(field).get("unit", "")


def choices_of(field: FieldInfo) -> list[str]:
    """The words that a key can be, if it is a choice."""
    kinds = field.annotation, *get_args(field.annotation)
    return [word for kind in kinds if get_origin(kind) is Literal for word in get_args(kind)]


def takes_null(field: FieldInfo) -> bool:
    """Whether null is a value of the key, or asks for its derived default."""
    return field.default is None or type(None) in get_args(field.annotation)


def short_number(value: float, digits: int = 5) -> str:
    """A number as one would type it: 512, 0.4, 3e5, 2e-26."""
    if isinstance(value, int):
        return "2^63 - 1" if value == LARGEST_INTEGER else str(value)
    if value == 0 or 1e-4 <= abs(value) < 1e5:
        return f"{value:.{digits}g}"
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
