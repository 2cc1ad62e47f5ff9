"""Checks twelve monthly means against the sun and against each other, whichever file they come from."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from heliofit.arrays import Array
from heliofit.errors import refusal
from heliofit.messages import Message, phrase
from heliofit.weather.year import MONTH_NAMES

MJ_DAY_PER_W = 86400 / 1e6
# Shares of the irradiation above the atmosphere. The dullest real months get 0.13; a tenth of the clearest is 0.08.
_DARKEST, _CLEAREST = 0.09, 0.85
_TWILIGHT, _ROUNDING = 0.26, 0.1  # MJ/m² a day
_LOW_SUN = 4.0  # with less above the atmosphere, rounding and hills decide a month's clearness
# A month's clearness over that of the nearer of its neighbours: odd in a steady climate, odd in any, and wrong.
_ODD, _WRONG = (1.4, 1.9), 2.5
_ODD_K, _WRONG_K, _ALWAYS_ODD_K = 4.5, 8.0, 14.0
_CHECK = phrase("Check that month's values for a slipped digit or sign, and that the months are in order.")


def sunshine_warnings(ghi: Array, top: Array, places: Sequence[str]) -> list[Message]:
    """`ghi` and `top`, the same above the atmosphere, are in MJ/m² a day. Raises for what no sky gives."""
    for month in np.flatnonzero(ghi > _CLEAREST * top + _TWILIGHT)[:1]:
        raise refusal(
            "weather-too-sunny",
            "month {month} has more sun than can reach this latitude: {name} gets {value:.3g} MJ/m² a day, "
            "of {top:.3g} above the atmosphere",
            "Check the value, its unit, and the latitude's sign: south is negative.",
            place=places[month],
            month=month + 1,
            name=MONTH_NAMES[month],
            value=ghi[month],
            top=top[month],
        )
    for month in np.flatnonzero(ghi < _DARKEST * top - _ROUNDING)[:1]:
        raise refusal(
            "weather-month-dark",
            "{name} is darker than any sky makes it: it gets {value:.3g} MJ/m² a day, of {top:.3g} above "
            "the atmosphere",
            "Look for a slipped digit, or a 0 that stands for no data, and check the latitude.",
            place=places[month],
            month=month + 1,
            name=MONTH_NAMES[month],
            value=ghi[month],
            top=top[month],
        )
    lit = top > _LOW_SUN
    clearness = np.where(lit, ghi / np.maximum(top, _LOW_SUN), np.nan)
    beside = np.roll(clearness, 1), np.roll(clearness, -1)
    usual = np.clip(clearness, np.fmin(*beside), np.fmax(*beside))
    # Two dark months side by side vouch for each other, but not against the rest of the year.
    median = np.median(clearness[lit])
    is_dull = clearness < median / _WRONG
    apart = np.nan_to_num(np.fmax(clearness / usual, usual / clearness))
    month = int(np.argmax(apart + _WRONG * is_dull))
    # Where the weather changes much from month to month, so may this one.
    changes = np.delete(np.abs(np.log(beside[0] / clearness)), [month, (month + 1) % 12])
    if not is_dull[month] and apart[month] <= np.clip(np.exp(6 * np.nanmean(changes)), *_ODD):
        return []
    usual[is_dull] = median
    finding = phrase(
        "Month {month} gets {value:.3g} MJ/m² a day, where the other months suggest about {usual:.2g}.",
        month=month + 1,
        value=ghi[month],
        usual=(usual * top)[month],
    )
    return [_out_of_line(finding, month, places, apart[month] > _WRONG)]


def check_tilted(tilted: Array, ghi: Array, beam_gain: Array, places: Sequence[str]) -> None:
    """The plane at 45° gets between what it would of diffuse light alone and of beam alone."""
    low = 0.7 * np.minimum(beam_gain, 0.85) * ghi - _TWILIGHT
    high = 1.3 * np.maximum(beam_gain, 1) * (ghi + _ROUNDING) + _TWILIGHT
    for month in np.flatnonzero((tilted < low) | (tilted > high))[:1]:
        raise refusal(
            "weather-tilt-gain-implausible",
            "in {name} the tilted plane gets {value:.3g} MJ/m² a day, and the horizontal {ghi:.3g}, "
            "which the sun's path does not allow",
            "Look for a slipped digit in both, and check the latitude.",
            place=places[month],
            month=month + 1,
            name=MONTH_NAMES[month],
            value=tilted[month],
            ghi=ghi[month],
        )


def temperature_warnings(t_amb: Array, places: Sequence[str], slack: float = 1.0) -> list[Message]:
    """A month far from the seasons that the others trace. `slack` widens the limits, for one year's own weather."""
    # Two wrong months hide each other, so pairs are left out too.
    for count, least_k in ((2, _WRONG_K), (1, _ODD_K)):
        fits = (_seasons_without(t_amb, list(months)) for months in combinations(range(12), count))
        scatter, months, usual = min(fits, key=lambda fit: fit[0])
        apart = np.abs(t_amb - usual)[months]
        if apart.min() > slack * np.clip(5 * scatter, least_k, _ALWAYS_ODD_K):
            return [
                _out_of_line(
                    phrase(
                        "The air in month {month} has {value:.1f} °C, where the other months suggest "
                        "about {usual:.0f} °C.",
                        month=month + 1,
                        value=t_amb[month],
                        usual=usual[month],
                    ),
                    month,
                    places,
                    off_k > slack * np.clip(8 * scatter, _WRONG_K, 1.5 * _ALWAYS_ODD_K),
                )
                for month, off_k in zip(months, apart, strict=True)
            ]
    return []


def _seasons_without(values: Array, months: list[int]) -> tuple[float, list[int], Array]:
    """The other months' scatter about a yearly and a half-yearly wave, and those waves."""
    angle = np.arange(12) * np.pi / 6
    waves = np.column_stack([np.ones(12), *(wave(n * angle) for n in (1, 2) for wave in (np.sin, np.cos))])
    others = np.delete(np.arange(12), months)
    usual = waves @ np.linalg.lstsq(waves[others], values[others], rcond=None)[0]
    return float(np.sqrt(np.sum((values - usual)[others] ** 2) / (len(others) - 5))), months, usual


def _out_of_line(finding: str, month: int, places: Sequence[str], surely: bool) -> Message:
    if surely:
        message = Message.fault("weather-month-wrong", "{finding}", _CHECK, finding=finding, month=month + 1)
    else:
        message = Message.doubt("weather-month-odd", "{finding}", _CHECK, finding=finding, month=month + 1)
    return message.about(places[month]) if places[month] else message
