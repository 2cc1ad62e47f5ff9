"""When the pump runs as it does in the test. Flow meters rarely read zero with it off, and flushing is no test."""

import numpy as np

from heliofit.arrays import Array
from heliofit.data.channels import CHANNELS
from heliofit.data.log import Log
from heliofit.data.units import convert
from heliofit.errors import refusal
from heliofit.messages import Message, verbatim
from heliofit.readings.flow import capacity_rate, flow_channel
from heliofit.readings.rig import Filter, Rig

_MOST_SAMPLES = 5000
_WORKING_W_M2 = (150, 1300)
_FLUSHING = 4.0  # times the test's flow


def pump_filter(log: Log, area_m2: float, setup: Rig) -> tuple[Filter, list[Message]]:
    """From a tenth of the highest usual flow, up to that of flushing if there is any."""
    flow = flow_channel(log.channels)
    values, unit = log.channels[flow], CHANNELS[flow].unit
    known = values[np.isfinite(values)]
    usual = float(np.percentile(known, 99)) if len(known) else 0.0
    if usual <= 0:
        raise refusal(
            "flow-absent",
            "{channel} shows no flow",
            "Check the column, and the sign of the flow.",
            file=log.files[0],
            channel=flow,
        )
    some = np.arange(0, len(log), len(log) // _MOST_SAMPLES + 1)
    q = _heat(log, some, setup) / area_m2
    working = values[some][(q > _WORKING_W_M2[0]) & (q < _WORKING_W_M2[1])]
    own = float(np.median(working)) if len(working) else np.inf
    rule = Filter(
        min=float(f"{min(usual, 3 * own) / 10:.2g}"), unit=unit, settle_s=0 if log.time_s is None else 600
    )

    most, given = float(f"{_FLUSHING * own:.2g}"), setup.settings.filters.get(flow)
    high = np.flatnonzero(values > most)
    if not len(high) or log.time_s is None or (given and given.max is not None):
        return rule, []
    # A flow that is common belongs to the test. One that gives impossible heat is the meter's fault.
    heat = np.median(np.abs(np.nan_to_num(_heat(log, high, setup)))) / area_m2
    if np.mean(working > most) > 1 / 3 or heat > 1.5 * _WORKING_W_M2[1]:
        return rule, []
    shown = (given and given.unit) or log.units.get(flow) or unit
    note = Message.note(
        "flushing-left-out",
        "{count} readings have over {times:g} times the test's flow, first at {place}. They are taken for "
        "flushing, and left out.",
        "To fit them, give filters.{key} a max of {max:.2g}.",
        page="To fit them, give the flow's filter a highest value of {max:.2g}.",
        count=len(high),
        times=_FLUSHING,
        place=log.place(high[0]),
        key=verbatim(flow),
        max=1.1 * convert(float(values[high].max()), unit, shown),
    )
    return rule.model_copy(update={"max": most, "min": None if given else rule.min}), [note]


def _heat(log: Log, index: Array, setup: Rig) -> Array:
    some = {name: values[index] for name, values in log.channels.items()}
    with np.errstate(all="ignore"):
        return capacity_rate(some, setup) * (some["t_out"] - some["t_in"])
