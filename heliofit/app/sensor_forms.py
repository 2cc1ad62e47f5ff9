"""A form for each sensor."""

from collections.abc import Iterator
from typing import Any

from heliofit.app.editing import table_at, value_at
from heliofit.app.forms import Field, Form, fields_of
from heliofit.data.channels import CHANNELS
from heliofit.data.units import typeset
from heliofit.readings.certificate import Certificate
from heliofit.readings.flow import FLOW
from heliofit.report.names import Symbols, meaning
from heliofit.uncertainty.sensors import Sensor

_USUAL_LIMITS = "These are usual limits, and the report says so. Type your certificate's figures."
_NO_FIGURES = "Without figures, the budget leaves this out."
_DECISIVE = ("t_in", "t_out", "t_amb", "mdot", "vdot", "g", "gb", "gd", "dni", "h", "q")
_SPREADS = {"normal": "an uncertainty (normal)", "rectangular": "limits (rectangular)"}


def sensor_forms(
    symbols: Symbols, tables: dict[str, Any], units: dict[str, str], with_fluid: bool
) -> Iterator[Form]:
    stated = table_at(tables, ["sensors"])
    # There is one flow meter, under either name.
    flow = next((name for name in FLOW if name in stated), None)
    mapped = [flow if flow and name in FLOW else name for name in CHANNELS if name in units]
    for name in dict.fromkeys([*mapped, *stated, *(("area", "cp") if with_fluid else ())]):
        if name in ("preset", "file"):
            continue
        place: list[str | int] = ["sensors", name]
        instrument = value_at(tables, [*place, "instrument"])
        is_bare = name in _DECISIVE and not {name, "preset", "file"} & set(stated)
        is_assumed = value_at(tables, [*place, "assumed"]) is True
        subject = "flow" if name in FLOW else meaning(name, symbols)
        yield Form(
            f"Sensor: {subject}",
            "instruments",
            _fields(name, tables, units, is_assumed),
            f"What is not given here comes from the instrument {instrument}." if instrument else "",
            clears=place if name in stated else None,
            caution=_USUAL_LIMITS if is_assumed else _NO_FIGURES if is_bare else "",
            subject=subject,
        )


def _fields(name: str, tables: dict[str, Any], units: dict[str, str], is_assumed: bool) -> list[Field]:
    place = ["sensors", name]
    # A table of corrections that is written as pairs keeps its one field.
    is_table = name in units and isinstance(value_at(tables, [*place, "corrections"]), dict | None)
    without = ["offset"] if name in ("area", "cp") else ["corrections"] if is_table else []
    fields = fields_of(Sensor, place, tables, without)
    fields += fields_of(Certificate, [*place, "corrections"], tables) if is_table else []
    for one in fields:
        match one.place[-1]:
            case "offset" | "at" | "add" | "error":
                one.unit = typeset(str(value_at(tables, [*one.place[:-1], "unit"]) or units.get(name, "")))
            case "distribution":
                one.default, one.labels = _SPREADS["normal"], _SPREADS
            case "assumed":
                one.more = not is_assumed
    return fields
