"""[data]: the set-up, and everything that was done to the readings before the fit."""

import numpy as np

from heliofit.analyses.outcome import Outcome
from heliofit.arrays import Array
from heliofit.data.channels import CHANNELS, SHOWN_UNITS
from heliofit.data.log import Log
from heliofit.data.units import convert
from heliofit.messages import phrase
from heliofit.models.collectors.test.estimates import SKY, SPLIT
from heliofit.models.collectors.test.tracker import tracker_description
from heliofit.models.prepared import PreparedTest
from heliofit.readings.exclusions import ExcludedSpan, excluded_spans
from heliofit.readings.faulty_sensors import difference_unit, disagreements
from heliofit.readings.flow import FLOW
from heliofit.results.records import Column, RigRecord, SpanRecord, TwinRecord, short
from heliofit.study.opened import OpenStudy

_ESTIMATES = {
    SPLIT: ("gd", phrase("Estimated from global irradiance, by the correlation of Erbs.")),
    SKY: (
        "el",
        phrase("Estimated from the dew point, after Berdahl and Martin, with clouds from the sunshine."),
    ),
    "band_factor": ("dhi", phrase("Corrected for the shadow band, after Drummond.")),
}


def analyse(opened: OpenStudy) -> Outcome[RigRecord | None]:
    return Outcome(None if opened.prepared is None else rig_record(opened.prepared))


def rig_record(prepared: PreparedTest) -> RigRecord:
    log, selection = prepared.log, prepared.selection
    settings, (first, last) = selection.setup.settings, first_and_last(prepared)
    corrections = [
        *log.corrections,
        *(entry for name, entry in _ESTIMATES.items() if name in selection.extra),
    ]
    order = list(dict.fromkeys(channel for channel, _ in corrections))
    return RigRecord(
        first=first,
        last=last,
        fluid=settings.fluid.described if set(FLOW) & set(log.channels) else None,
        tracker=tracker_description(settings.site, log),
        corrections=sorted(corrections, key=lambda entry: order.index(entry[0])),
        excluded=[_span(log, span) for span in excluded_spans(log, settings) if len(span.readings)],
        conditions=[
            _range(name, log.channels[name][selection.index])
            for name in ("g", "h", "t_amb", "t_in", *FLOW, "wind")
            if name in log.channels and np.isfinite(log.channels[name][selection.index]).any()
        ],
        twins=[
            TwinRecord(**entry._asdict(), unit=difference_unit(entry.channel))
            for entry in disagreements(log, selection.index)
        ],
    )


def first_and_last(test: PreparedTest) -> tuple[str | None, str | None]:
    """The times of the readings that were used, if they have dates."""
    log, used = test.log, test.selection.used
    if not log.dated:
        return None, None
    ends = used[[0, -1]]
    if log.clock_s is not None and len(
        known := used[np.isfinite(log.clock_s[used])]
    ):  # a day may lack its date
        ends = known[[log.clock_s[known].argmin(), log.clock_s[known].argmax()]]
    return log.time(ends[0]), log.time(ends[1])


def _range(name: str, values: Array) -> Column:
    unit = SHOWN_UNITS.get(name, CHANNELS[name].unit)
    ends = convert(np.nanquantile(values, [0, 0.5, 1]), CHANNELS[name].unit, unit)
    return Column(name=name, unit=unit, values=short(ends))


def _span(log: Log, span: ExcludedSpan) -> SpanRecord:
    is_dated = log.dated and log.time_s is not None
    first, last = ((log.time(end) if is_dated else None) or log.place(end) for end in span.readings[[0, -1]])
    return SpanRecord(first=first, last=last, readings=len(span.readings), reason=span.reason)
