"""The base of every table in a study file, and its errors in plain words."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from heliofit.errors import InputError, refusal, suggest
from heliofit.foreign import recognised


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
                    context = {"key": key, "known": known}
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
    steps = [part for part in (table, *fault["loc"]) if part != ""]
    path = ".".join(part for part in steps if isinstance(part, str))
    error = _unplaced(fault)
    is_table = fault["type"] == "unknown_key"
    error = error.at(None, (f"[{path}]" if path else None) if is_table else path)
    error.setting = ".".join(map(str, steps))  # unlike the place, it says which entry of a list
    return error


def _unplaced(fault: Mapping[str, Any]) -> InputError:
    context, given = fault.get("ctx", {}), fault["input"]
    match fault["type"]:
        case "unknown_key":
            key = context["key"]
            return refusal("key-unknown", "unknown key '{key}'", suggest(str(key), context["known"]), key=key)
        case "missing":
            return refusal("setting-required", "this setting is required", "Add it.")
        case "literal_error":
            choices = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
            return refusal(
                "choice-unknown", "{given!r} is not a choice here", suggest(str(given), choices), given=given
            )
        case "model_type" | "dict_type":
            return refusal(
                "not-a-table",
                "{given!r} is not a table",
                "Write it as {{ key = value }}.",
                python="Give a dict.",
                given=given,
            )
        case "list_type" | "tuple_type":
            return refusal("not-a-list", "{given!r} is not a list", "Put it in square brackets.", given=given)
        case "value_error" if isinstance(context["error"], InputError):
            return context["error"]
    rule = recognised(fault["msg"].replace("Input", "It", 1))
    most = context.get("lt", context.get("le"))
    if (
        isinstance(given, int | float)
        and most is not None
        and 0 < most <= 1.5
        and most <= given <= 100 * most
    ):
        return refusal(
            "fraction-in-percent",
            "{given:g} is not accepted",
            "{rule}. If this is in percent, write {meant:g}.",
            given=given,
            rule=rule,
            meant=given / 100,
        )
    return refusal("value-refused", "{given} is not accepted", "{rule}.", given=repr(given)[:80], rule=rule)
