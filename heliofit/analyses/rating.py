"""[rating]: a collector's figures, with the uncertainty of the whole budget."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heliofit.analyses.budgets import BudgetSet
from heliofit.analyses.outcome import Outcome
from heliofit.analyses.prediction import synthetic_weather
from heliofit.analyses.rating_spread import Spread
from heliofit.arrays import Array
from heliofit.messages import Message, phrase
from heliofit.models.collectors.base import Collector
from heliofit.models.year import OperatingConditions
from heliofit.predict.climates import Climate
from heliofit.predict.rating import ANGLES_DEG, SKIES, Rating, RatingSettings, yield_climates
from heliofit.predict.yields import KEYMARK_TILTS_DEG
from heliofit.results.records import Figures, RatingRecord, YieldPlace
from heliofit.study.file import UncertaintySettings
from heliofit.study.opened import OpenStudy
from heliofit.uncertainty.chain import Chain

_UNTESTED_TOP_K = 100.0
_HOTTEST_C = 700.0
_WIND_MARGIN = 0.25  # how far the power table may go beyond the winds tested, as a share of their range
_WIDEST = 0.15  # the largest U that is still of use, as a share of the clear sky's irradiance
_WIDEST_SHARE = 0.3  # and as a share of the stagnation temperature, or of a place's best yield


def analyse(opened: OpenStudy, drawn_up: Sequence[BudgetSet] = ()) -> Outcome[RatingRecord | None]:
    chain, study, model = opened.chain, opened.study, opened.model.rated_collector()
    if not isinstance(model, Collector):
        return Outcome(None)
    rows = opened.prepared.rows if opened.prepared else None
    top_k = _UNTESTED_TOP_K if rows is None else 10 * np.ceil(rows["dt"].max() / 10) + 30
    dt_k = np.arange(-10, max(top_k, 0) + 1, 10)
    settings, warnings = _at_a_tested_wind(study.rating, model, rows)
    climates = yield_climates(settings, "rating" in study.model_fields_set, chain.predictor, opened.folder)
    use = chain.predictor.settings if chain.predictor else OperatingConditions()
    spread = Spread.by_slopes(
        replace(chain, predictor=None),
        Rating(model, settings, dt_k, climates, use),
        (study.uncertainty or UncertaintySettings()).coverage,
        opened.workers.within("rating"),
    )
    if spread is None:
        failed = Message.doubt(
            "rating-refit-failed",
            "There is no collector rating: a refit failed.",
            "Fix the parameters that the data leave open, or add data.",
        )
        return Outcome(None, [failed])
    spread = spread.as_stated(drawn_up)
    power = {sky: spread.figures(at) for sky, at in spread.blocks("power").items()}
    power_w = {sky: spread.of_one_collector(at) for sky, at in spread.blocks("power").items()}
    yields = {place: spread.figures(at) for place, at in spread.blocks("yield").items()}
    stagnation = spread.figures(spread.where["stagnation"])
    if chain.fit:
        for sky, figures in power.items():
            figures.withheld = power_w[sky].withheld = _undetermined_powers(figures, dt_k)
        for figures in (*yields.values(), stagnation):
            figures.withheld = (_reach(figures) > _WIDEST_SHARE * max(figures.values, default=0)).tolist()
        stagnation.withheld[0] |= any(power["clear"].withheld)
    if not chain.predictor or settings.locations:
        warnings += [note for one in climates for note in one.warnings if note.code != "cold-water-assumed"]
        warnings += synthetic_weather([climate.name for climate in climates if climate.synthetic])
    record = RatingRecord(
        area_m2=model.settings.area_m2,
        dt_k=dt_k.tolist(),
        power=power,
        stagnation_c=stagnation if stagnation.values[0] < _HOTTEST_C else None,
        angles_deg=ANGLES_DEG.tolist(),
        modifiers={label: spread.figures(at) for label, at in spread.blocks("modifier").items()},
        extrapolated={label: _extrapolated(model, label, rows) for label in spread.blocks("modifier")},
        yield_at_c=settings.yield_at_c,
        yields_kwh_m2=yields,
        converted=spread.parameter_set("converted"),
        other_area_m2=settings.area_m2,
        rescaled=spread.parameter_set("rescaled") if settings.area_m2 else None,
        notes=_notes(chain, model, settings, climates),
        skies_w_m2=SKIES,
        power_w=power_w,
        yield_method=settings.yield_method,
        monthly_yields_kwh_m2={
            place: [spread.plain(row) for row in at.reshape(-1, 12)]
            for place, at in spread.blocks("months").items()
        },
        yield_places=[YieldPlace(tilt_deg=c.year.tilt_deg, synthetic_weather=c.synthetic) for c in climates],
        quantities=spread.quantities(),
        power_conditions=_power_conditions(chain, model, settings),
    )
    return Outcome(record, warnings)


def _at_a_tested_wind(
    settings: RatingSettings, model: Collector, rows: dict[str, Array] | None
) -> tuple[RatingSettings, list[Message]]:
    """Terms for the wind that were fitted say little of other winds."""
    if rows is None or "wind" not in model.channels:
        return settings, []
    low, middle, high = np.quantile(rows["wind"], [0.02, 0.5, 0.98])
    margin = _WIND_MARGIN * (high - low)
    if low - margin <= settings.wind_m_s <= high + margin:
        return settings, []
    wind_m_s = round(float(middle), 1)
    lack = Message.lack(
        "rating-wind-untested",
        "The test had winds of {low:.1f} to {high:.1f} m/s, so the power table is for {wind_m_s:g} m/s, and not "
        "for {wanted:g} m/s.",
        "Measure at that wind too.",
        low=low,
        high=high,
        wind_m_s=wind_m_s,
        wanted=settings.wind_m_s,
    )
    return settings.model_copy(update={"wind_m_s": wind_m_s}), [lack]


def _reach(figures: Figures) -> Array:
    return np.diff(np.reshape(figures.intervals, (-1, 2)))[:, 0] / 2


def _undetermined_powers(figures: Figures, dt_k: Array) -> list[bool]:
    """Too uncertain to be of use, or so that the collector might gain by getting hotter. Zero is still zero."""
    upper = np.array(figures.intervals)[:, 1]
    rises = np.logical_or.accumulate((np.diff(upper, prepend=np.inf) > 0) & (dt_k > 0))
    return list(map(bool, (rises | (_reach(figures) > _WIDEST * sum(SKIES["clear"]))) & (upper > 0)))


def _power_conditions(chain: Chain, model: Collector, settings: RatingSettings) -> str:
    """A term that was fixed at zero moves no power, but it does move the uncertainty."""
    has_terms = chain.fit and ("wind" in model.channels or model.feels_the_sky)
    if not has_terms and not model.described(chain.best_columns).feels():
        return ""
    clear, hazy, grey = settings.longwave_w_m2
    return phrase(
        "The power table takes a wind of {wind_m_s:g} m/s, and a net long-wave irradiance of {clear:g}, "
        "{hazy:g} and {grey:g} W/m² under its three skies. The peak efficiency is for 3 m/s and 0 W/m², and "
        "stagnation and the derived power for 3 m/s and −100 W/m², so they and their U can differ from the table's.",
        wind_m_s=settings.wind_m_s,
        clear=clear,
        hazy=hazy,
        grey=grey,
    )


def _extrapolated(model: Collector, label: str, rows: dict[str, Array] | None) -> list[bool]:
    """For each angle of the table, whether the test has no beam near it. 0° and 90° hold by definition."""
    measured = model.tested_angles(label, rows)
    if measured is None:
        return [False] * len(ANGLES_DEG)
    return [0 < angle < 90 and not np.any(np.abs(measured - angle) <= 5) for angle in ANGLES_DEG]


def _notes(
    chain: Chain, model: Collector, settings: RatingSettings, climates: Sequence[Climate]
) -> list[str]:
    notes: list[str] = []
    if chain.lacks_sensors:
        notes.append(
            phrase("No sensors are described, so these uncertainties leave out every calibration error.")
        )
    if chain.fit is None and any(p.u for p in chain.parameters):
        notes.append(
            phrase(
                "The given parameters are taken as uncorrelated. Fitted ones are not, so these uncertainties are rough."
            )
        )
    notes += model.rating_notes()
    if settings.yield_method == "keymark" and climates:
        notes.append(
            phrase(
                "The yields follow a reconstruction of the Solar Keymark method. Its official figures also need its "
                "own weather years."
            )
        )
        if model.described(chain.best_columns).feels():
            notes.append(phrase("That reconstruction was not checked for wind and sky terms."))
        notes += [
            phrase(
                "Solar Keymark tilts the collector by {keymark_deg:g}° at {location}, not by {tilt_deg:g}°.",
                keymark_deg=KEYMARK_TILTS_DEG[climate.name],
                location=climate.name,
                tilt_deg=climate.year.tilt_deg,
            )
            for climate in climates
            if KEYMARK_TILTS_DEG.get(climate.name, climate.year.tilt_deg) != climate.year.tilt_deg
        ]
    return notes
