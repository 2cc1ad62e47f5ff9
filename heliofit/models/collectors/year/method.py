"""Which method predicts a collector's year, and which other figures stand beside its answer."""

from heliofit.messages import Message
from heliofit.models.collectors.description import Description
from heliofit.models.collectors.year.fchart import beyond_fchart
from heliofit.models.water_heater import HOURLY_ONLY
from heliofit.models.year import OperatingConditions, YearPlan


def plan_year(collector: Description, use: OperatingConditions) -> YearPlan:
    """Decided once, at the best parameters, so that no trial of a budget changes the method."""
    use.require_method("a collector's prediction", "f-chart", "hourly")
    beyond, system, warnings = beyond_fchart(collector, use), use.system, []
    if use.method != "hourly" and not beyond:
        if unused := [name for name in HOURLY_ONLY if name in system.model_fields_set]:
            warnings.append(
                Message.note(
                    "fchart-ignores-settings",
                    "f-chart does not use these settings: {settings}.",
                    'Add method = "hourly" for them to count.',
                    page="Choose hourly under “Method” for them to count.",
                    settings=unused,
                )
            )
        return YearPlan({"method": "f-chart"}, {"hourly": {"method": "hourly"}}, warnings)
    if use.method != "hourly":
        warnings.append(
            Message.note(
                "fchart-not-applicable",
                "f-chart cannot describe this collector: {reason}. The year is simulated hour by hour instead.",
                "Check that this is as you expect.",
                reason=beyond,
            )
        )
    if system.mean_modifier:
        warnings.append(
            Message.note(
                "mean-modifier-not-used",
                "The hourly year takes the collector's own modifier, and does not use mean_modifier.",
                "Check that this is as you expect.",
            )
        )
    beside = {"mixed store": {"system": system.model_copy(update={"layers": 1})}} if system.layers > 1 else {}
    with_fchart = {
        "f-chart": {"method": "f-chart", "draws": OperatingConditions().draws, "parasitic": "2000-h"}
    }
    return YearPlan(
        {"method": "hourly"}, {**beside, **({} if beyond or use.heater else with_fchart)}, warnings
    )
