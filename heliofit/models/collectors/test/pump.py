"""When the pump runs. Flow meters rarely read zero with the pump off."""

import numpy as np

from heliofit.data.channels import CHANNELS
from heliofit.data.log import Log
from heliofit.errors import refusal
from heliofit.readings.flow import capacity_rate, flow_channel
from heliofit.readings.rig import Filter, Rig

_MOST_SAMPLES = 5000


def pump_filter(log: Log, area_m2: float, setup: Rig) -> Filter:
    """A tenth of the highest usual flow."""
    flow = flow_channel(log.channels)
    values = log.channels[flow][np.isfinite(log.channels[flow])]
    usual = float(np.percentile(values, 99)) if len(values) else 0.0
    if usual <= 0:
        raise refusal(
            "flow-absent",
            "{channel} shows no flow",
            "Check the column, and the sign of the flow.",
            file=log.files[0],
            channel=flow,
        )
    # Flushing has a far higher flow than the test.
    usual = min(usual, 3 * _working_flow(log, area_m2, setup))
    settle_s = 0 if log.time_s is None else 600
    return Filter(min=float(f"{usual / 10:.2g}"), unit=CHANNELS[flow].unit, settle_s=settle_s)


def _working_flow(log: Log, area_m2: float, setup: Rig) -> float:
    """The median flow while the collector gives as much heat as one can in the sun; infinite if it never does."""
    some = {name: values[:: len(log) // _MOST_SAMPLES + 1] for name, values in log.channels.items()}
    with np.errstate(all="ignore"):
        q = capacity_rate(some, setup) * (some["t_out"] - some["t_in"]) / area_m2
    working = (q > 150) & (q < 1300)
    return float(np.median(some[flow_channel(some)][working])) if working.any() else np.inf
