"""Effective-variance weights: each row's uncertainty, from those of the readings that make it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from pydantic import Field

from heliofit.arrays import Array
from heliofit.errors import refusal
from heliofit.identify.problem import Problem
from heliofit.models.prepared import PreparedTest
from heliofit.settings import Settings


class RowUncertainty(Settings):
    """The standard uncertainty of a channel in one row: absolute, in its column's unit, and relative."""

    offset: float = Field(0.0, ge=0)
    gain: float = Field(0.0, ge=0, lt=1)


def effective_weights(
    prepared: PreparedTest, problem: Problem, theta: Array, table: Mapping[str, RowUncertainty]
) -> Array:
    """1/u(row), with u²(row) = Σ (∂residual/∂reading)²·u²(reading).

    Taking the derivative from the raw channels counts a reading once where it enters both sides, as
    the outlet temperature does.
    """
    variance = np.zeros(len(prepared))
    for name, entry in table.items():
        place = f"fit.row_uncertainty.{name}"
        channel = prepared.channel(name, place)
        for offset, gain in ((prepared.difference(channel, entry.offset), 0.0), (0.0, entry.gain)):
            sides = [
                replace(problem, rows=prepared.shifted({channel: (s * gain, s * offset)})) for s in (1, -1)
            ]
            up, down = (side.observed - side.predicted(theta)[0] for side in sides)
            variance += ((up - down) / 2) ** 2
    if not np.all(variance > 0):
        raise refusal(
            "row-uncertainty-missing",
            "effective-variance weights need an uncertainty for every row",
            "List the channels, as in row_uncertainty.t_out = {{ offset = 0.02 }}, or add [sensors].",
            place="[fit]",
            setting="fit.weights",
            page="Describe the instruments, or choose other “Weights”.",
            python='List the channels, as in row_uncertainty={{"t_out": {{"offset": 0.02}}}}.',
        )
    return 1 / np.sqrt(variance)
