"""An angle modifier for the dynamic system test: Kb·Gb + Kd·Gd takes the place of G."""

from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field, model_validator

from heliofit.arrays import Array, Values
from heliofit.data.log import Log
from heliofit.errors import refusal
from heliofit.messages import Message, as_message
from heliofit.models.collectors.test.estimates import SPLIT, diffuse_share
from heliofit.models.collectors.test.geometry import geometry
from heliofit.models.collectors.test.irradiance import beam_and_diffuse, excess_warnings
from heliofit.models.systems.dst_log import DrawSelection
from heliofit.physics.modifiers import souka_safwat
from heliofit.readings.clock import clock_warnings
from heliofit.readings.exclusions import excluded_mask
from heliofit.readings.rig import Rig
from heliofit.settings import Settings

CHANNELS = ("aoi", "gd", "gb", "dni", "ghi", "dhi", "tracker_angle")
_LIT_W_M2 = 50.0  # under it is night or shade, where the split hardly matters and loggers leave it blank
_MOST_BEHIND, _LEAST_SLANT_DEG = 0.03, 5.0


class AngleModifier(Settings):
    """The collector's modifiers, which are given and not fitted."""

    b0: float = Field(0.15, ge=0, le=1)
    kd: float | None = Field(None, gt=0, le=2)  # by default, Kb's mean under an even sky

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, given: Any) -> Any:
        return {} if given is True else given

    @property
    def diffuse(self) -> float:
        return self.kd or 1 / (1 + self.b0)

    def weighted(self, g: Array, beam: Array, aoi: Array) -> Array:
        """Kb·Gb + Kd·Gd. Whatever of G cannot be beam is diffuse, so a shaded collector gets nothing."""
        beam = np.clip(np.nan_to_num(beam), 0, np.maximum(g, 0)) * (np.abs(aoi) < 90)
        return self.diffuse * g + (souka_safwat(np.nan_to_num(aoi), self.b0) - self.diffuse) * beam

    def of_readings(self, readings: Values, setup: Rig) -> Array:
        return self.weighted(readings["g"], beam(readings, setup), readings["aoi"])


def _beam_channels(readings: Values, setup: Rig) -> tuple[str, ...]:
    """Those that tell the beam from the rest of g; none where it has to be estimated."""
    choices = [("gd",), ("gb",), ("dni",), *([("ghi", "dhi")] if setup.settings.site else [])]
    found = (names for names in choices if all(name in readings for name in names))
    return () if setup.settings.split else next(found, ())


def beam(readings: Values, setup: Rig) -> Array:
    used = _beam_channels(readings, setup)
    unused = set(CHANNELS) - {"aoi", *used}
    return beam_and_diffuse({k: v for k, v in readings.items() if k not in unused}, setup)[0]


def where_needed(log: Log, setup: Rig) -> dict[str, Array]:
    """By channel, the readings that cannot do without it."""
    used = _beam_channels(log.channels, setup)
    if not setup.settings.site and not (used and "aoi" in log.channels):
        raise refusal(
            "modifier-needs-sun",
            "the modifier needs the angle of incidence and the diffuse irradiance",
            "Give the columns aoi and gd (or gb), or the site under [data].",
            page="Give the columns aoi and gd (or gb), or the site.",
            python="Give the columns aoi and gd (or gb), or give the site to heliofit.prepare.",
            place="model.modifier",
        )
    lit = log.channels["g"] > _LIT_W_M2
    return {name: lit & (name in (*used, "aoi", "tracker_angle")) for name in CHANNELS}


def with_sun(log: Log, selection: DrawSelection) -> DrawSelection:
    """The selection with the angles and the split that the log lacks, and with what is doubtful about them."""
    setup, site = selection.setup, selection.setup.settings.site
    notes = list(selection.notes)
    centred = replace(log, time_s=_middles_s(log, selection))
    extra = geometry(
        centred, replace(setup, settings=setup.settings.model_copy(update={"stamp": "middle"})), False
    )
    notes += clock_warnings(centred, site, extra.get("cos_zenith"), excluded_mask(log, setup.settings))
    if not _beam_channels(log.channels, setup):
        extra[SPLIT] = diffuse_share(centred, extra, site)
        notes.append(
            Message.lack(
                "modifier-split-estimated",
                "For the angle modifier, beam and diffuse irradiance are estimated from global irradiance and "
                "the sun's position, not measured. The budgets allow for it.",
                "Measure the diffuse irradiance in the collector's plane, as gd.",
            )
        )
    lit = selection.history[log.channels["g"][selection.history] > _LIT_W_M2]
    notes += [*excess_warnings(log, lit), *_angle_warnings({**extra, **log.channels}, selection)]
    return replace(selection, extra=extra, notes=notes)


def _middles_s(log: Log, selection: DrawSelection) -> Array:
    """A logger speeds up for the draws, so each reading has an interval of its own."""
    assert log.time_s is not None
    from_start = any(as_message(note).code == "stamp-guessed" for note in selection.notes)
    stamp = selection.setup.settings.stamp or ("start" if from_start else "end")
    time_s = log.time_s.astype(float)
    time_s[selection.history] += {"start": 0.5, "middle": 0.0, "end": -0.5}[stamp] * selection.seconds
    return time_s


def _angle_warnings(readings: Values, selection: DrawSelection) -> list[Message]:
    history, site = selection.history, selection.setup.settings.site
    g, aoi = readings["g"][history], np.abs(readings["aoi"][history])
    lit = g > _LIT_W_M2
    if not lit.any():
        return []
    direct = np.clip(beam(readings, selection.setup)[history], 0, g)
    behind = (direct * selection.seconds)[lit & (aoi >= 90)].sum() / (g * selection.seconds)[lit].sum()
    if behind > _MOST_BEHIND:
        return [
            Message.doubt(
                "beam-from-behind",
                "{share:.0%} of the irradiation is beam that comes from behind the collector. It is taken as "
                "diffuse.",
                "Check the angle of incidence, or the site and the clock, and the diffuse irradiance.",
                share=behind,
            )
        ]
    if np.ptp(aoi[lit]) < _LEAST_SLANT_DEG and not (site and site.tracker):
        return [
            Message.doubt(
                "incidence-constant",
                "The angle of incidence stays between {least_deg:.1f}° and {most_deg:.1f}° all day.",
                "Unless the collector followed the sun, check the column aoi and its unit.",
                least_deg=aoi[lit].min(),
                most_deg=aoi[lit].max(),
            )
        ]
    return []
