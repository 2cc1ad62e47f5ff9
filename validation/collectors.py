"""Collector ratings against published ones, and the research models on measured data."""

import numpy as np

import heliofit
from heliofit.analyses.assembly import run_study
from validation.common import table, verdict
from validation.measured import run_case
from validation.virtual import bench

# Bove et al., Laboratorio de Energía Solar, Uruguay.
# Parameters; W/m² at 0, 20, 40 and 60 K, clear and hazy; stagnation.
PUBLISHED = {
    "polymer": ((0.766, 1.046, 0.146, 7.440, 0.0459, 35168), (771, 604, 400, 159, 545, 378, 174, 0), 130),
    "commercial": (
        (0.791, 0.973, 0.121, 4.707, 0.0081, 12042),
        (788, 691, 587, 477, 548, 451, 347, 237),
        200,
    ),
}
BEST = "2 × 4, kalogirou"
_NAMES = ("eta0b", "kd", "b0", "a1", "a2", "a5")


def published_differences(name: str) -> tuple[float, float]:
    """The largest in the power table, in W/m², and that of the stagnation temperature, in K."""
    values, powers, stagnation = PUBLISHED[name]
    with bench(
        model={"kind": "qdt", "area_m2": 2}, parameters=dict(zip(_NAMES, values, strict=True))
    ) as study:
        rating = run_study(study.opened).rating
    ours = [
        max(rating.power[sky].values[rating.dt_k.index(dt)], 0)
        for sky in ("clear", "hazy")
        for dt in (0, 20, 40, 60)
    ]
    return float(np.abs(np.subtract(ours, powers)).max()), rating.stagnation_c.values[0] - stagnation


def virtual_results(
    model: dict[str, object], parameters: dict[str, float], **tables: object
) -> heliofit.Results:
    with bench(model={"kind": "qdt", "area_m2": 2, **model}, parameters=parameters, **tables) as virtual:
        return run_study(virtual.fitting(virtual.run(np.random.default_rng(1))[0]))


def section() -> str:
    tables = []
    for name in PUBLISHED:
        power, stagnation = published_differences(name)
        tables.append(
            [name, f"{power:.2f}", f"{stagnation:+.1f}", verdict(power <= 1 and abs(stagnation) <= 10)]
        )
    variants = {v.name: v for v in run_case("graz-models").comparison}
    ranked = sorted((v for v in variants.values() if "1 min" not in v.name), key=lambda v: v.left_out_rms)
    rows = [
        [v.name, f"{v.left_out_rms:.1f}", f"{v.left_out_daily_rms:.2f}", f"{v.estimates['eta0b'].value:.3f}"]
        for v in ranked
    ]
    assert ranked[0].name == BEST, "the case's one-minute variant is no longer that of the best model"
    best, plain = (
        abs(variants[name].estimates["eta0b"].value - variants[f"{name}, 1 min"].estimates["eta0b"].value)
        for name in (BEST, "regression")
    )
    return f"""# Collector ratings

From the parameters of two collectors published by Bove et al. (Laboratorio de Energía Solar, Uruguay). The targets are
1 W/m² in the power table and 10 K in stagnation.

{table(["collector", "power, largest difference, W/m²", "stagnation, difference, K", "target"], tables)}

No laboratory's raw SST log or QDT day types 1 to 4 were at hand. Finding steady periods, the day types, tubes and
uncovered collectors are checked on simulated tests only, in the test suite.

## Dynamic models and modifiers (`graz-models`)

Ten-minute means of the May data, ranked by the error on days left out. "2 × 4" is two nodes in each of four segments.

{table(["variant", "rows, W/m²", "daily means, W/m²", "eta0b"], rows)}

Between one-minute and ten-minute means, eta0b of the best model moves by {best:.3f} (target: under 0.02;
{verdict(best < 0.02)}), and that of the regression by {plain:.2f}."""
