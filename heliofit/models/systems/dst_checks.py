"""Whether a dynamic system test holds the sequences that its parameters need."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from heliofit.arrays import Array, Values, runs
from heliofit.data.log import Log
from heliofit.errors import refusal
from heliofit.messages import Message, phrase
from heliofit.models.base import Exhibit, Suspect
from heliofit.models.systems.dst_log import DrawSelection
from heliofit.models.systems.settings import ADD_MEASUREMENTS
from heliofit.physics.calendar import DAY_S
from heliofit.readings.flow import fluid_warnings

VALID_DAY_MJ_M2 = 12.0
_SHADED_DAY_MJ_M2 = 3.0
_DAYS_OF_EACH, _AUX_DAYS, _STORE_PAUSE_H = 3, 4, 36.0


@dataclass(frozen=True)
class Found:
    """What the sequences hold."""

    a_days: int
    b_days: int
    aux_days: int
    pause_h: float  # the longest time for which a warm store stood shaded, without draws
    unconditioned: int  # sequences that do not start by flushing the store
    unfinished: int  # or do not end so


def find_sequences(log: Log, selection: DrawSelection) -> Found:
    assert log.time_s is not None
    read = {name: values[selection.history] for name, values in log.channels.items()}
    time_s, seconds, volumes = log.time_s[selection.history], selection.seconds, selection.volumes
    sun_mj = read["g"] * seconds / 1e6
    heater_j = np.nan_to_num(read.get("p_aux", 0.0) * seconds)
    a_days = b_days = aux_days = unconditioned = unfinished = 0
    pause_h = 0.0
    for number in np.unique(selection.sequence):
        own = np.flatnonzero(selection.sequence == number)
        draws = [own[first:past] for first, past in zip(*runs(volumes[own] > 0), strict=True)]
        if not draws:
            continue
        unconditioned += volumes[draws[0]].sum() < 2
        unfinished += volumes[draws[-1]].sum() < 2
        small = [draw for draw in draws if volumes[draw].sum() < 1]
        day, hot_days = _days(time_s, sun_mj, own), []
        for today in np.unique(day[own]):
            hours, drawn = (
                own[day[own] == today],
                [volumes[draw].sum() for draw in small if day[draw[0]] == today],
            )
            valid, heated = sun_mj[hours].sum() > VALID_DAY_MJ_M2, heater_j[hours].sum() > 1e6
            valid &= volumes[hours] @ selection.excluded[hours] <= volumes[hours].sum() / 2
            is_a = len(drawn) >= 6 and sum(drawn) >= 1.1
            a_days += valid and is_a and not heated
            if valid and not is_a and not heated:
                hot_days.append(today)
            aux_days += heated and sun_mj[hours].sum() < _SHADED_DAY_MJ_M2
        for before, after in pairwise(draws):
            idle = np.arange(before[-1] + 1, after[0])
            # From the last moment after which hardly any sun fell and the heater stayed off.
            to_come = np.cumsum((sun_mj[idle] / _SHADED_DAY_MJ_M2 + heater_j[idle] / 1e6)[::-1])[::-1]
            if np.any(read["t_out"][after] - read["t_in"][after] > 3):
                shaded_h = seconds[idle][to_come < 1].sum() / 3600
                pause_h = max(pause_h, shaded_h)
                if shaded_h >= _STORE_PAUSE_H:  # the two days that charge the store belong to S-store
                    charging = [today for today in hot_days if today <= day[idle[-1]]][-2:]
                    hot_days = [today for today in hot_days if today not in charging]
        b_days += len(hot_days)
    return Found(int(a_days), int(b_days), int(aux_days), pause_h, int(unconditioned), int(unfinished))


def _days(time_s: Array, sun_mj: Array, own: Array) -> Array:
    """Days that part at solar midnight, found from the irradiance; failing that, 6 h before the first reading."""
    phase = np.sum(sun_mj * np.exp(2j * np.pi * time_s / DAY_S))
    noon_s = np.angle(phase) / (2 * np.pi) * DAY_S if abs(phase) > 1 else time_s[own[0]] + 6 * 3600
    return np.floor((time_s - noon_s) / DAY_S + 0.5)


def sequence_table(log: Log, selection: DrawSelection, heater: bool) -> Exhibit:
    done = find_sequences(log, selection)
    rows = [
        (phrase("S-sol, valid A days"), done.a_days, _DAYS_OF_EACH),
        (phrase("S-sol, valid B days"), done.b_days, _DAYS_OF_EACH),
        (phrase("S-store, hours shaded without draws"), round(done.pause_h), _STORE_PAUSE_H),
        *([(phrase("S-aux, days"), done.aux_days, _AUX_DAYS)] if heater else []),
    ]
    return Exhibit(
        phrase("Test sequences"),
        dict(zip((phrase("Part"), phrase("Found"), phrase("Needed")), zip(*rows, strict=True), strict=True)),
        note=phrase(
            "Any sunny day with few draws or none counts as a B day, but for the first two of S-store."
        ),
    )


def check_sequences(
    log: Log, selection: DrawSelection, rows: Values, volume_l: float, heater: bool
) -> list[str | Suspect]:
    """Refuses data that no system can give, and says what is missing."""
    if np.sum(rows["p_load"] * rows["seconds"]) <= 0:
        raise refusal(
            "temperatures-swapped",
            "the water leaves colder than it enters",
            "Inlet and outlet seem swapped: check the columns t_in and t_out.",
            file=log.files[0],
        )
    flow_l_min = 60 * volume_l * selection.volumes.sum() / selection.draw_seconds.sum()
    if selection.volumes.sum() / (selection.seconds.sum() / DAY_S) > 25:
        raise refusal(
            "draws-too-large",
            "the draws run at {flow_l_min:.0f} l/min, and empty the store over 25 times a day",
            "Check the unit of the flow, and volume_l.",
            file=log.files[0],
            page="Check the unit of the flow, and “Store volume”.",
            flow_l_min=flow_l_min,
        )
    drawn = selection.take(log.channels)
    return [*fluid_warnings(drawn, selection.setup), *_lacks(find_sequences(log, selection), heater)]


def check_notes(log: Log, selection: DrawSelection, rows: Values) -> Iterator[Message]:
    """What an installed system's log leaves open."""
    if unconditioned := find_sequences(log, selection).unconditioned:
        yield Message.note(
            "store-state-assumed",
            "The store's state is not known where the log begins, or goes on after a break ({times} times). It is "
            "taken as uniform, at the first outlet temperature, and draws count once two volumes have passed.",
            times=unconditioned,
        )
    heater_j = (
        np.nansum(log.channels["p_aux"][selection.history] * selection.seconds)
        if "p_aux" in log.channels
        else 0
    )
    if (share := heater_j / (rows["p_load"] @ rows["seconds"])) > 0.2:
        yield Message.doubt(
            "check-includes-heater",
            "The heater's energy is {share:.0%} of that drawn, and counts in the ratio. A loss of solar gain is "
            "larger than the ratio shows.",
            "Check a period with the heater off, or lower the tolerance.",
            share=share,
        )


def _lacks(done: Found, heater: bool) -> Iterator[Message]:
    if done.a_days < _DAYS_OF_EACH:
        yield Message.lack(
            "a-days-too-few",
            "S-sol has {days} of {needed} valid A days (frequent draws, over {least_mj_m2:g} MJ/m²). They "
            "determine ac.",
            ADD_MEASUREMENTS,
            days=done.a_days,
            needed=_DAYS_OF_EACH,
            least_mj_m2=VALID_DAY_MJ_M2,
        )
    if done.b_days < _DAYS_OF_EACH:
        yield Message.lack(
            "b-days-too-few",
            "S-sol has {days} of {needed} valid B days (a hot store, over {least_mj_m2:g} MJ/m²). They "
            "determine uc.",
            ADD_MEASUREMENTS,
            days=done.b_days,
            needed=_DAYS_OF_EACH,
            least_mj_m2=VALID_DAY_MJ_M2,
        )
    if done.pause_h < _STORE_PAUSE_H:
        yield Message.lack(
            "store-sequence-missing",
            "S-store is missing: the warm store stood shaded without draws for {pause_h:.0f} h at most, not "
            "{needed_h:g} h. That sequence is what tells the store's loss us from the collector's loss uc.",
            ADD_MEASUREMENTS,
            pause_h=done.pause_h,
            needed_h=_STORE_PAUSE_H,
        )
    if heater and done.aux_days < _AUX_DAYS:
        yield Message.lack(
            "heater-days-too-few",
            "S-aux has {days} of {needed} shaded days with the heater on. They determine faux.",
            ADD_MEASUREMENTS,
            days=done.aux_days,
            needed=_AUX_DAYS,
        )
    if done.unconditioned:
        yield Message.lack(
            "sequence-unconditioned",
            "{sequences} sequences do not begin by drawing three store volumes. Their draws are left out "
            "until two volumes have passed.",
            ADD_MEASUREMENTS,
            sequences=done.unconditioned,
        )
    if done.unfinished:
        yield Message.lack(
            "sequence-unfinished",
            "{sequences} sequences do not end by drawing three store volumes.",
            ADD_MEASUREMENTS,
            sequences=done.unfinished,
        )
