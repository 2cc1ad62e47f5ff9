"""From the log of a system test to steps for the plug-flow store, and to rows: the pieces of each draw."""

from dataclasses import dataclass

import numpy as np

from heliofit.arrays import Array, Values, runs
from heliofit.data.log import Log
from heliofit.errors import refusal
from heliofit.messages import Message, phrase
from heliofit.physics import plugflow
from heliofit.readings.exclusions import EXCLUDED, excluded_mask
from heliofit.readings.flow import FLOW, capacity_rate, drawing_mask, mass_flow, reading_durations
from heliofit.readings.rig import Rig
from heliofit.readings.selection import Selection, Tally

_BREAK_S = 2 * 3600.0  # a longer gap ends a sequence, for the store's history is lost
_IDLE_STEP_S, _DRAW_STEP_S = 300.0, 30.0  # longer means would hide the clouds that stop the pump
_ROW_VOLUMES = 0.3
_MOST_ROWS = 3000  # over a year of testing; the filter is a full matrix
_CONDITIONING_VOLUMES = 2.0  # of the nominal three; enough to recognise one


@dataclass(frozen=True, kw_only=True)
class DrawSelection(Selection):
    """`index` holds the readings of the fitted draws. The other arrays run over `history`: all that drive the model."""

    history: Array
    seconds: Array  # that each reading stands for
    draw_seconds: Array  # of those, with water flowing
    volumes: Array  # drawn, in store volumes
    sequence: Array
    step_starts: Array
    bins: Array  # by step: its row, or one past the last row
    excluded: Array

    @property
    def used(self) -> Array:
        return self.history[~self.excluded]


def select_draws(
    log: Log, setup: Rig, volume_l: float, filter_h: float | None, needed: Values | None = None
) -> DrawSelection:
    """`needed` marks, for a channel that may be blank elsewhere, the readings that must have it."""
    settings = setup.settings
    for name in ("filters", "average_s", "exclude_rows"):
        if getattr(settings, name):
            raise refusal(
                "history-interrupted",
                "a system test needs its whole history",
                "Remove it. A span under exclude is not fitted, and still drives the model.",
                place=f"data.{name}",
                page="Remove it. A span that is left out under “Readings” is not fitted, and still drives the "
                "model.",
            )
    assert log.time_s is not None
    counted, excluded = bool(log.counted & set(FLOW)), excluded_mask(log, settings)
    drawing = drawing_mask(log.channels, counted)
    needed = {**(needed or {}), "t_in": drawing, "t_out": drawing & ~excluded}
    tally = Tally(log)
    for name, values in log.channels.items():
        if name != "p_aux" or np.isfinite(values).any():
            tally.remove_missing(name, np.isnan(values) & needed.get(name, True))
    history = np.flatnonzero(tally.keep)
    time_s, drawing = log.time_s[history], drawing[history]
    if not drawing.any():
        raise refusal(
            "draws-missing", "no water is drawn in these data", "Check the flow column.", file=log.files[0]
        )

    kg_s = np.nan_to_num(mass_flow({name: values[history] for name, values in log.channels.items()}, setup))
    sequence = _sequences(time_s, log.file_index[history], drawing * kg_s / volume_l)
    seconds, draw_seconds, notes = reading_durations(time_s, sequence, drawing, settings.stamp, counted)
    volumes = kg_s * draw_seconds / volume_l
    if (trickle := np.sum(kg_s * seconds * ~drawing) / volume_l) > 0.02 * volumes.sum():
        notes.append(
            Message.note(
                "trickle-ignored",
                "Flows under 2 % of the draw rate are taken as none. They add up to {mass_kg:.0f} kg.",
                "Check that this is as you expect.",
                mass_kg=trickle * volume_l,
            )
        )

    row = _rows(volumes, drawing, sequence)
    for reason, which in (
        (phrase("no draw: these only drive the model"), history[~drawing]),
        (phrase("first conditioning of a sequence"), history[row < 0]),
    ):
        tally.remove(reason, which, always_listed=True, used_as=reason)
    tally.remove(EXCLUDED, excluded, used_as=phrase("in an excluded span: these only drive the model"))
    row[excluded[history]] = -1
    row[row >= 0] = np.unique(row[row >= 0], return_inverse=True)[1]
    index, kept = history[row >= 0], row[row >= 0]
    if not len(index):
        raise refusal(
            "draws-missing",
            "no draw follows the conditioning of {volumes:g} store volumes or more",
            "Check volume_l and the unit of the flow, or add test days.",
            file=log.files[0],
            page="Check “Store volume” and the unit of the flow, or add test days.",
            volumes=_CONDITIONING_VOLUMES,
        )
    if filter_h is not None and kept[-1] >= _MOST_ROWS:
        raise refusal(
            "draws-too-many",
            "the draws make {rows} rows, and the limit is {most}",
            "Check the unit of the flow and volume_l, or fit a shorter period.",
            file=log.files[0],
            page="Check the unit of the flow and “Store volume”, or fit a shorter period.",
            rows=int(kept[-1]) + 1,
            most=_MOST_ROWS,
        )
    starts = np.flatnonzero(np.diff(kept, prepend=-1))

    # Readings are merged into steps; a step never spans two rows, or a draw and a pause.
    edge = (
        (np.diff(row, prepend=-2) != 0)
        | (np.diff(sequence, prepend=-1) != 0)
        | np.diff(drawing, prepend=False)
    )
    ends_s = np.cumsum(seconds)
    since_edge_s = ends_s - np.maximum.accumulate(np.where(edge, ends_s - seconds, 0))
    slot = (since_edge_s - 0.5) // np.where(drawing, _DRAW_STEP_S, _IDLE_STEP_S)
    step_starts = np.flatnonzero(edge | (np.diff(slot, prepend=-1) != 0))

    row_s = np.add.reduceat(draw_seconds[row >= 0], starts)
    row_time_s = np.add.reduceat((time_s * draw_seconds)[row >= 0], starts) / row_s
    return DrawSelection(
        setup,
        index,
        starts,
        row_time_s,
        tally,
        smoother=None
        if filter_h is None
        else gaussian_filter(row_time_s, row_s, sequence[row >= 0][starts], filter_h * 3600),
        history=history,
        seconds=seconds,
        draw_seconds=draw_seconds,
        volumes=volumes,
        sequence=sequence,
        step_starts=step_starts,
        bins=np.where(row < 0, len(starts), row)[step_starts],
        notes=notes,
        excluded=excluded[history],
    )


def _sequences(time_s: Array, file: Array, volumes_per_s: Array) -> Array:
    """A sequence begins after a break, or with a file that starts by conditioning the store."""
    new = np.diff(time_s, prepend=-np.inf) > _BREAK_S
    flow_volumes = volumes_per_s * np.minimum(np.gradient(time_s), 600) if len(time_s) > 1 else volumes_per_s
    for first in np.unique(file, return_index=True)[1]:
        early = (time_s >= time_s[first]) & (time_s < time_s[first] + 4 * 3600)
        new[first] |= flow_volumes[early].sum() >= _CONDITIONING_VOLUMES
    return np.cumsum(new) - 1


def _rows(volumes: Array, drawing: Array, sequence: Array) -> Array:
    """Each reading's row; −1 outside draws, and until a sequence's conditioning is over."""
    piece = np.full(len(volumes), -1)
    pieces = 0
    for number in range(sequence[-1] + 1):
        drawn = 0.0
        for first, past in zip(*runs(drawing & (sequence == number)), strict=True):
            part = volumes[first:past]
            if drawn >= _CONDITIONING_VOLUMES:
                count = int(np.ceil(part.sum() / _ROW_VOLUMES))
                piece[first:past] = pieces + ((np.cumsum(part) - part / 2) / part.sum() * count).astype(int)
                pieces += count
            drawn += part.sum()
    piece[piece >= 0] = np.unique(piece[piece >= 0], return_inverse=True)[1]
    return piece


def gaussian_filter(time_s: Array, seconds: Array, sequence: Array, sigma_s: float) -> Array:
    """The matrix that takes the rows' load power to its filtered values, every half width through each sequence."""
    if not sigma_s:
        return np.diag(seconds / seconds.mean())
    blocks = []
    for number in np.unique(sequence):
        own = sequence == number
        grid_s = np.arange(time_s[own][0] - 3 * sigma_s, time_s[own][-1] + 3 * sigma_s, sigma_s / 2)
        distance = (grid_s[:, None] - time_s) / sigma_s
        blocks.append((own * np.exp(-(distance**2) / 2))[np.abs(distance[:, own]).min(axis=1) <= 3])
    return np.vstack(blocks) * seconds / (sigma_s * np.sqrt(2 * np.pi))


def draw_rows(
    readings: Values, t_store_amb: Array | float, selection: DrawSelection, heater: bool
) -> dict[str, Array]:
    """The rows, together with the steps that the model needs to predict them."""
    history, first, drawing = selection.history, selection.step_starts, selection.draw_seconds > 0
    draws = {name: values[history[drawing]] for name, values in readings.items()}
    # Where an excluded outlet is missing or broken, it must not reach the heat capacity of the draw.
    is_sound = ~selection.excluded[drawing] | ((draws["t_out"] > 0) & (draws["t_out"] < 100))
    draws["t_out"] = np.where(is_sound, draws["t_out"], draws["t_in"])
    capacity_j_k, t_in, t_out = (np.zeros(len(history)) for _ in range(3))
    capacity_j_k[drawing] = capacity_rate(draws, selection.setup) * selection.draw_seconds[drawing]
    t_in[drawing], t_out[drawing] = draws["t_in"], draws["t_out"]

    steps = np.zeros((len(first), 8))
    steps[:, plugflow.DT_S] = np.add.reduceat(selection.seconds, first)
    columns = {
        plugflow.G: readings["g"],
        plugflow.T_AMB: readings["t_amb"],
        plugflow.T_STORE_AMB: t_store_amb,
    }
    columns |= {
        plugflow.WIND: readings.get("wind", 0.0),
        plugflow.HEATER_W: readings["p_aux"] if heater else 0.0,
    }
    for column, values in columns.items():
        kept = values[history] if isinstance(values, np.ndarray) else values
        steps[:, column] = np.add.reduceat(kept * selection.seconds, first) / steps[:, plugflow.DT_S]
    drawn_j_k = np.add.reduceat(capacity_j_k, first)
    steps[:, plugflow.T_IN] = np.add.reduceat(capacity_j_k * t_in, first) / np.where(drawn_j_k, drawn_j_k, 1)
    # A store starts at the temperature of its first water out; the conditioning then makes that matter little.
    numbers, begins = np.unique(selection.sequence[first], return_index=True)
    first_draws = np.minimum(np.searchsorted(selection.sequence[drawing], numbers), drawing.sum() - 1)
    steps[:, plugflow.T_RESET] = np.nan
    steps[begins, plugflow.T_RESET] = t_out[drawing][first_draws]

    def by_row(values: Array) -> Array:
        return np.bincount(selection.bins, np.add.reduceat(values, first))[: len(selection.starts)]

    seconds, row_j_k = by_row(selection.draw_seconds), by_row(capacity_j_k)
    rise = by_row(capacity_j_k * (t_out - t_in)) / row_j_k
    so_far = np.cumsum(selection.volumes)
    so_far -= np.maximum.accumulate(np.where(drawing, 0, so_far))
    return {
        "p_load": row_j_k * rise / seconds,
        "t_out - t_in": rise,
        "drawn so far": by_row(so_far * selection.draw_seconds) / seconds,
        "seconds": seconds,
        # Errors of temperature scale with the flow; those of flow and sun also with the rise.
        "noise_scale": row_j_k / seconds,
        "noise_growth": row_j_k / seconds * rise / np.sqrt(np.mean(rise**2)),
        "steps": steps,
        "drawn_j_k": drawn_j_k[:, None],
        "bins": selection.bins,
    }
