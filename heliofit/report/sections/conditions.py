"""What a predicted year assumes. Its tilt is seldom that of the test rig."""

from heliofit.report.language import _, joined
from heliofit.results.records import Results


def plane(results: Results) -> str:
    settings = results.provenance.study.get("predict")
    if not settings or not results.predictions:
        return ""
    places = dict.fromkeys(p.location for p in results.predictions)
    tilts = [location.get("tilt_deg", settings["tilt_deg"]) for location in settings["locations"]]
    tilt = _("The year is for a tilt of {tilt:g}°.", tilt=tilts[0])
    if len(set(tilts)) > 1:
        each = [f"{place} {tilt_deg:g}°" for place, tilt_deg in zip(places, tilts, strict=True)]
        tilt = _("The year is for these tilts: {tilts}.", tilts=each)
    azimuth = settings.get("azimuth_deg")
    return joined(
        tilt,
        _("The collector faces the equator.")
        if azimuth is None
        else _("The azimuth is {azimuth:g}°.", azimuth=azimuth),
    )


def plane_and_use(results: Results) -> str:
    settings = results.provenance.study.get("predict")
    if not settings:
        return ""
    hours = [draw["solar_hour"] for draw in settings["draws"]]
    return joined(
        plane(results),
        _("The hot water is at {t_hot:g} °C.", t_hot=settings["t_hot_c"]),
        _("It is drawn at {hours:g} h, solar time.", hours=hours) if results.draws_timed else "",
    )
