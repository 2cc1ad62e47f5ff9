"""Which method predicts a collector's year, and which other figures stand beside its answer."""

from heliofit.messages import Message, Phrase, phrase
from heliofit.models.collectors.description import Description
from heliofit.models.collectors.year.fchart import beyond_fchart, settings_beyond_fchart
from heliofit.models.water_heater import HOURLY_ONLY
from heliofit.models.year import OperatingConditions, YearPlan


def plan_year(collector: Description, use: OperatingConditions) -> YearPlan:
    """Decided once, at the best parameters, so that no trial of a budget changes the method."""
    use.require_method(phrase("a collector's prediction"), "f-chart", "hourly")
    beyond, unfollowed = beyond_fchart(collector, use), settings_beyond_fchart(use)
    # Released studies of collectors that feel the weather have such settings, and no method.
    is_hourly = use.method == "hourly" or beyond or (unfollowed and not use.method and collector.feels())
    if not is_hourly:
        rival = None if use.method else "hourly"
        return YearPlan({"method": "f-chart"}, {"hourly": {"method": "hourly"}}, _unused(use), rival)
    system, warnings = use.system, [_stepped_in(use, beyond)] if beyond and use.method != "hourly" else []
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
    rival = None if use.method or unfollowed else "f-chart"
    return YearPlan(
        {"method": "hourly"}, {**beside, **({} if beyond or use.heater else with_fchart)}, warnings, rival
    )


def _unused(use: OperatingConditions) -> list[Message]:
    unused = [name for name in HOURLY_ONLY if name in use.system.model_fields_set]
    if not unused:
        return []
    return [
        Message.note(
            "fchart-ignores-settings",
            "f-chart does not use these settings: {settings}.",
            'Add method = "hourly" for them to count.',
            page="Choose “Hour by hour” under “Method” for them to count.",
            settings=unused,
        )
    ]


def _stepped_in(use: OperatingConditions, reason: Phrase) -> Message:
    if use.method:
        return Message.doubt(
            "fchart-replaced",
            "f-chart was asked for, but it cannot describe this collector: {reason}. The year is simulated hour by "
            "hour instead.",
            'Use method = "hourly" under [predict].',
            page="Choose “Hour by hour” under “Method”.",
            python='Use method="hourly".',
            reason=reason,
        )
    return Message.note(
        "fchart-not-applicable",
        "f-chart cannot describe this collector: {reason}. The year is simulated hour by hour instead.",
        "Check that this is as you expect.",
        reason=reason,
    )
