"""Whether the plug-flow model misses a test by more than it misses sound ones, and in which sequence."""

from collections.abc import Iterator

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.data.log import Log
from heliofit.messages import Message, phrase, verbatim
from heliofit.models.systems.dst_log import DrawSelection, gaussian_filter
from heliofit.physics.calendar import DAY_S

_FILTER_S = 4 * 3600.0  # the limits hold for the standard's filter, whichever the fit has
# Half as much again as the worst of the simulated heaters that set them. Wind and sky act on a store's loss, which
# the model takes as constant, so the limit grows with the share of its heat that the store loses in a day.
_LEAST_LIMIT, _LIMIT_PER_LOSS, _MOST_LIMIT = 0.06, 0.19, 0.2


def misfits(selection: DrawSelection, rows: Values, residuals: Array) -> dict[int, float]:
    """By sequence: its filtered residuals' root mean square, over that of the whole test's filtered load power."""
    assert selection.time_s is not None
    sequence = _sequence_of_rows(selection)
    smoother = gaussian_filter(selection.time_s, rows["seconds"], sequence, _FILTER_S)
    squares, whole = (smoother @ residuals) ** 2, np.mean((smoother @ rows["p_load"]) ** 2)
    return {
        number: float(np.sqrt(squares[smoother[:, sequence == number].any(axis=1)].mean() / whole))
        for number in np.unique(sequence).tolist()
    }


def misfit_limit(p: Values) -> float:
    daily_loss = float(p["us"][0, 0] * DAY_S / (p["cs"][0, 0] * 1e6))
    return min(max(_LEAST_LIMIT, _LIMIT_PER_LOSS * daily_loss), _MOST_LIMIT)


def misfit_warnings(
    p: Values, log: Log, selection: DrawSelection, rows: Values, residuals: Array
) -> Iterator[Message]:
    limit, found = misfit_limit(p), misfits(selection, rows, residuals)
    for number in sorted((number for number in found if found[number] > limit), key=lambda n: -found[n]):
        readings, own = (
            selection.history[selection.sequence == number],
            _sequence_of_rows(selection) == number,
        )
        seconds = rows["seconds"][own]
        sequence = phrase(
            "the sequence in {files}, from {first} to {last}",
            files=[log.file(index) for index in np.unique(log.file_index[readings]).tolist()],
            first=verbatim(log.time(readings[0])),
            last=verbatim(log.time(readings[-1])),
        )
        yield Message.doubt(
            "sequence-misfit",
            "The model misses {sequence} by {percent:.0f} % of the load power. Sound tests of such a store stay "
            "under {limit_percent:.0f} %. Its draws gave {measured_mj:.1f} MJ, and the model gives {modelled_mj:.1f}.",
            "Check that sequence for a shaded or dirty pyranometer, a wrong flow, a heater at work or a stopped "
            "pump. The fit spreads a fault over the sequences, so check the others too. Repeat the one at fault.",
            sequence=sequence,
            percent=100 * found[number],
            limit_percent=100 * limit,
            measured_mj=rows["p_load"][own] @ seconds / 1e6,
            modelled_mj=(rows["p_load"] - residuals)[own] @ seconds / 1e6,
        )


def _sequence_of_rows(selection: DrawSelection) -> Array:
    return selection.sequence[np.searchsorted(selection.history, selection.index[selection.starts])]
