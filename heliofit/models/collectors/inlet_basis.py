"""A collector as certificates after ASHRAE 93 list it: FR(τα) and FRUL, on the inlet temperature."""

import copy
from collections.abc import Collection
from dataclasses import replace
from typing import Self

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.errors import refusal
from heliofit.messages import Message, phrase
from heliofit.models.base import Model, Parameter, Quantity
from heliofit.models.collectors.assumed import Assumption
from heliofit.models.collectors.description import Description
from heliofit.models.collectors.iso import IsoCollector
from heliofit.models.collectors.sst import SST
from heliofit.models.year import OperatingConditions, YearPlan
from heliofit.physics.fluids import LITRE_J_K

_FLOW = "test_flow_kg_s_m2"
ON_THE_INLET = {
    p.name: p
    for p in (
        Parameter("fr_tau_alpha", "", 0.7, min=0, max=1, usual=(0.2, 0.9)),
        Parameter("fr_ul", "W/(m² K)", 4.0, min=0, max=40, usual=(0.3, 25)),
        Parameter(_FLOW, "kg/(s m²)", 0.02, min=0.001, max=0.5),
    )
}
ON_THE_MEAN = ("eta0hem", "a1", "a2")
_USUAL_RATE_W_M2_K = 0.02 * LITRE_J_K
_TOLERATED = 0.03  # of the power, for not knowing the test's flow


def as_given(model: Model, names: Collection[str]) -> Model:
    """The model for parameters that are given by these names."""
    if type(model) is not SST or not {"fr_tau_alpha", "fr_ul"} & set(names):
        return model.for_given(names)
    if mixed := [name for name in ON_THE_MEAN if name in names]:
        raise refusal(
            "temperature-bases-mixed",
            "{name} refers to the mean temperature, but fr_tau_alpha and fr_ul to the inlet",
            "Give either eta0hem, a1 and a2, or fr_tau_alpha and fr_ul.",
            page="Keep either η0,hem, a1 and a2, or FR(τα) and FR·UL, and empty the others.",
            place="[parameters]",
            name=mixed[0],
        )
    return InletBasis(model.for_given([name for name in names if name not in ON_THE_INLET]), _FLOW in names)


class InletBasis(IsoCollector):
    """The steady-state model, with η0hem and a1 as FR(τα) and FRUL over 1 − FRUL/(2·ṁ·cp/A)."""

    def __init__(self, same: SST, flow_is_known: bool) -> None:
        super().__init__(area_m2=same.settings.area_m2)
        self.same, self.settings, self.rate_w_m2_k = same, same.settings, _USUAL_RATE_W_M2_K
        self._pressure_drop = same.exhibits({}, None, None)
        self.parameters = (
            *(p for name, p in ON_THE_INLET.items() if name != _FLOW or flow_is_known),
            *(p for p in same.parameters if p.name not in ON_THE_MEAN),
        )
        self.derived_quantities = (
            Quantity("eta0hem", min=0),
            Quantity("a1", "W/(m² K)", min=0),
            *same.derived_quantities,
        )

    key_symbols = {  # noqa: RUF012
        "fr_tau_alpha": ("F_R(τα)", phrase("peak efficiency, on the inlet temperature")),
        "fr_ul": ("F_R·U_L", phrase("heat loss coefficient, on the inlet temperature")),
        _FLOW: ("ṁ_test/A", phrase("flow of water in the test")),
        **SST.key_symbols,
    }

    def _on_the_mean(self, p: Values) -> dict[str, Array]:
        rate = p[_FLOW] * LITRE_J_K if _FLOW in p else self.rate_w_m2_k
        factor = 1 / (1 - np.minimum(p["fr_ul"] / rate, 1) / 2)
        own = {"eta0hem": p["fr_tau_alpha"] * factor, "a1": p["fr_ul"] * factor, "a2": 0 * factor}
        return {name: values for name, values in p.items() if name not in ON_THE_INLET} | own

    def evaluate(self, p: Values, rows: Values) -> Array:
        return self.same.evaluate(self._on_the_mean(p), rows)

    def for_check(self) -> Self:
        model = copy.copy(self)
        model.same = self.same.for_check()
        return model

    def derived(self, p: Values) -> dict[str, Array]:
        on_the_mean = self._on_the_mean(p)
        return self.same.derived(on_the_mean) | {name: on_the_mean[name] for name in ("eta0hem", "a1")}

    def described(self, p: Values) -> Description:
        return self.same.described(self._on_the_mean(p))

    def assumptions(self, p: Values) -> list[Assumption]:
        return self.same.assumptions(self._on_the_mean(p))

    def tested_angles(self, symbol: str, rows: Values | None) -> Array | None:
        return self.same.tested_angles(symbol, rows)

    def in_other_terms(self, p: Values) -> dict[str, Array]:
        return self.same.in_other_terms(self._on_the_mean(p))

    def equation_lines(self, parameters: Collection[str]) -> list[str]:
        return ["q = F_R(τα)·K_hem(θ)·G − F_R·U_L·(T_in − T_a)"]

    def parameter_warnings(self, p: Values) -> list[str]:
        if _FLOW in p:
            _require_enough_flow(p, float(p[_FLOW][0, 0]) * LITRE_J_K, f"parameters.{_FLOW}")
        return self.same.parameter_warnings(self._on_the_mean(p))

    def rating_notes(self) -> list[str]:
        notes = self.same.rating_notes()
        if ON_THE_INLET[_FLOW] not in self.parameters:
            notes.append(phrase("The power table takes the test's flow as 0.02 kg/(s m²) of water."))
        return notes

    def for_year(self, p: Values, use: OperatingConditions) -> Self:
        """Where the test's flow is not known, the two figures hold as they are listed, at the loop's flow."""
        model = copy.copy(self)
        model.rate_w_m2_k = use.system.flow_kg_s_m2 * use.system.cp_j_kg_k
        if _FLOW not in p:
            _require_enough_flow(p, model.rate_w_m2_k, "predict.system.flow_kg_s_m2")
        return model

    def plan_year(self, p: Values, use: OperatingConditions) -> YearPlan:
        plan = super().plan_year(p, use)
        change = float(p["fr_ul"][0, 0]) / 2 * abs(1 / self.rate_w_m2_k - 1 / _USUAL_RATE_W_M2_K)
        if _FLOW in p or change < _TOLERATED:
            return plan
        doubt = Message.doubt(
            "test-flow-unknown",
            "FR(τα) and FRUL are taken as listed, at the loop's flow. If they were measured at the usual "
            "0.02 kg/(s m²), they are {change:.0%} off there.",
            "Give the certificate's flow as the parameter test_flow_kg_s_m2.",
            page="Give the certificate's flow below FR·UL.",
            change=change,
        )
        return replace(plan, warnings=[*plan.warnings, doubt])


def _require_enough_flow(p: Values, rate_w_m2_k: float, place: str) -> None:
    if p["fr_ul"][0, 0] >= rate_w_m2_k:
        raise refusal(
            "flow-below-loss",
            "at this flow, fr_ul cannot be over {most:.3g} W/(m² K)",
            "Check that the flow is in kg/s for each m², and give the certificate's as test_flow_kg_s_m2.",
            page="Check that the flow is in kg/s for each m², and give the certificate's below FR·UL.",
            place=place,
            most=rate_w_m2_k,
        )
