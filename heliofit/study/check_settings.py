"""The study's [check] table."""

from typing import Any, Literal, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from heliofit.errors import refusal
from heliofit.readings.flow import FLOW
from heliofit.readings.rig import DataSettings

POWER_CHECK = "iso-24194"
_OF_THOSE_FILES = {"files", "joined", "start", "exclude", "exclude_rows"}
_LARGEST_METHOD_ERROR, _LEAST_SAFETY_FACTOR = 0.5, 0.5


class CheckSettings(DataSettings):
    """Any key of [data] may stand here too, and then holds for the checked files."""

    method: Literal["energy", "iso-24194"] = "energy"
    formula: Literal[1, 2] | None = None  # by default 2, where the beam is known
    safety_factor: float = Field(0.9, gt=0, le=1)
    tolerance: float | None = Field(None, gt=0, lt=0.5)  # by default the model's
    method_error: StrictBool | float = True
    area_m2: float | None = Field(None, gt=0)  # of the checked collectors, if they are not the tested one
    sensors: dict[str, Any] = Field(default_factory=dict)

    @field_validator("method_error")
    @classmethod
    def _a_fraction(cls, given: bool | float) -> bool | float:
        if not isinstance(given, bool) and not 0 <= given <= _LARGEST_METHOD_ERROR:
            raise refusal(
                "method-error-not-fraction",
                "{given:g} cannot be the relative uncertainty of an energy",
                "Give it as a fraction of 1: 3 % is 0.03.",
                given=given,
            )
        return given

    @field_validator("safety_factor")
    @classmethod
    def _no_margin(cls, given: float) -> float:
        if given < _LEAST_SAFETY_FACTOR:
            raise refusal(
                "safety-factor-is-margin",
                "a field would then pass on {given:.0%} of its estimated power",
                "Did you mean {meant:g}? Give the share that the field must reach, not the margin.",
                given=given,
                meant=1 - given,
            )
        return given

    @model_validator(mode="after")
    def _has_its_method(self) -> Self:
        if self.method != POWER_CHECK and (self.formula or self.safety_factor != 0.9):
            raise refusal(
                "power-check-not-chosen",
                "formula and safety_factor belong to the power check",
                'Add method = "iso-24194", or remove them.',
                page="Choose “Power check (ISO 24194)” under “Method”, or empty “Formula” and “Safety factor”.",
            )
        return self

    def over(self, data: DataSettings | None) -> DataSettings:
        """How the checked files are read. What [data] says of its own files alone is not carried to others."""
        own = {key: getattr(self, key) for key in self.model_fields_set & set(DataSettings.model_fields)}
        if not self.files:
            own.pop("files", None)
        base = {key: getattr(data, key) for key in data.model_fields_set} if data else {}
        if data and data.files and self.files:
            is_apart = not set(self.files) & set(data.files)
            dropped = {"period", *(_OF_THOSE_FILES if is_apart else ())}
            base = {key: value for key, value in base.items() if key not in dropped}
        for key in ("columns", "filters"):
            if own.get(key):  # an empty table takes those of [data] away
                has_flow = any(name in FLOW for name in own[key])
                kept = {
                    name: one for name, one in base.get(key, {}).items() if not (has_flow and name in FLOW)
                }
                own[key] = kept | own[key]
        return DataSettings().model_copy(update=base | own)
