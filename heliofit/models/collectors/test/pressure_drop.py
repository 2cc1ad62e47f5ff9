"""Δp = a·V̇ + b·V̇², from a table of flows."""

from pathlib import Path

import numpy as np

from heliofit.arrays import Array
from heliofit.data.options import ReadOptions
from heliofit.data.reader import read_log
from heliofit.data.side_tables import account_for_log
from heliofit.errors import refusal
from heliofit.messages import phrase
from heliofit.models.base import Exhibit


def pressure_drop(path: Path) -> list[Exhibit]:
    """The coefficients, and the curve beside the measurements. The file has the columns `vdot` and `dp`."""
    log = read_log([path], ReadOptions(), ["vdot", "dp"])
    whole = np.isfinite(log.channels["vdot"] + log.channels["dp"])
    account_for_log(path, log.noting(phrase("a value is missing"), ~whole))
    order = np.argsort(log.channels["vdot"][whole])
    flow, dp = 3600 * log.channels["vdot"][whole][order], log.channels["dp"][whole][order]
    if (flows := len(np.unique(flow[flow > 0]))) < 5:
        raise refusal(
            "pressure-flows-too-few",
            "too few flows: {flows}",
            "Measure at five or more.",
            file=path,
            flows=flows,
        )
    design = np.column_stack([flow, flow**2])
    gain = np.linalg.pinv(design)
    values = gain @ dp
    covariance = np.sum((dp - design @ values) ** 2) / (len(dp) - 2) * gain @ gain.T
    u = np.sqrt(np.diag(covariance))
    table = {phrase("Name"): ["a [Pa/(m³/h)]", "b [Pa/(m³/h)²]"], phrase("Value"): values, "u": u}
    note = phrase(
        "Δp = a·V̇ + b·V̇², from {used} of {rows} rows. u is from their scatter alone.",
        used=len(dp),
        rows=len(log),
    )
    curve: dict[str, Array] = {
        phrase("Flow [m³/h]"): flow,
        phrase("Measured"): dp,
        phrase("Model"): design @ values,
    }
    return [
        Exhibit(phrase("Pressure drop"), table, note=note),
        Exhibit(phrase("Pressure drop against flow"), curve, "Δp [Pa]"),
    ]
