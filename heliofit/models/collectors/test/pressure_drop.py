"""Δp = a·V̇ + b·V̇², from a table of flows."""

from pathlib import Path

import numpy as np

from heliofit.data.options import ReadOptions
from heliofit.data.reader import read_log
from heliofit.errors import InputError
from heliofit.models.base import Exhibit


def pressure_drop(path: Path) -> list[Exhibit]:
    """The coefficients, and the curve beside the measurements. The file has the columns `vdot` and `dp`."""
    log = read_log([path], ReadOptions(), ["vdot", "dp"])
    whole = np.isfinite(log.channels["vdot"] + log.channels["dp"])
    order = np.argsort(log.channels["vdot"][whole])
    flow, dp = 3600 * log.channels["vdot"][whole][order], log.channels["dp"][whole][order]
    if len(np.unique(flow[flow > 0])) < 5:
        raise InputError(f"too few flows: {len(np.unique(flow[flow > 0]))}", "Measure at five or more.", path)
    design = np.column_stack([flow, flow**2])
    gain = np.linalg.pinv(design)
    values = gain @ dp
    covariance = np.sum((dp - design @ values) ** 2) / (len(dp) - 2) * gain @ gain.T
    u = np.sqrt(np.diag(covariance))
    table = {"Name": ["a [Pa/(m³/h)]", "b [Pa/(m³/h)²]"], "Value": values, "u": u}
    note = f"Δp = a·V̇ + b·V̇², from {len(dp)} of {len(log)} rows. u is from their scatter alone."
    curve = {"Flow [m³/h]": flow, "Measured": dp, "Model": design @ values}
    return [
        Exhibit("Pressure drop", table, note=note),
        Exhibit("Pressure drop against flow", curve, "Δp [Pa]"),
    ]
