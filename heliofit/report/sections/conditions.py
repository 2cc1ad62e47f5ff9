"""What a predicted year assumes. Its tilt is seldom that of the test rig."""

from heliofit.report.own_words import joined
from heliofit.results.records import Results


def plane(results: Results) -> str:
    settings = results.provenance.study.get("predict")
    if not settings or not results.predictions:
        return ""
    places = dict.fromkeys(p.location for p in results.predictions)
    tilts = [location.get("tilt_deg", settings["tilt_deg"]) for location in settings["locations"]]
    tilt = f"The year is for a tilt of {tilts[0]:g}°."
    if len(set(tilts)) > 1:
        each = (joined(place, f"{own:g}°") for place, own in zip(places, tilts, strict=True))
        tilt = joined("The year is for these tilts:", joined(joined(*each, by=", "), ".", by=""))
    azimuth = settings.get("azimuth_deg")
    return joined(
        tilt, "The collector faces the equator." if azimuth is None else f"The azimuth is {azimuth:g}°."
    )


def plane_and_use(results: Results) -> str:
    settings = results.provenance.study.get("predict")
    if not settings:
        return ""
    hours = ", ".join(f"{draw['solar_hour']:g}" for draw in settings["draws"])
    has_hours = results.kind == "dst" or results.prediction_method.startswith("Hour by hour")
    return joined(
        plane(results),
        f"The hot water is at {settings['t_hot_c']:g} °C.",
        f"It is drawn at {hours} h, solar time." * has_hours,
    )
