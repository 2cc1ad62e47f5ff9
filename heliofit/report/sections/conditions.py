"""What a predicted year assumes. Its tilt is seldom that of the test rig."""

from heliofit.report.language import _, joined
from heliofit.results.records import RatingRecord, Results


def plane(results: Results) -> str:
    settings = results.provenance.study.get("predict")
    if not settings or not results.predictions:
        return ""
    places = dict.fromkeys(p.location for p in results.predictions)
    tilts = [location.get("tilt_deg", settings["tilt_deg"]) for location in settings["locations"]]
    return _plane(dict(zip(places, tilts, strict=True)), settings.get("azimuth_deg"))


def plane_of_yields(results: Results, rating: RatingRecord) -> str:
    if not rating.yield_places:
        return plane(results)
    study = results.provenance.study
    follows_predict = not study.get("rating", {}).get("locations")
    tilts = {
        place: one.tilt_deg for place, one in zip(rating.yields_kwh_m2, rating.yield_places, strict=True)
    }
    return _plane(tilts, (study.get("predict") or {}).get("azimuth_deg") if follows_predict else None)


def synthetic_yields(results: Results, rating: RatingRecord) -> set[str]:
    """The places whose yields are for synthetic weather."""
    if not rating.yield_places:
        return {p.location for p in results.predictions if p.synthetic_weather}
    places = zip(rating.yields_kwh_m2, rating.yield_places, strict=True)
    return {place for place, one in places if one.synthetic_weather}


def _plane(tilts: dict[str, float], azimuth: float | None) -> str:
    tilt = _("The year is for a tilt of {tilt:g}°.", tilt=next(iter(tilts.values())))
    if len(set(tilts.values())) > 1:
        each = [f"{place} {tilt_deg:g}°" for place, tilt_deg in tilts.items()]
        tilt = _("The year is for these tilts: {tilts}.", tilts=each)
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
