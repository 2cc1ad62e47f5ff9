"""Clock readings to UTC, through daylight-saving changes."""

import datetime as dt

import numpy as np

from heliofit.arrays import Array, runs
from heliofit.data.options import find_zone
from heliofit.data.stamps import Place, seconds
from heliofit.deferred import pd
from heliofit.errors import refusal


def to_utc(clock_s: Array, timezone: str | None, place: Place) -> Array:
    if timezone is None:
        raise refusal(
            "time-zone-missing",
            "the times do not say which time zone they are in",
            'Under [data], give timezone = "UTC", an offset such as "+01:00" for a clock that ignores '
            'summer time, or a place such as "Europe/Madrid" for one that follows it.',
            page="Give “Time zone” as UTC, an offset such as +01:00 for a clock that ignores "
            "summer time, or a place such as Europe/Madrid for one that follows it.",
            python='Pass timezone="UTC", an offset such as "+01:00" for a clock that ignores '
            'summer time, or a place such as "Europe/Madrid" for one that follows it.',
            setting="data.timezone",
        )
    zone = find_zone(timezone)
    if (offset := zone.utcoffset(None)) is not None:
        return clock_s - offset.total_seconds()
    rows = np.flatnonzero(np.isfinite(clock_s))
    if len(rows) and clock_s[rows[0]] > clock_s[rows[-1]]:
        rows = rows[::-1]  # newest first
    clock = clock_s[rows]
    # Clocks change on the quarter hour, so one look-up serves each quarter.
    quarters, quarter_of = np.unique(clock // 900 * 900, return_inverse=True)
    local = pd.DatetimeIndex(quarters.astype("int64").astype("datetime64[s]"))
    shifts = [
        seconds(
            local.tz_localize(zone, ambiguous=np.full(len(local), summer), nonexistent="NaT").tz_convert(None)
        )
        - quarters
        for summer in (True, False)
    ]
    early, late = clock + np.minimum(*shifts)[quarter_of], clock + np.maximum(*shifts)[quarter_of]
    if np.isnan(early).any():
        raise refusal(
            "local-time-skipped",
            "this time does not exist in {zone}, where clocks went forward then",
            'If the clock ignores summer time, give its offset under [data], as timezone = "{offset}".',
            page="If the clock ignores summer time, give its offset as “Time zone”: {offset}.",
            python='If the clock ignores summer time, pass its offset, as timezone="{offset}".',
            place=place(int(rows[np.argmax(np.isnan(early))])),
            setting="data.timezone",
            zone=timezone,
            offset=_standard_offset(zone, clock[0]),
        )
    for first, end in zip(*runs(early != late), strict=True):
        steps = np.diff(clock[first:end])
        back = np.flatnonzero(steps < 0 if steps.any() else steps == 0)
        if len(back) != 1:
            raise refusal(
                "local-time-ambiguous",
                "this time occurs twice in {zone}, and the rows do not show which is meant",
                'If the clock ignores summer time, give its offset under [data], as timezone = "{offset}". '
                "Otherwise remove that hour.",
                page="If the clock ignores summer time, give its offset as “Time zone”: {offset}. "
                "Otherwise remove that hour.",
                python='If the clock ignores summer time, pass its offset, as timezone="{offset}". '
                "Otherwise remove that hour.",
                place=place(int(rows[first])),
                setting="data.timezone",
                zone=timezone,
                offset=_standard_offset(zone, clock[0]),
            )
        early[first + back[0] + 1 : end] = late[first + back[0] + 1 : end]
    utc = np.full(len(clock_s), np.nan)
    utc[rows] = early
    return utc


def _standard_offset(zone: dt.tzinfo, clock_s: float) -> str:
    """The zone's offset in that year's winter, as a study writes it."""
    year = (dt.datetime(1970, 1, 1) + dt.timedelta(seconds=clock_s)).year
    seasons = (dt.datetime(year, month, 1, tzinfo=zone) for month in (1, 7))
    winter = min(seasons, key=lambda day: day.utcoffset() or dt.timedelta(0))
    return winter.isoformat()[-6:]


def from_utc(time_s: Array, timezone: str) -> Array:
    """What a clock in this zone shows."""
    return seconds(
        pd.to_datetime(time_s, unit="s", utc=True).tz_convert(find_zone(timezone)).tz_localize(None)
    )
