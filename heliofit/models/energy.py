"""How a model's rows add up to the energy that a check compares."""

from collections.abc import Sequence
from dataclasses import dataclass

from heliofit.arrays import Array
from heliofit.messages import Message


@dataclass(frozen=True)
class Energy:
    """The sum of the output times `weights` has the `unit`. Without a unit, only means of the output are shown."""

    weights: Array
    unit: str = ""
    notes: Sequence[Message] = ()  # on what that energy can and cannot show
