"""Which method predicts a collector's year, and which other figures stand beside its answer."""

from typing import TYPE_CHECKING

from heliofit.arrays import Values
from heliofit.models.collectors.year.fchart import beyond_fchart
from heliofit.models.water_heater import HOURLY_ONLY
from heliofit.models.year import OperatingConditions, YearPlan

if TYPE_CHECKING:
    from heliofit.models.collectors.base import Collector


def plan_year(model: "Collector", p: Values, use: OperatingConditions) -> YearPlan:
    """Decided once, at the best parameters, so that no trial of a budget changes the method."""
    beyond, system, warnings = beyond_fchart(model, p, use), use.system, []
    if use.method != "hourly" and not beyond:
        if unused := [name for name in HOURLY_ONLY if name in system.model_fields_set]:
            warnings.append(
                f'f-chart does not use these settings: {", ".join(unused)}. Add method = "hourly" for them to count.'
            )
        return YearPlan({"method": "f-chart"}, {"hourly": {"method": "hourly"}}, warnings)
    if use.method != "hourly":
        warnings.append(
            f"f-chart cannot describe this collector: {beyond}. The year is simulated hour by hour instead."
        )
    if system.mean_modifier:
        warnings.append("The hourly year takes the collector's own modifier, and does not use mean_modifier.")
    beside = {"mixed store": {"system": system.model_copy(update={"layers": 1})}} if system.layers > 1 else {}
    with_fchart = {
        "f-chart": {"method": "f-chart", "draws": OperatingConditions().draws, "parasitic": "2000-h"}
    }
    return YearPlan(
        {"method": "hourly"}, {**beside, **({} if beyond or use.heater else with_fchart)}, warnings
    )
