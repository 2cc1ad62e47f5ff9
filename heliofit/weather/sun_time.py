"""Checks a year of irradiance against the sun, which exposes a wrong clock, place or column."""

from dataclasses import dataclass, replace

import numpy as np

from heliofit.arrays import Array
from heliofit.errors import InputError, refusal
from heliofit.messages import Message, phrase
from heliofit.weather.rows import Site

HOURS = 8760

_SAME_TIME_H = 0.2  # fits to sound files land within 0.05 h
_WITHIN_HOUR_H = 0.65  # admits values taken at either end of the hour, but not a clock one hour off
_NOON_H = 0.75  # cloud and hills move the middle of the day by less
_CLOSURE_WARN, _CLOSURE_REFUSE = 0.05, 0.12
_NIGHT_WARN, _NIGHT_REFUSE = 0.001, 0.01
_DARK_COS_ZENITH = -0.2  # past twilight
_CHECK_COLUMNS = phrase(
    "Check the latitude, the three irradiance columns, and that the clock has no summer time."
)
_CHECK_CLOCK = phrase("Check the time zone, the longitude and the sensor's zero.")


def _sun_angles(site: Site, sun_time_h: float) -> tuple[Array, Array]:
    """Hour angle in radians and cosine of the zenith angle, `sun_time_h` into each hour of the year."""
    from pvlib import solarposition

    days = np.arange(HOURS // 24) + 1.5 - site.utc_offset_h / 24
    declination = np.repeat(solarposition.declination_spencer71(days), 24)
    equation_h = np.repeat(solarposition.equation_of_time_spencer71(days), 24) / 60
    solar_h = np.arange(HOURS) + sun_time_h - site.utc_offset_h + site.longitude / 15 + equation_h
    angle, latitude = (solar_h - 12) * np.pi / 12, np.radians(site.latitude)
    daily_swing = np.cos(latitude) * np.cos(declination) * np.cos(angle)
    return angle, np.sin(latitude) * np.sin(declination) + daily_swing


def is_night(site: Site) -> Array:
    """The hours that begin and end with the sun below the horizon."""
    return np.maximum(_sun_angles(site, 0)[1], _sun_angles(site, 1)[1]) < 0


def sun_height(site: Site, sun_time_h: float = 0.5) -> Array:
    """The cosine of the zenith angle, `sun_time_h` into each hour, and 0 at night."""
    return np.maximum(_sun_angles(site, sun_time_h)[1], 0)


def hours_apart(a_h: float, b_h: float) -> float:
    """a − b on a 24-hour clock, from −12 to 12."""
    return (a_h - b_h + 12) % 24 - 12


@dataclass(frozen=True)
class Irradiance:
    """A year of hourly values, in which NaN counts as no evidence."""

    ghi: Array
    dhi: Array
    dni: Array

    def closure_error(self, site: Site, sun_time_h: float) -> float:
        """Σ|ghi − dhi − dni·cos(zenith)| as a fraction of Σghi."""
        beam = self.dni * _sun_angles(site, sun_time_h)[1].clip(0)
        return float(np.nansum(np.abs(self.ghi - self.dhi - beam)) / np.nansum(self.ghi))

    def time_from_noon(self, site: Site) -> float:
        """The time into each hour that centres the global irradiance on solar noon."""
        phase = np.angle(np.nansum(self.ghi * np.exp(1j * _sun_angles(site, 0)[0])))
        return float(-phase * 12 / np.pi)

    def time_from_closure(self, site: Site) -> float:
        """The time into each hour at which the three components agree best."""
        best = round(self.time_from_noon(site), 1)
        for step_h in (0.2, 0.02):
            trials = best + step_h * np.arange(-8, 9)
            best = float(min(trials, key=lambda trial: self.closure_error(site, trial)))
        return round(best, 2)


def settle_sun_time(light: Irradiance, site: Site, stated_h: float | None, warnings: list[Message]) -> float:
    """The time into each hour at which the irradiance applies. Raises if the sun contradicts the file."""
    found_h = light.time_from_closure(site)
    _check_closure(light, site, found_h, warnings)
    expected_h = 0.5 if stated_h is None else stated_h
    off_h = hours_apart(found_h, expected_h)
    if abs(off_h) > _WITHIN_HOUR_H or abs(hours_apart(found_h, 0.5)) > _WITHIN_HOUR_H:
        raise _clock_error(site, off_h)
    if stated_h is not None and abs(off_h) <= _SAME_TIME_H:
        sun_time_h = stated_h
    else:
        sun_time_h = min(max(found_h, 0.0), 1.0)
        warnings.append(
            Message.note(
                "weather-minute-estimated",
                "The file does not say when in the hour its irradiance applies. "
                "Minute {minute:.0f} fits the sun best and is used."
                if stated_h is None
                else "The irradiance does not fit the sun at minute {stated_minute:.0f} of each hour; check the time "
                "zone in the header. Minute {minute:.0f} fits the sun best and is used.",
                "Check that this is as you expect.",
                minute=60 * sun_time_h,
                stated_minute=None if stated_h is None else 60 * stated_h,
            )
        )
    _check_daylight(light, site, sun_time_h, warnings)
    return sun_time_h


def _check_closure(light: Irradiance, site: Site, sun_time_h: float, warnings: list[Message]) -> None:
    error = light.closure_error(site, sun_time_h)
    if error > 0.02 and light.closure_error(replace(site, latitude=-site.latitude), sun_time_h) < error / 2:
        raise refusal(
            "weather-hemisphere-wrong",
            "the irradiance fits latitude {fitting:g}, but the header says {latitude:g}",
            "Correct the latitude's sign; north is positive.",
            place=phrase("header"),
            fitting=-site.latitude,
            latitude=site.latitude,
        )
    if error > _CLOSURE_REFUSE:
        raise refusal(
            "weather-components-contradict",
            "the global irradiance differs from diffuse plus beam by {share:.0%} of its yearly sum",
            _CHECK_COLUMNS,
            share=error,
        )
    if error > _CLOSURE_WARN:
        warnings.append(
            Message.doubt(
                "weather-components-differ",
                "The global irradiance differs from diffuse plus beam by {share:.0%} of its yearly sum.",
                _CHECK_COLUMNS,
                share=error,
            )
        )


def _check_daylight(light: Irradiance, site: Site, sun_time_h: float, warnings: list[Message]) -> None:
    """Beam irradiance derived on a wrong clock closes perfectly, so the global is checked by itself too."""
    dark = _sun_angles(site, sun_time_h)[1] < _DARK_COS_ZENITH
    share = np.nansum(light.ghi[dark]) / np.nansum(light.ghi)
    if share > _NIGHT_REFUSE:
        raise refusal(
            "weather-nights-too-bright",
            "{share:.1%} of the global irradiation falls at night",
            _CHECK_CLOCK,
            share=share,
        )
    if share > _NIGHT_WARN:
        warnings.append(
            Message.doubt(
                "weather-sun-at-night",
                "{share:.1%} of the global irradiation falls at night.",
                _CHECK_CLOCK,
                share=share,
            )
        )
    off_h = hours_apart(light.time_from_noon(site), sun_time_h)
    if abs(off_h) > _NOON_H:
        warnings.append(
            Message.doubt(
                "weather-off-noon",
                "The irradiance is centred {hours:.1f} h before solar noon."
                if off_h > 0
                else "The irradiance is centred {hours:.1f} h after solar noon.",
                "Unless hills or daily cloud explain that, check the time zone.",
                hours=abs(off_h),
                early_h=off_h,
            )
        )


def _clock_error(site: Site, off_h: float) -> InputError:
    return refusal(
        "weather-clock-wrong",
        "the irradiance comes {hours:.1f} h {side} than the sun does at longitude {longitude:g} in time zone {zone:+g}",
        "Longitude {mirrored:g} would fit: check its sign (east is positive). "
        "The rows fit time zone {fitting_zone:+g}; if they were written in it, put that in the header."
        if abs(hours_apart(off_h, -2 * site.longitude / 15)) < 0.3
        else "The rows fit time zone {fitting_zone:+g}; if they were written in it, put that in the header.",
        place=phrase("header"),
        hours=abs(off_h),
        side=phrase("earlier" if off_h > 0 else "later"),
        longitude=site.longitude,
        mirrored=-site.longitude,
        zone=site.utc_offset_h,
        fitting_zone=hours_apart(round(2 * (site.utc_offset_h - off_h)) / 2, 0),
    )
