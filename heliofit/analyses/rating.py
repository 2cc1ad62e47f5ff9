"""[rating]: a collector's figures, with the uncertainty of the whole budget."""

from dataclasses import replace
from functools import partial

import numpy as np

from heliofit.analyses.outcome import Outcome
from heliofit.arrays import Array
from heliofit.errors import refusal
from heliofit.messages import Message, phrase
from heliofit.models.collectors.base import Collector
from heliofit.models.year import OperatingConditions
from heliofit.predict.rating import ANGLES_DEG, SKIES, Rating, RatingSettings
from heliofit.predict.yields import KEYMARK_TILTS_DEG
from heliofit.results.records import Figures, ParameterSet, RatingRecord
from heliofit.study.opened import OpenStudy
from heliofit.uncertainty.chain import Chain
from heliofit.uncertainty.gum import combine, sensitivities

_UNTESTED_TOP_K = 100.0
_HOTTEST_C = 700.0


def analyse(opened: OpenStudy) -> Outcome[RatingRecord | None]:
    chain, settings, model = opened.chain, opened.study.rating, opened.model.rated_collector()
    if not isinstance(model, Collector):
        return Outcome(None)
    rows = opened.prepared.rows if opened.prepared else None
    top_k = _UNTESTED_TOP_K if rows is None else 10 * np.ceil(rows["dt"].max() / 10) + 30
    dt_k = np.arange(-10, max(top_k, 0) + 1, 10)
    climates, use = (
        (chain.predictor.climates, chain.predictor.settings)
        if chain.predictor
        else ((), OperatingConditions())
    )
    if settings.yield_method == "keymark" and not climates:
        raise refusal(
            "yields-without-locations",
            "yields need locations",
            "Add [predict].",
            page="Give “Locations” for the solar fraction.",
            place="rating.yield_method",
        )
    rating = Rating(model, settings, dt_k, climates, use)
    sizes = {name: block.shape[1] for name, block in rating(chain.best_columns).items()}
    bare = replace(chain, predictor=None)
    value, slopes = sensitivities(
        partial(_figures, bare, rating), bare.inputs, chain.step, opened.workers.within("rating")
    )
    if not np.isfinite(slopes).all():
        failed = Message.doubt(
            "rating-refit-failed",
            "There is no collector rating: a refit failed.",
            "Fix the parameters that the data leave open, or add data.",
        )
        return Outcome(None, [failed])
    weighted = slopes @ bare.inputs.covariance
    u = np.sqrt(np.maximum(np.sum(weighted * slopes, axis=1), 0))
    contributions = combine(value, slopes, bare.inputs).contributions
    where = dict(
        zip(sizes, np.split(np.arange(len(value)), np.cumsum(list(sizes.values()))[:-1]), strict=True)
    )

    def blocks(prefix: str) -> dict[str, Array]:
        return {
            name.removeprefix(f"{prefix} "): at for name, at in where.items() if name.startswith(f"{prefix} ")
        }

    def figures(at: Array) -> Figures:
        by_source = dict(zip(bare.inputs.columns, contributions[at].T.tolist(), strict=True))
        return Figures(values=value[at].tolist(), u=u[at].tolist(), contributions=by_source)

    def of_one_collector(at: Array) -> Figures:
        """An error of the area moves the power for each m², but not the collector's."""
        area, moved = model.settings.area_m2, slopes[at].copy()
        for error in bare.errors:
            if error.source.name.startswith("area."):
                moved[:, bare.inputs.columns[error.source.name]] += value[at, None]
        variance = np.maximum(np.sum(moved @ bare.inputs.covariance * moved, axis=1), 0)
        return Figures(values=(area * value[at]).tolist(), u=(area * np.sqrt(variance)).tolist())

    def parameter_set(prefix: str) -> ParameterSet:
        at = np.concatenate(list(blocks(prefix).values()))
        covariance = (weighted[at] @ slopes[at].T).tolist()
        return ParameterSet(names=list(blocks(prefix)), **figures(at).model_dump(), covariance=covariance)

    record = RatingRecord(
        area_m2=model.settings.area_m2,
        dt_k=dt_k.tolist(),
        power={sky: figures(blocks("power")[sky]) for sky in SKIES},
        stagnation_c=figures(where["stagnation"]) if value[where["stagnation"]][0] < _HOTTEST_C else None,
        angles_deg=ANGLES_DEG.tolist(),
        modifiers={label: figures(at) for label, at in blocks("modifier").items()},
        extrapolated={label: _extrapolated(model, label, rows) for label in blocks("modifier")},
        yield_at_c=settings.yield_at_c,
        yields_kwh_m2={place: figures(at) for place, at in blocks("yield").items()},
        converted=parameter_set("converted"),
        other_area_m2=settings.area_m2,
        rescaled=parameter_set("rescaled") if settings.area_m2 else None,
        notes=_notes(chain, model, settings),
        skies_w_m2=SKIES,
        power_w={sky: of_one_collector(blocks("power")[sky]) for sky in SKIES},
        yield_method=settings.yield_method,
        monthly_yields_kwh_m2={
            place: [Figures(values=value[row].tolist(), u=u[row].tolist()) for row in at.reshape(-1, 12)]
            for place, at in blocks("months").items()
        },
    )
    return Outcome(record)


def _figures(chain: Chain, rating: Rating, deviations: Array) -> Array:
    sets = chain.parameter_sets(deviations)
    valid = np.isfinite(sets).all(axis=1, keepdims=True)
    return np.where(
        valid, np.hstack(list(rating(chain.columns(np.where(valid, sets, chain.best))).values())), np.nan
    )


def _extrapolated(model: Collector, label: str, rows: dict[str, Array] | None) -> list[bool]:
    """For each angle of the table, whether the test has no beam near it. 0° and 90° hold by definition."""
    measured = model.tested_angles(label, rows)
    if measured is None:
        return [False] * len(ANGLES_DEG)
    return [0 < angle < 90 and not np.any(np.abs(measured - angle) <= 5) for angle in ANGLES_DEG]


def _notes(chain: Chain, model: Collector, settings: RatingSettings) -> list[str]:
    notes: list[str] = []
    if chain.lacks_sensors:
        notes.append(
            phrase("The study has no [sensors], so these uncertainties leave out every calibration error.")
        )
    if chain.fit is None and chain.inputs.sources:
        notes.append(
            phrase(
                "The given parameters are taken as uncorrelated. Fitted ones are not, so these uncertainties are rough."
            )
        )
    notes += model.rating_notes()
    feels = model.described(chain.best_columns).feels()
    if feels:
        clear, hazy, grey = settings.longwave_w_m2
        notes.append(
            phrase(
                "The power table takes a wind of {wind_m_s:g} m/s, and a net long-wave irradiance of {clear:g}, "
                "{hazy:g} and {grey:g} W/m² under its three skies. Stagnation and the derived power take 3 m/s and "
                "−100 W/m².",
                wind_m_s=settings.wind_m_s,
                clear=clear,
                hazy=hazy,
                grey=grey,
            )
        )
    if settings.yield_method == "keymark" and chain.predictor:
        notes.append(
            phrase(
                "The yields follow a reconstruction of the Solar Keymark method. Its official figures also need its "
                "own weather years."
            )
        )
        if feels:
            notes.append(phrase("That reconstruction was not checked for wind and sky terms."))
        notes += [
            phrase(
                "Solar Keymark tilts the collector by {keymark_deg:g}° at {location}, not by {tilt_deg:g}°.",
                keymark_deg=KEYMARK_TILTS_DEG[climate.name],
                location=climate.name,
                tilt_deg=climate.year.tilt_deg,
            )
            for climate in chain.predictor.climates
            if KEYMARK_TILTS_DEG.get(climate.name, climate.year.tilt_deg) != climate.year.tilt_deg
        ]
    return notes
