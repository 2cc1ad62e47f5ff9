"""A collector's test report: its figures, with the uncertainty of the whole budget."""

from dataclasses import replace
from functools import partial

import numpy as np

from heliofit.arrays import Array
from heliofit.models.collectors.base import Collector
from heliofit.models.collectors.beam import Nodes
from heliofit.models.collectors.conversion import ASSUMED_B0
from heliofit.models.collectors.qdt import QDT
from heliofit.models.collectors.sst import SST
from heliofit.parallel import Workers
from heliofit.predict.rating import ANGLES_DEG, SKIES, Rating, RatingSettings
from heliofit.study.results import Figures, ParameterSet, RatingRecord, Results
from heliofit.uncertainty.chain import Chain
from heliofit.uncertainty.gum import sensitivities

_UNTESTED_TOP_K = 100.0
_HOTTEST_C = 700.0


def add_rating(results: Results, chain: Chain, settings: RatingSettings, workers: Workers) -> None:
    model, rows = chain.model, chain.fit.prepared.rows if chain.fit else None
    assert isinstance(model, Collector)
    top_k = _UNTESTED_TOP_K if rows is None else 10 * np.ceil(rows["dt"].max() / 10) + 30
    dt_k = np.arange(-10, max(top_k, 0) + 1, 10)
    rating = Rating(model, settings, dt_k, chain.predictor.climates if chain.predictor else ())
    sizes = {name: block.shape[1] for name, block in rating(chain.columns(chain.best[None])).items()}
    bare = replace(chain, predictor=None)
    value, slopes = sensitivities(
        partial(_figures, bare, rating), bare.inputs, chain.step, workers.within("rating")
    )
    if not np.isfinite(slopes).all():
        results.warnings.append("There is no collector rating: a refit failed.")
        return
    weighted = slopes @ bare.inputs.covariance
    u = np.sqrt(np.maximum(np.sum(weighted * slopes, axis=1), 0))
    where = dict(
        zip(sizes, np.split(np.arange(len(value)), np.cumsum(list(sizes.values()))[:-1]), strict=True)
    )

    def blocks(prefix: str) -> dict[str, Array]:
        return {
            name.removeprefix(f"{prefix} "): at for name, at in where.items() if name.startswith(f"{prefix} ")
        }

    def figures(at: Array) -> Figures:
        return Figures(values=value[at].tolist(), u=u[at].tolist())

    def parameter_set(prefix: str) -> ParameterSet:
        at = np.concatenate(list(blocks(prefix).values()))
        covariance = (weighted[at] @ slopes[at].T).tolist()
        return ParameterSet(names=list(blocks(prefix)), **figures(at).model_dump(), covariance=covariance)

    results.rating = RatingRecord(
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
        notes=_notes(chain),
    )


def _figures(chain: Chain, rating: Rating, deviations: Array) -> Array:
    sets = chain.parameter_sets(deviations)
    valid = np.isfinite(sets).all(axis=1, keepdims=True)
    return np.where(
        valid, np.hstack(list(rating(chain.columns(np.where(valid, sets, chain.best))).values())), np.nan
    )


def _extrapolated(model: Collector, label: str, rows: dict[str, Array] | None) -> list[bool]:
    """For each angle of the table, whether the test has no beam near it. 0° and 90° hold by definition."""
    if isinstance(model, SST):
        measured = model.angles_deg
    elif rows is None:
        return [False] * len(ANGLES_DEG)
    else:
        factor = (
            next((f for f in model.factors if f.label == label), None) if isinstance(model, QDT) else None
        )
        measured = rows[factor.angle if factor else "aoi"][rows["gb"] > 50]
        if isinstance(factor, Nodes):
            measured = measured[
                np.isin(
                    np.array(factor.nodes)[np.abs(measured[:, None] - factor.nodes).argmin(axis=1)],
                    factor.free,
                )
            ]
    return [0 < angle < 90 and not np.any(np.abs(measured - angle) <= 5) for angle in ANGLES_DEG]


def _notes(chain: Chain) -> list[str]:
    notes = []
    if not chain.errors and chain.fit:
        notes.append("The study has no [sensors], so these uncertainties are from the fit alone.")
    if chain.fit is None and chain.inputs.sources:
        notes.append(
            "The given parameters are taken as uncorrelated. Fitted ones are not, so these uncertainties are rough."
        )
    if isinstance(chain.model, SST) and not len(chain.model.angles_deg):
        notes.append(
            f"No point was measured at an angle: the modifier, hazy and grey powers, conversion and "
            f"yields assume b0 = {ASSUMED_B0}."
        )
    if {"a3", "a4", "a6", "a7"} & set(chain.names):
        notes.append(
            "Where they are not known, wind is taken as 3 m/s and net long-wave irradiance as −100 W/m²."
        )
    return notes
