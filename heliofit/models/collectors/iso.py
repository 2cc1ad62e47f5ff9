"""What the steady-state and the quasi-dynamic model share: the terms and editions of ISO 9806."""

import copy
from collections.abc import Collection, Mapping
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from heliofit.arrays import Array, Values
from heliofit.errors import refusal
from heliofit.messages import phrase
from heliofit.models.base import Limits, Model, T
from heliofit.models.collectors.assumed import Assumption, derived_kd, leaves_shape_open, open_shape
from heliofit.models.collectors.base import Collector, CollectorSettings
from heliofit.models.collectors.beam import MODIFIERS, Factor
from heliofit.models.collectors.data_sheet import NAMES_2013, without_ends
from heliofit.models.collectors.limits import iso_limits
from heliofit.models.collectors.losses import REFERENCE_WIND_M_S, TERMS, Term, channels_for

_WRITTEN_TERMS = {
    "a1": "− a_1·ΔT",
    "a2": "− a_2·ΔT²",
    "a3": "− a_3·u′·ΔT",
    "a4": "+ a_4·(E_L − σT_a⁴)",
    "a5": "− a_5·dT_m/dt",
    "a6": "− a_6·u′·G",
    "a7": "− a_7·u′·(E_L − σT_a⁴)",
    "a8": "− a_8·ΔT⁴",
}
_TERMS_OF = {"wind": ("a3", "a6"), "el": ("a4",)}
SHEET_LOSSES = {
    "a1": "",
    "a2": "",
    "a5": phrase("Leave it empty if it is not known."),
}  # as in SheetForm.parameters


class IsoSettings(CollectorSettings):
    terms: list[Term] = Field(default_factory=list)
    edition: Literal[2013, 2017, 2025] = 2017

    @model_validator(mode="after")
    def _has_these_terms(self) -> Self:
        if absent := sorted({2013: {"a7", "a8"}, 2025: {"a7"}}.get(self.edition, set()) & set(self.terms)):
            raise refusal(
                "term-not-in-edition",
                "the {edition} edition has no {term}",
                "Remove it, or check the edition.",
                edition=self.edition,
                term=absent[0],
            )
        return self


class IsoCollector(Collector):
    """A collector with the parameters of ISO 9806, in any of its editions."""

    factors: tuple[Factor, ...] = ()  # of the beam modifier
    watched_channels = ("el",)
    key_symbols: ClassVar[Mapping[str, tuple[str, str]]] = {
        "eta0b": ("η_0,b", phrase("peak efficiency for beam irradiance")),
        "eta0hem": ("η_0,hem", phrase("peak efficiency for hemispherical irradiance")),
        **{key: entry for modifier in MODIFIERS.values() for key, entry in modifier.symbols.items()},
        "kd": ("K_d", phrase("modifier for diffuse irradiance")),
        "a1": ("a_1", phrase("heat loss coefficient")),
        "a2": ("a_2", phrase("temperature dependence of the heat loss")),
        "a3": ("a_3", phrase("wind dependence of the heat loss")),
        "a4": ("a_4", phrase("sky temperature dependence")),
        "a5": ("a_5", phrase("effective thermal capacity")),
        "a6": ("a_6", phrase("wind dependence of the peak efficiency")),
        "a7": ("a_7", phrase("wind dependence of the long-wave exchange")),
        "a8": ("a_8", phrase("radiation loss")),
        "dt": ("ΔT", phrase("mean fluid less air temperature")),
        "dtm_dt": ("dT_m/dt", phrase("rate of change of the fluid's temperature")),
        **Collector.key_symbols,
    }

    def __init_subclass__(cls) -> None:
        """A user's subclass may compute something else, so it inherits neither the test's name nor its equation."""
        super().__init_subclass__()
        cls.test_method = vars(cls).get("test_method", "")

    @classmethod
    def settings_for(cls, parameters: Collection[str]) -> dict[str, Any]:
        names = {NAMES_2013.get(name, name) for name in parameters}
        implied: dict[str, Any] = {}
        if terms := [name for name in TERMS if name in names]:
            implied["terms"] = terms
        if names != set(parameters):
            implied["edition"] = 2013
        return implied

    def own_names(self, given: Mapping[str, T], values: Mapping[str, float | None]) -> dict[str, T]:
        renamed = {NAMES_2013.get(name, name): entry for name, entry in given.items()}
        if len(renamed) < len(given) or (
            renamed.keys() != given.keys()
            and "edition" in self.settings.model_fields_set
            and self.settings.edition != 2013
        ):
            raise refusal(
                "editions-mixed",
                "the names mix two editions of ISO 9806",
                "Use c1 to c6 with edition = 2013, or a1 to a8.",
                page="Use c1 to c6 with “Edition of ISO 9806” as 2013, or a1 to a8.",
                place="[parameters]",
            )
        return without_ends(renamed, values)

    def limits(self, p: Values) -> dict[str, Limits]:
        return super().limits(p) | iso_limits(p)

    def with_further_terms(self, rows: Values) -> dict[str, tuple[Self, list[str]]]:
        further = {}
        for channel, added in _TERMS_OF.items():
            if (
                channel in rows
                and channel not in channels_for(self.settings.terms)
                and np.ptp(rows[channel]) > 0
            ):
                model, terms = copy.copy(self), sorted([*self.settings.terms, *added])
                model.settings = self.settings.model_copy(update={"terms": terms})
                model.parameters = (*self.parameters, *(TERMS[name] for name in added))
                further[channel] = (model, terms)
        return further

    def _with_implied(self, names: Collection[str]) -> Self:
        """A copy with the settings that the names imply, where none are stated."""
        model, stated = copy.copy(self), self.settings.model_dump(exclude_unset=True)
        model.settings = self.settings_type.parse(self.settings_for(names) | stated, "model")
        return model

    def at_reference_wind(self, rows: Values) -> Values:
        """The equations take u − 3 m/s, as the 2017 edition does. The others take the wind as it is."""
        if self.settings.edition == 2017 or "wind" not in rows:
            return rows
        return {**rows, "wind": rows["wind"] + REFERENCE_WIND_M_S}

    def _equation(self, parameters: Collection[str], gain: str, modifier: str = "") -> list[str]:
        if not self.test_method:
            return []
        losses = [term for name, term in _WRITTEN_TERMS.items() if name in parameters]
        where = ["ΔT = T_m − T_a", modifier]
        if "wind" in channels_for(parameters):
            where.append("u′ = u − 3 m/s" if self.settings.edition == 2017 else "u′ = u")
        return [" ".join([f"q = {gain}", *losses]), ";\u2003".join(filter(None, where))]

    def assumptions(self, p: Values) -> list[Assumption]:
        """What is assumed of the optics, at one parameter set."""
        ends = [factor.known_deg[-1] for factor in self.factors if leaves_shape_open(factor.known_deg)]
        return [*([open_shape(min(ends))] if ends else []), *([] if "kd" in p else [derived_kd()])]

    def rating_notes(self) -> list[str]:
        edition = self.settings.edition
        notes: list[str] = []
        if edition != 2017:
            notes.append(
                phrase(
                    "The parameters are those of the {edition} edition, which takes the wind as it is.",
                    edition=edition,
                )
            )
        if edition == 2013:
            notes.append(phrase("a1 to a6 are its c1 to c6."))
        return notes


def assumptions_of(model: Model, p: Values) -> list[Assumption]:
    """For any model: what its rating and its year assume of a collector's optics."""
    collector = model.rated_collector()
    if isinstance(collector, IsoCollector):
        return collector.assumptions(p)
    return collector.described(p).assumptions() if isinstance(collector, Collector) else []


def product_regressors(model: Collector, rows: Values, optical: str) -> dict[str, Array]:
    """The columns of a model that is linear in each parameter, with the modifiers multiplied by `optical`."""
    names = [parameter.name for parameter in model.parameters]
    # The modifiers are probed near their starts, where they are not cut off at zero.
    point = np.array([1.0 if p.name == optical else p.start if p.times else 0.0 for p in model.parameters])
    steps = np.array([2.0**-8 if p.times else p.scale or p.start for p in model.parameters])
    probes = np.vstack([point, point + np.diag(steps)])
    output = model.evaluate({name: probes[:, [i]] for i, name in enumerate(names)}, rows)
    columns = (output[1:] - output[0]) / steps[:, None]
    modifiers = np.array([bool(parameter.times) for parameter in model.parameters])
    return dict(zip(names, columns, strict=True)) | {
        optical: output[0] - point[modifiers] @ columns[modifiers]
    }
