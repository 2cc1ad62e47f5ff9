"""Whether each instrument's certificate is its own, and held on the days of the test."""

import datetime as dt
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress

from heliofit.analyses.rig import first_and_last
from heliofit.messages import Message, plain_name, verbatim
from heliofit.models.prepared import PreparedTest
from heliofit.study.extending import inherited_leftovers
from heliofit.study.opened import OpenStudy
from heliofit.uncertainty.sensors import Sensor

_DAY = r"\d{4}-\d\d-\d\d"


def certificate_warnings(opened: OpenStudy) -> Iterator[Message]:
    """The dates of [report] serve where the readings have none."""
    yield from (one.doubt() for one in inherited_leftovers(opened.layers))
    stated = days_in(opened.study.report.tested or "")
    if opened.prepared:
        yield from _against(opened.sensors, _days(opened.prepared) or stated)
    if checked := opened.checked:
        yield from _against(checked.sensors, _days(checked.prepared) or ([] if opened.prepared else stated))


def days_in(text: str) -> list[str]:
    """None unless every figure is part of a whole date: in "2024-05-01 to 05-21", the last day would be lost."""
    days = re.findall(_DAY, text)
    with suppress(ValueError):
        if not re.search(r"\d", re.sub(_DAY, "", text)):
            return [dt.date.fromisoformat(day).isoformat() for day in days]
    return []


def _days(test: PreparedTest) -> list[str]:
    return [time[:10] for time in first_and_last(test) if time]


def _against(sensors: Mapping[str, Sensor], days: list[str]) -> Iterator[Message]:
    """Dates are ISO texts, which sort as the days do."""
    if not days:
        if dated := [plain_name(name) for name, one in sensors.items() if one.expires]:
            yield Message.doubt(
                "certificate-dates-unchecked",
                "The validity of these certificates was not checked against the dates of the test: {sensors}.",
                'Give both dates in full under [report], as in tested = "2024-05-01 to 2024-05-20".',
                page="Give the “Dates of test” in full, as in 2024-05-01 to 2024-05-20.",
                sensors=dated,
            )
        return
    first, last = min(days), max(days)
    for name, sensor in sensors.items():
        if sensor.expires and sensor.expires < last:
            yield Message.doubt(
                "certificate-expired",
                "The certificate for {sensor} expired on {expires}, and the test ran until {last}.",
                "Have the instrument calibrated, and allow for the drift that is found. If a newer certificate "
                "held, give its figures and dates.",
                sensor=plain_name(name),
                expires=verbatim(sensor.expires),
                last=verbatim(last),
            )
        elif sensor.calibrated and sensor.calibrated > first:
            yield Message.lack(
                "certificate-after-test",
                "The instrument for {sensor} was calibrated on {calibrated}, after the test began on {first}.",
                "Give the certificate that held at the test, if there is one.",
                sensor=plain_name(name),
                calibrated=verbatim(sensor.calibrated),
                first=verbatim(first),
            )
