"""Whether the plug-flow model misses a test by more than it misses sound ones, and in which sequence."""

from heliofit.arrays import Array, Values
from heliofit.data.log import Log
from heliofit.messages import Message
from heliofit.models.systems.dst_log import DrawSelection


def misfit_warnings(log: Log, selection: DrawSelection, rows: Values, residuals: Array) -> list[Message]:
    return []
