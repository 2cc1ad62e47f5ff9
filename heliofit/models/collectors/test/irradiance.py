"""Beam and diffuse irradiance on the collector, from the sensors at hand."""

from collections.abc import Collection, Iterator

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.data.log import Log
from heliofit.errors import refusal
from heliofit.messages import Message, phrase
from heliofit.models.collectors.test.estimates import SPLIT
from heliofit.physics.sky import circumsolar_weight, ground_share
from heliofit.readings.rig import Rig

IRRADIANCE = ("g", "gb", "gd", "dni", "ghi", "dhi")
HORIZONTAL = (("ghi", "dhi"), ("dni", "dhi"), ("dni", "ghi"))
# In order of preference: sensors in the collector's plane first.
_SUFFICIENT = (
    *(("gb", "gd"), ("g", "gd"), ("g", "gb"), ("g", "dni"), ("gd", "dni")),
    *((plane, "ghi", "dhi") for plane in ("g", "gd")),
    *HORIZONTAL,
)
_STRONGEST_BEAM_W_M2, _BRIGHTEST_SKY_W_M2 = 1200.0, 620.0
_LOW_SUN = np.cos(np.radians(87.0))


def sensor_set(readings: Collection[str]) -> tuple[str, ...] | None:
    """The channels from which beam and diffuse are taken, if any suffice."""
    if SPLIT in readings:
        return ("g",) if "g" in readings else ("ghi",)
    return next((names for names in _SUFFICIENT if all(name in readings for name in names)), None)


def require_sensor_set(log: Log, extra: Values) -> tuple[str, ...]:
    names = sensor_set([*log.channels, *extra])
    if names is None:
        raise refusal(
            "irradiance-columns-too-few",
            "beam and diffuse irradiance cannot be told apart from the columns found ({found})",
            "Give two of g, gb, gd and dni, or two of ghi, dhi and dni. "
            'Name a column under [data], as in columns.gd = {{ name = "...", unit = "W/m2" }}. With global '
            'irradiance alone, split = "erbs" estimates them.',
            page="Give two of g, gb, gd and dni, or two of ghi, dhi and dni. Set this in the table of columns."
            " With global irradiance alone, choose “Yes, after Erbs” under “Estimate beam and diffuse”.",
            python="Give two of g, gb, gd and dni, or two of ghi, dhi and dni. "
            'Name a column as in columns={{"gd": {{"name": "...", "unit": "W/m2"}}}}. With global '
            'irradiance alone, split="erbs" estimates them.',
            file=log.files[0],
            found=[name for name in IRRADIANCE if name in log.channels] or phrase("none"),
        )
    return names


def beam_and_diffuse(readings: Values, setup: Rig) -> tuple[Array, Array]:
    """Gb and Gd in the collector's plane."""
    names = sensor_set(readings)
    assert names is not None
    if names == ("g",):
        return readings["g"] * (1 - readings[SPLIT]), readings["g"] * readings[SPLIT]
    if names == ("ghi",):
        readings, names = (
            {**readings, "dhi": readings["ghi"] * readings[SPLIT], "band_factor": np.ones(1)},
            HORIZONTAL[0],
        )
    if names == ("gb", "gd"):
        # An error of the global pyranometer is shared between its two parts.
        read = readings["g_as_read"]
        factor = np.divide(readings["g"], read, out=np.ones_like(read), where=read > 1)
        return readings["gb"] * factor, readings["gd"] * factor
    if names == ("g", "gd"):
        return readings["g"] - readings["gd"], readings["gd"]
    if "gb" in names:
        beam = readings["gb"]
    else:
        dni = readings["dni"] if "dni" in names else _horizontal(readings, names[-2:])[2]
        beam = dni * np.maximum(np.cos(np.radians(readings["aoi"])), 0)
    if names not in HORIZONTAL:
        return beam, readings["gd"] if "gd" in names else readings["g"] - beam
    ghi, dhi, dni = _horizontal(readings, names)
    from_sky = sum(circumsolar_weight(dni, readings["aoi"], readings["cos_zenith"], readings["tilt"]))
    return beam, dhi * from_sky + _from_ground(ghi, readings, setup)


def excess_warnings(log: Log, kept: Array) -> list[Message]:
    """A part of the irradiance cannot exceed the whole. `kept` indexes the readings that passed the filters."""
    warnings = []
    diffuse, beam = phrase("diffuse"), phrase("beam")
    for part, meaning, whole in (("gd", diffuse, "g"), ("gb", beam, "g"), ("dhi", diffuse, "ghi")):
        if part in log.channels and whole in log.channels:
            some, total = log.channels[part][kept], log.channels[whole][kept]
            above, lit = kept[some > 1.05 * total + 20], int(np.sum(np.fmax(some, total) > 100))
            if len(above) > 0.3 * lit:
                raise refusal(
                    "irradiance-columns-swapped",
                    "the {meaning} irradiance {channel} is above the global {whole} in {readings} of {lit} readings",
                    "The columns seem swapped, or one has a wrong unit.",
                    file=log.files[0],
                    meaning=meaning,
                    channel=part,
                    whole=whole,
                    readings=len(above),
                    lit=lit,
                )
            if 0 < len(above) <= 0.001 * lit:
                warnings.append(
                    Message.note(
                        "irradiance-briefly-above-global",
                        "{channel} is above the global irradiance {whole} in {readings} readings, "
                        "first at {first}. They are kept.",
                        channel=part,
                        whole=whole,
                        readings=len(above),
                        first=log.place(above[0]),
                    )
                )
            elif len(above):
                warnings.append(
                    Message.doubt(
                        "irradiance-above-global",
                        "{channel} is above the global irradiance {whole} in {readings} readings, "
                        "first at {first}. They are kept.",
                        "Check both sensors for shade and dirt.",
                        channel=part,
                        whole=whole,
                        readings=len(above),
                        first=log.place(above[0]),
                    )
                )
    return warnings


def sky_warnings(rows: Values) -> Iterator[Message]:
    """Light that no sky gives, in more rows than the bright edges of clouds account for."""
    normal = (rows["gb"] / np.cos(np.radians(rows["aoi"])))[rows["aoi"] < 72]
    if np.sum(normal > _STRONGEST_BEAM_W_M2) > max(0.04 * len(normal), 2):
        yield Message.doubt(
            "beam-too-strong",
            "In {rows} rows the beam, taken normal to the sun, is over {limit_w_m2:g} W/m², which no sky gives.",
            "Check which column is read as which irradiance, the tilt, the azimuth and the clock.",
            rows=np.sum(normal > _STRONGEST_BEAM_W_M2),
            limit_w_m2=_STRONGEST_BEAM_W_M2,
        )
    diffuse = rows["gd"][rows["g"] > 750]
    if len(diffuse) >= 5 and np.median(diffuse) > _BRIGHTEST_SKY_W_M2:
        yield Message.doubt(
            "diffuse-too-strong",
            "In full sun the diffuse irradiance is {diffuse_w_m2:.0f} W/m², more than a sky gives.",
            "Check which column is read as which irradiance, and that the diffuse pyranometer is shaded.",
            diffuse_w_m2=np.median(diffuse),
        )


def diffuse_parts(readings: Values, setup: Rig) -> dict[str, Array]:
    """The parts of Gd that come from the ground and from around the sun, for readings with `gb` and `gd`."""
    dni = readings["gb"] / np.maximum(np.cos(np.radians(readings["aoi"])), _LOW_SUN)
    ghi = readings["ghi"] if "ghi" in readings else _horizontal(readings, ("dni", "dhi"))[0]
    ground = _from_ground(ghi, readings, setup)
    around, rest = circumsolar_weight(dni, readings["aoi"], readings["cos_zenith"], readings["tilt"])
    return {
        "g_ground": ground,
        "g_circumsolar": (readings["gd"] - ground) * around / np.maximum(around + rest, 1e-9),
    }


def _from_ground(ghi: Array, readings: Values, setup: Rig) -> Array:
    assert setup.settings.site is not None
    return setup.settings.site.albedo * ghi * ground_share(readings["tilt"])


def _horizontal(readings: Values, names: tuple[str, ...]) -> tuple[Array, Array, Array]:
    """GHI, DHI and DNI from two of them."""
    height = np.maximum(readings["cos_zenith"], 0)
    if "dhi" not in names:
        return readings["ghi"], readings["ghi"] - readings["dni"] * height, readings["dni"]
    dhi = readings["dhi"] * readings.get("band_factor", 1.0)
    if "ghi" not in names:
        return readings["dni"] * height + dhi, dhi, readings["dni"]
    return readings["ghi"], dhi, (readings["ghi"] - dhi) / np.maximum(height, _LOW_SUN)
