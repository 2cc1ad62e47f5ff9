"""An entry of [[options]]."""

from collections.abc import Sequence
from typing import Any

from pydantic import Field, StrictFloat, field_validator

from heliofit.errors import refusal
from heliofit.models.water_heater import PREFIX
from heliofit.settings import Settings


class Option(Settings):
    """A package of changes. The model checks their names and values."""

    name: str = Field(pattern=r"\S", max_length=80)
    cost: StrictFloat | None = Field(None, ge=-1e15, le=1e15)
    changes: dict[str, Any] = Field(min_length=1)

    @field_validator("changes", mode="before")
    @classmethod
    def _flat(cls, given: Any) -> Any:
        return system_flattened(given)


def system_flattened(given: Any) -> Any:
    """TOML reads changes.system.layers as a table within a table."""
    if not isinstance(given, dict) or not isinstance(given.get("system"), dict):
        return given
    return {k: v for k, v in given.items() if k != "system"} | {
        PREFIX + k: v for k, v in given["system"].items()
    }


def named_once(options: Sequence[Option]) -> Sequence[Option]:
    names = [option.name for option in options]
    if twice := [name for name in names if names.count(name) > 1]:
        raise refusal("option-name-repeated", "two options are named {name!r}", "Rename one.", name=twice[0])
    return options
