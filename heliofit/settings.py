"""The base of every table in a study file, and its errors in plain words."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from heliofit.errors import InputError, suggest


class Settings(BaseModel):
    """A table of settings that refuses unknown keys and names the nearest known one."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and cls.model_config.get("extra") == "forbid":
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in known:
                    context = {"key": key, "remedy": suggest(str(key), known)}
                    raise PydanticCustomError("unknown_key", "unknown key '{key}'", context)
        return given

    @classmethod
    def parse(cls, given: Mapping[str, Any], table: str = "") -> Self:
        """Validate `given`, the content of `table`; the first fault becomes an InputError."""
        try:
            return cls.model_validate(given)
        except ValidationError as invalid:
            faults = invalid.errors()
            # A misspelt key also makes the right one missing: the spelling is the cause.
            fault = next((f for f in faults if f["type"] == "unknown_key"), faults[0])
            raise _explain(fault, table) from None

    @classmethod
    def faults(cls, given: Mapping[str, Any], table: str = "") -> list[InputError]:
        """All that is wrong with `given`, as far as one fault does not hide another."""
        try:
            cls.model_validate(given)
        except ValidationError as invalid:
            return [_explain(fault, table) for fault in invalid.errors()]
        return []


def _explain(fault: Mapping[str, Any], table: str) -> InputError:
    path = ".".join(part for part in (table, *fault["loc"]) if isinstance(part, str) and part)
    context, given = fault.get("ctx", {}), fault["input"]
    match fault["type"]:
        case "unknown_key":
            return InputError(fault["msg"], context["remedy"], place=f"[{path}]" if path else None)
        case "missing":
            return InputError("this setting is required", "Add it.", place=path)
        case "literal_error":
            choices = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
            return InputError(f"{given!r} is not a choice here", suggest(str(given), choices), place=path)
        case "model_type" | "dict_type":
            return InputError(f"{given!r} is not a table", "Write it as { key = value }.", place=path)
        case "list_type" | "tuple_type":
            return InputError(f"{given!r} is not a list", "Put it in square brackets.", place=path)
        case "value_error" if isinstance(context["error"], InputError):
            return InputError(context["error"].cause, context["error"].remedy, place=path)
    return InputError(
        f"{repr(given)[:80]} is not accepted", f"{fault['msg'].replace('Input', 'It', 1)}.", place=path
    )
