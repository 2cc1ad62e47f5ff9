"""Air in °F passes for air in °C on a cool day, since a hot site can have such values."""

import numpy as np

from heliofit.arrays import Array
from heliofit.data.log import Log
from heliofit.messages import Message

_HOTTEST_C = 45.0  # for most of a test


def air_warnings(log: Log, used: Array) -> list[Message]:
    air = log.channels["t_amb"][used] if "t_amb" in log.channels else np.zeros(0)
    if not len(air := air[np.isfinite(air)]) or (usual_c := np.median(air)) <= _HOTTEST_C:
        return []
    return [
        Message.doubt(
            "air-too-hot",
            "The air is about {usual_c:.0f} °C during the test, hotter than nearly any site. In °F, that is "
            "{as_fahrenheit_c:.0f} °C.",
            "Check the unit and the column of t_amb, and that its sensor is shaded.",
            usual_c=usual_c,
            as_fahrenheit_c=(usual_c - 32) / 1.8,
        )
    ]
