"""What every form of one study needs to know of it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from heliofit.app.editing import table_at
from heliofit.app.forms import Field, capital
from heliofit.data.channels import CHANNELS
from heliofit.data.units import typeset
from heliofit.errors import InputError
from heliofit.models.base import Model
from heliofit.models.collectors.base import Collector
from heliofit.models.collectors.beam import MODIFIERS
from heliofit.models.collectors.inlet_basis import InletBasis, as_given
from heliofit.predict.yearly import PredictSettings
from heliofit.report.language import _, worded
from heliofit.report.names import PLACES, Symbols, meaning
from heliofit.report.own_words import Display


def symbols_for(model_type: type[Model]) -> Symbols:
    return {**(InletBasis.key_symbols if issubclass(model_type, Collector) else {}), **model_type.key_symbols}


@dataclass
class Context:
    model_type: type[Model]
    outline: Model | None
    tables: dict[str, Any]
    units: dict[str, str]  # of the channels that the columns give
    folder: Path | None = None

    @property
    def has_data(self) -> bool:
        return "data" in self.tables

    @property
    def is_collector(self) -> bool:
        return issubclass(self.model_type, Collector)

    @cached_property
    def model(self) -> Model | None:
        """Where nothing is fitted, the given parameters say which ones it has."""
        if self.has_data or self.outline is None:
            return self.outline
        try:
            return as_given(self.outline, table_at(self.tables, ["parameters"]))
        except InputError:
            return self.outline

    @cached_property
    def symbols(self) -> Symbols:
        return symbols_for(self.model_type)

    def label(self, name: str) -> str:
        """Of a parameter or a result."""
        symbol, words = Display(self.symbols)(name), meaning(name, self.symbols)
        return symbol if words == name else f"{symbol}: {words}"

    def sensor_label(self, name: str) -> str:
        others = {
            "t_mean": _("reported mean temperature"),
            "power": _("reported power"),
            "aoi_l": _("angle along the tubes"),
            "aoi_t": _("angle across the tubes"),
            "tracker_angle": _("tracker's rotation"),
            "dp": _("pressure drop"),
            "h": _("daily irradiation"),
            "q": _("daily output"),
            "time": _("time"),
            "date": _("date"),
        }
        return capital(others.get(name) or meaning(name, {}))

    def with_modifiers(self, fields: list[Field]) -> list[Field]:
        """A beam modifier brings its own label."""
        for one in (one for one in fields if one.place[-1] == "beam"):
            one.labels |= {beam: worded(modifier.label) for beam, modifier in MODIFIERS.items()}
            one.default = one.labels.get(one.default, one.default)
        return fields

    def channels(self, every: bool = False) -> dict[str, tuple[str, str]]:
        """The label and the unit of the test's own, or of every one that heliofit knows."""
        names = (name for name in CHANNELS if every or name in self.units)
        return {name: (self.sensor_label(name), typeset(self.units.get(name, ""))) for name in names}

    @cached_property
    def parameters(self) -> dict[str, tuple[str, str]]:
        """The label and the unit of each."""
        units = dict.fromkeys(table_at(self.tables, ["parameters"]), "")
        units = {p.name: p.unit for p in self.model.parameters} if self.model else units
        return {name: (self.label(name), unit) for name, unit in units.items()}

    @cached_property
    def quantities(self) -> dict[str, tuple[str, str]]:
        """All that gets a budget."""
        derived = self.model.derived_quantities if self.model else ()
        results = {one.name: (self.label(one.name), one.unit) for one in derived}
        return self.parameters | results | {"f_sol": (self.label("f_sol"), "%")}

    @cached_property
    def cases(self) -> dict[str, dict[str, str]]:
        return predicted_cases(self.tables)


def predicted_cases(tables: dict[str, Any]) -> dict[str, dict[str, str]]:
    """The locations and the loads of the solar fractions, each with its label."""
    if "predict" not in tables or PredictSettings.faults(tables["predict"]):
        return {}
    settings = PredictSettings.parse(tables["predict"])
    return {
        "location": {one.label: worded(PLACES.get(one.label, one.label)) for one in settings.locations},
        "load_l_day": {f"{load:g}": f"{load:g}" for load in settings.loads_l_day},
    }
