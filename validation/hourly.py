"""The hourly year of a collector against NREL SAM, and against finer steps."""

from itertools import product
from pathlib import Path

import numpy as np
import pvlib

import heliofit
from heliofit.models.collectors.year.hourly import run_year
from heliofit.physics import pumped_system
from heliofit.predict.yearly import Predictor, PredictSettings
from validation.common import table, verdict

WEATHER = {"Greensboro": "723170TYA.CSV", "Sand Point": "703165TY.csv"}
FLAT = {"eta0b": 0.78, "b0": 0.14, "kd": 0.92, "a1": 3.6, "a2": 0.014, "a5": 8000.0}
TUBES = {"eta0b": 0.62, "kl_50": 0.92, "kt_20": 1.05, "kt_40": 1.2, "kt_60": 1.45, "kt_80": 0.8, "kd": 1.1}
TUBES |= {"a1": 1.4, "a2": 0.005, "a5": 40000.0}
UNCOVERED = {
    "eta0b": 0.47,
    "b0": 0.04,
    "kd": 1.0,
    "a1": 12.5,
    "a2": 0.02,
    "a3": 1.7,
    "a4": 0.44,
    "a5": 42000.0,
    "a6": 0.003,
}
COLLECTORS = {"flat plate": FLAT, "tubes": TUBES, "uncovered": UNCOVERED}
SYSTEMS = {
    "default": {},
    "mixed store": {"system": {"layers": 1}},
    "low flow, 20 layers": {"system": {"layers": 20, "flow_kg_s_m2": 0.004, "exchanger_effectiveness": 0.7}},
    "outdoor store, pipes, 60 °C at most": {
        "system": {"store": "outdoor", "pipe_loss_w_k": 5, "t_max_c": 60}
    },
    "heater, three draws": {
        "heater": {"power_w": 2000},
        "draws": [{"solar_hour": hour} for hour in (7, 12, 19)],
    },
}
# The share of the day's water that is drawn in each hour.
PROFILE = np.array([0.5] * 6 + [3, 8, 9, 7, 6, 5, 5, 4, 4, 4, 5, 6, 8, 8, 6, 5, 3, 1]) / 100
_AREA_M2, _RATE_W_M2_K = 4.0, 0.02 * 4180


def predictor(
    parameters: dict[str, float], fineness: int = 1, **settings: object
) -> tuple[Predictor, dict[str, np.ndarray]]:
    usual = {
        "method": "hourly",
        "locations": ["athens", "wurzburg"],
        "loads_l_day": [80, 200, 600],
    } | settings
    usual["system"] = {"area_m2": _AREA_M2, "volume_l": 300, "fineness": fineness} | usual.get("system", {})
    model = heliofit.QDT(area_m2=2).for_given(parameters)
    columns = {name: np.array([[value]]) for name, value in parameters.items()}
    return Predictor.load(model, PredictSettings.parse(usual), Path()), columns


def step_error_points(parameters: dict[str, float], **settings: object) -> float:
    coarse, fine = (Predictor.f_sol(*predictor(parameters, fineness, **settings)) for fineness in (1, 15))
    return 100 * float(np.abs(coarse - fine).max())


def energy_error(parameters: dict[str, float], **settings: object) -> float:
    """What the store's balance misses, over the heat that it is given."""
    years, p = predictor(parameters, **settings)
    sums, totals = run_year(
        years.model.described(p), years.climates[0].year, np.array(years.settings.loads_l_day), years.settings
    )
    given = totals[pumped_system.SOLAR_J] + sums[pumped_system.HEATER_J].sum(axis=-1)
    taken = (
        sums[pumped_system.DELIVERED_J].sum(axis=-1)
        + totals[pumped_system.LOST_J]
        + totals[pumped_system.STORED_J]
    )
    return float(np.abs(taken / given - 1).max())


def by_sam(file: Path, b0: float, load_l_day: float, t_cold: np.ndarray) -> float:
    from PySAM import Swh

    model, to_inlet = Swh.default("SolarWaterHeatingNone"), 1 / (1 + 4.16 / (2 * _RATE_W_M2_K))
    model.SolarResource.solar_resource_file = str(file)
    diameter_m = (0.3 * 2 / np.pi) ** (1 / 3)
    model.SWH.assign(
        {"ncoll": 1, "area_coll": _AREA_M2, "FRta": 0.78 * to_inlet, "FRUL": 4.16 * to_inlet, "iam": b0}
        | {"mdot": 0.02 * _AREA_M2, "test_flow": 0.02 * _AREA_M2, "fluid": 0, "test_fluid": 0, "hx_eff": 1}
        | {
            "V_tank": 0.3,
            "U_tank": 1.45 / (2.5 * np.pi * diameter_m**2),
            "T_room": 20,
            "T_set": 45,
            "T_tank_max": 95,
        }
        | {"pipe_length": 0.1, "pump_power": 1e-6, "tilt": 45, "azimuth": 180, "sky_model": 1, "albedo": 0.2}
        | {"use_custom_mains": 1, "custom_mains": np.repeat(t_cold, 24).tolist()}
        | {"scaled_draw": np.tile(load_l_day * PROFILE, 365).tolist()}
    )
    model.execute()
    return 1 - model.Outputs.annual_Q_aux / model.Outputs.annual_Q_auxonly


def beside_sam(place: str, b0: float, load_l_day: float) -> dict[str, float]:
    """f_sol in %, by SAM, by f-chart, and with a mixed and a stratified store."""
    file = Path(pvlib.__file__).parent / "data" / WEATHER[place]
    model, p = heliofit.QDT(area_m2=2, diffuse="sky-ground"), {"eta0b": 0.78, "b0": b0, "a1": 4.16, "a2": 0.0}
    settings = {"locations": [str(file)], "loads_l_day": [load_l_day], "t_indoor_c": 20}
    system = {"area_m2": _AREA_M2, "volume_l": 300}
    draws = [{"solar_hour": hour + 0.5, "share": share} for hour, share in enumerate(PROFILE)]
    fractions = {"f-chart": heliofit.solar_fraction(model, p, **settings, system=system).f_sol[0]}
    for name, layers in (("mixed", 1), ("stratified", 6)):
        hourly = {"method": "hourly", "draws": draws, "system": system | {"layers": layers, "loss_w_k": 1.45}}
        fractions[name] = heliofit.solar_fraction(model, p, **settings, **hourly).f_sol[0]
    year = Predictor.load(model, PredictSettings.parse(settings), Path()).climates[0].year
    return {
        name: 100 * f for name, f in (fractions | {"SAM": by_sam(file, b0, load_l_day, year.t_cold)}).items()
    }


def brackets(f_sol: dict[str, float]) -> bool:
    return f_sol["mixed"] - 1.5 <= f_sol["SAM"] <= f_sol["stratified"] + 1.5


def section() -> str:
    cases = []
    for case in product(WEATHER, (0.05, 0.15, 0.3), (110, 200, 400)):
        f_sol = beside_sam(*case)
        cells = [f"{f_sol[name]:.1f}" for name in ("SAM", "mixed", "stratified", "f-chart")]
        cases.append([*case, *cells, verdict(brackets(f_sol))])
    steps = []
    for name, settings in SYSTEMS.items():
        errors = [step_error_points(p, **settings) for p in COLLECTORS.values()]
        energy = max(energy_error(p, **settings) for p in COLLECTORS.values())
        steps.append(
            [
                name,
                *(f"{e:.2f}" for e in errors),
                f"{energy:.0e}",
                verdict(max(errors) <= 0.2 and energy <= 1e-9),
            ]
        )
    return f"""# A collector's year, hour by hour

## Against NREL SAM

Both programs get 4 m² of a collector with an efficiency of 0.78 and a loss of 4.16 W/(m² K), a direct loop, a 300 l store
that loses 1.45 W/K at 20 °C, draws spread over the day, and two measured typical years (TMY3) that come with pvlib.
heliofit keeps its default controller. SAM's store has two zones, so it should lie between heliofit's mixed store and its
six layers, or within 1.5 points of one. All figures are f_sol in %.

{table(["weather", "b0", "l a day", "SAM", "mixed", "6 layers", "f-chart", "target"], cases)}

## Time step and energy balance

The largest difference in f_sol, in points, between the default steps and ones 15 times as fine, over Athens and Würzburg
and loads of 80 to 600 l. The targets are 0.2 point, and 1e-9 for the store's energy balance.

{table(["system", *COLLECTORS, "balance", "target"], steps)}"""
