"""The study's [parameters] table, laid over what the model declares."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from heliofit.errors import refusal, suggest
from heliofit.identify.priors import Prior
from heliofit.messages import Phrase
from heliofit.models.base import Model, Parameter
from heliofit.settings import Settings


class ParameterSettings(Settings):
    """One line of [parameters]. A bare number is the value; a prior's bare name takes value and u."""

    value: float | None = None
    fixed: bool = False
    u: float | None = Field(None, ge=0)
    U: float | None = Field(None, ge=0)  # an expanded uncertainty, in place of u
    k: float | None = Field(None, gt=0)
    dof: float | None = Field(None, ge=1)  # of u
    min: float | None = None
    max: float | None = None
    prior: Prior | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, given: Any) -> Any:
        if isinstance(given, dict) and (given.get("U"), given.get("k")) != (None, None):
            given = _with_standard_uncertainty(given)
        if isinstance(given, dict) and isinstance(name := given.get("prior"), str):
            shape = {} if name == "uniform" else {"mean": given.get("value"), "sd": given.get("u")}
            return given | {"prior": {"distribution": name, **shape}}
        return {"value": given} if isinstance(given, int | float) else given

    @model_validator(mode="after")
    def _fixed_has_a_value(self) -> Self:
        if self.fixed and self.value is None:
            raise refusal(
                "fixed-value-missing",
                "a fixed parameter needs a value",
                "Add value = ...",
                page="Give its “Value”.",
            )
        return self


def _with_standard_uncertainty(given: dict[str, Any]) -> dict[str, Any]:
    expanded, k = given.get("U"), given.get("k")
    if expanded is None or k is None:
        raise refusal(
            "coverage-factor-unpaired",
            "U and k go together",
            "Write U = ... and k = 2 for an expanded uncertainty, or u for a standard one.",
            page="Give “Expanded uncertainty” with “Coverage factor k”, or else “Standard uncertainty”.",
        )
    if not all(isinstance(number, int | float) for number in (expanded, k)) or k <= 0:
        return given  # the fields' own checks name the fault
    if given.get("u") not in (None, expanded / k):
        raise refusal("uncertainty-given-twice", "both u and U are given", "Keep one.")
    return given | {"u": expanded / k}


def under_own_names(model: Model, table: Mapping[str, ParameterSettings]) -> dict[str, ParameterSettings]:
    return model.own_names(table, {name: entry.value for name, entry in table.items()})


def resolve(model: Model, table: Mapping[str, ParameterSettings], with_data: bool) -> tuple[Parameter, ...]:
    """The model's parameters as this study uses them.

    In the result, `fitted` ones are to be estimated from `start`. The others have the value `start`,
    which is NaN where nobody gave one, and the standard uncertainty `u`.
    """
    names, table = [parameter.name for parameter in model.parameters], under_own_names(model, table)
    for name in table:
        if name not in names:
            raise refusal(
                "parameter-unknown",
                "the model has no parameter '{name}'",
                suggest(name, names),
                place="[parameters]",
                name=name,
            )
    return tuple(_resolve(p, table.get(p.name, ParameterSettings()), with_data) for p in model.parameters)


def _resolve(declared: Parameter, given: ParameterSettings, with_data: bool) -> Parameter:
    place = f"parameters.{declared.name}"
    low = declared.min if given.min is None else given.min
    high = declared.max if given.max is None else given.max
    if low >= high:
        raise refusal(
            "bounds-reversed",
            "min ({low:g}) is not below max ({high:g})",
            "To hold it, set fixed = true.",
            place=place,
            page="To hold it, turn on “Hold it fixed”.",
            low=low,
            high=high,
        )
    if given.value is not None and given.min is None and given.value < low == 0:
        raise refusal(
            "value-out-of-bounds",
            "{value:g} lies outside {low:g} to {high:g}",
            "Some sources list it with a minus sign. Give it as a positive number.",
            place=place,
            value=given.value,
            low=low,
            high=high,
        )
    if given.value is not None and not low <= given.value <= high:
        raise refusal(
            "value-out-of-bounds",
            "{value:g} lies outside {low:g} to {high:g}",
            "Change value, min or max.",
            place=place,
            page="Change “Value”, “Lower bound” or “Upper bound”.",
            value=given.value,
            low=low,
            high=high,
        )
    fitted = declared.fitted and with_data and not given.fixed
    if given.value is not None:
        value, u = given.value, given.u
    elif fitted or declared.u is not None:
        value, u = float(np.clip(declared.start, low, high)), declared.u if given.u is None else given.u
    else:
        value, u = np.nan, None
    optional = declared.optional and given.prior is None
    scale = declared.scale or abs(declared.start) or 1.0
    return replace(
        declared,
        start=value,
        min=low,
        max=high,
        scale=scale,
        fitted=fitted,
        u=u,
        optional=optional,
        dof=given.dof or declared.dof,
    )


def priors_of(table: Mapping[str, ParameterSettings]) -> dict[str, Prior]:
    return {name: entry.prior for name, entry in table.items() if entry.prior}


def require_values(parameters: tuple[Parameter, ...], purpose: Phrase) -> None:
    """Refuses parameters that are neither fitted nor given."""
    if missing := [p for p in parameters if np.isnan(p.start)]:
        raise refusal(
            "parameter-value-missing",
            "{purpose} needs a value for {needed}",
            "Add a line for each, such as {first} = {{ value = ..., u = ... }}.",
            place="[parameters]",
            page="Give each under “Parameters”, or under “Sample and site” if the test has files.",
            python='Give each in `parameters`, such as "{first}": {{"value": ..., "u": ...}}.',
            purpose=purpose,
            needed=[f"{p.name} ({p.unit})" if p.unit else p.name for p in missing],
            parameters=[p.name for p in missing],
            first=missing[0].name,
        )
