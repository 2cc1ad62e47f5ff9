"""Virtual system tests: the sequences of ISO 9459-5, and the days of ISO 9459-2."""

from dataclasses import replace

import numpy as np

from heliofit.arrays import Array, Values
from heliofit.bench.heater_kernel import T_STORE
from heliofit.bench.plants import Detailed, PlugFlow
from heliofit.bench.record import Sheet, VirtualTest
from heliofit.bench.sequence import DRAW_L_MIN, Schedule, run_schedule
from heliofit.bench.settings import BenchSettings, Noise
from heliofit.bench.sky import midnight_s
from heliofit.errors import refusal
from heliofit.messages import phrase
from heliofit.models.systems.cstg import CSTG
from heliofit.models.systems.dst import DST
from heliofit.physics.calendar import DAY_S
from heliofit.physics.drawoff import BRIGHT_FROM_MJ_M2, DULL_MJ_M2
from heliofit.physics.fluids import LITRE_J_K, WATER

_ALWAYS = -np.inf
_A_HOURS, _B_HOURS = (7, 9, 11, 12, 13, 15, 18), (9, 11, 13, 15, 17)
_B_STOP_C = 60.0
_COVERS = [0.05, 0.35, 0.0, 0.2, 0.6]
_LARGEST_STORE_L, _COLDEST_INLET_C, _FEWEST_DAYS = 2000, 4.0, 4
_COOLING_NIGHT = {
    "seconds": 12 * 3600.0,
    "t_start": 70.0,
    "t_amb": 15.0,
    "t_around": 15.0,
    "wind": 3.0,
    "sky": -40.0,
}
_LOG_NOISE = {
    "t_in": Noise(white=0.02),
    "t_out": Noise(white=0.02, correlated=0.1, correlation_s=7200),
    "t_amb": Noise(white=0.1),
    "t_store_amb": Noise(white=0.1),
    "vdot": Noise(relative=0.005),
    "g": Noise(white=1.0, relative=0.005),
    "gd": Noise(white=1.0, relative=0.005),
    "wind": Noise(white=0.1),
}
_DAY_NOISE = {
    "h": Noise(white=0.03),
    "t_in": Noise(white=0.02),
    "t_amb": Noise(white=0.05),
    "q": Noise(white=0.6),
}


def dst_test(model: DST, p: Values, bench: BenchSettings, rng: np.random.Generator) -> VirtualTest:
    """A file for each sequence. `days` is the number of A days, and of B days."""
    settings = model.settings
    plant = Detailed(bench.plant, settings) if bench.plant else None
    volume_l = plant.volume_l if plant else settings.volume_l or float(round(p["cs"][0, 0] * 1e6 / LITRE_J_K))
    if volume_l > _LARGEST_STORE_L:
        raise refusal(
            "bench-store-too-large",
            "the bench tests stores of up to {most_l} l",
            "Scale it down.",
            place="[model]",
            most_l=_LARGEST_STORE_L,
        )
    system, indoor = (plant, plant.indoor) if plant else (PlugFlow(model, p), settings.store == "indoor")
    usual = ["s-sol", "s-store", *(["s-aux"] if settings.heater else [])]
    wanted = set(bench.sequences or usual)
    if "s-aux" in wanted and not settings.heater:
        raise refusal(
            "bench-needs-heater",
            "S-aux needs a heater",
            "Give faux under [parameters].",
            place="simulate.sequences",
        )
    sheets, begin_s = {}, midnight_s(bench.first_day, bench.site)
    t_in = bench.inlet_c[0] if bench.inlet_c else Schedule.t_in + 0.6 * bench.warmer_k
    for name, schedule in _schedules(volume_l, bench.days or 5).items():
        if name.removesuffix("-a").removesuffix("-b") in wanted:
            schedule = replace(schedule, t_in=t_in, warmer_k=bench.warmer_k)
            sheet = run_schedule(system, schedule, begin_s, bench.site, indoor, rng)
            for channel in [
                *([] if settings.heater else ["p_aux"]),
                *([] if settings.modifier else ["gd", "aoi"]),
            ]:
                del sheet.channels[channel]
            sheets[f"simulated_{name.replace('-', '_')}.csv"] = sheet
            begin_s += (schedule.draws[-1][0] // 24 + 2) * DAY_S
    described = plant.described if plant else {"volume_l": volume_l}
    return VirtualTest(sheets, _LOG_NOISE, {"timezone": "UTC", "stamp": "end"}, model=described)


def _schedules(volume_l: float, days: int) -> dict[str, Schedule]:
    def flush(hour: float) -> tuple[float, float, float]:
        return hour, 3 * volume_l, _ALWAYS

    def b_days(count: int, stop_c: float = _B_STOP_C) -> list[tuple[float, float, float]]:
        return [(24 * day + hour, volume_l / 5, stop_c) for day in range(count) for hour in _B_HOURS]

    first = flush(6 - np.ceil(3 * volume_l / DRAW_L_MIN / 60))
    a_days = [(24.0 * day + hour, volume_l / 4, _ALWAYS) for day in range(days) for hour in _A_HOURS]
    nights = [(24.0 * day - 6, 24.0 * day + 8) for day in range(1, 4)]
    return {
        "s-sol-a": Schedule([first, *a_days, flush(24 * days - 4)], _COVERS),
        "s-sol-b": Schedule([first, *b_days(days), flush(24 * days - 4)], _COVERS),
        "s-store": Schedule([first, *b_days(2), flush(84)], [0.0, 0.1], shaded=[(42, 96)]),
        "s-aux": Schedule(
            [first, *b_days(4, 40), flush(92)], _COVERS, shaded=[(-24, 120)], heated=[(6, 8), *nights]
        ),
    }


def cstg_test(model: CSTG, p: Values, bench: BenchSettings, rng: np.random.Generator) -> VirtualTest:
    """Days over the range that the method asks for; every third has a warmer inlet."""
    count = bench.days or 12
    if count < _FEWEST_DAYS:
        raise refusal(
            "bench-days-too-few",
            "{days} days cannot determine three parameters and their scatter",
            "Give {least} or more.",
            place="simulate.days",
            days=count,
            least=_FEWEST_DAYS,
        )
    warm = np.arange(count) % 3 == 2
    usual_c = np.maximum(np.where(warm, 23.0, 9.0) + bench.warmer_k, _COLDEST_INLET_C)
    t_in = np.resize(bench.inlet_c, count) if bench.inlet_c else usual_c
    if bench.plant:
        plant = Detailed(bench.plant, model.settings)
        drawn_mj_k = model.drawn_mj_k or 3 * plant.volume_l * LITRE_J_K / 1e6
        return replace(_cstg_on_plant(plant, t_in, bench, rng), drawn_mj_k=drawn_mj_k)
    bench.refuse(phrase("a test of the regression itself"), "season")
    h = rng.permutation(np.linspace(8, 25, count))
    t_amb = rng.uniform(19.5, 22.5, count)
    q = model.evaluate(p, {"h": h, "t_amb - t_in": t_amb - t_in})[0]
    return VirtualTest(
        {"simulated_days.csv": Sheet({"h": h, "t_in": t_in, "t_amb": t_amb, "q": q})},
        _DAY_NOISE,
        drawn_mj_k=model.drawn_mj_k,
    )


def _cstg_on_plant(
    plant: Detailed, inlets: Array, bench: BenchSettings, rng: np.random.Generator
) -> VirtualTest:
    """Each day the store starts at the inlet temperature, stands 12 h in the sun and is drawn off."""
    begin_s, draw_off = midnight_s(bench.first_day, bench.site), [(18.0, 3.1 * plant.volume_l, _ALWAYS)]

    def run(day: int, schedule: Schedule) -> Sheet:
        schedule = replace(schedule, warmer_k=bench.warmer_k)
        sheet = run_schedule(plant, schedule, begin_s + day * DAY_S, bench.site, plant.indoor, rng)
        return Sheet(
            {name: sheet.channels[name] for name in ("t_in", "t_out", "vdot", "t_amb", "g")}, sheet.time_s
        )

    covers = rng.permutation(np.linspace(0, 0.9, len(inlets)))
    sheets = [
        run(day, Schedule(draw_off, [cover], t_in, t_in, shaded=[(18, 48)], begin_h=6))
        for day, (cover, t_in) in enumerate(zip(covers, inlets, strict=True))
    ]
    days = np.array([_day(sheet) for sheet in sheets]).T
    mixing = run(len(inlets), Schedule(draw_off, [0.0], t_start=60.0, shaded=[(0, 48)]))
    night = dict.fromkeys(("g", "gb", "aoi", "aoi_l", "aoi_t", "t_in", "heater_w"), 0.0) | _COOLING_NIGHT
    t_end = plant.run({name: np.array([value]) for name, value in night.items()}, np.zeros(1))[0, T_STORE]
    files = {"f_profile": "simulated_draw_off.csv", "g_profile": "simulated_mixing.csv"}
    side_sheets = {files["f_profile"]: sheets[int(np.argmin(covers))], files["g_profile"]: mixing}
    dull = int(np.argmin(np.abs(days[0] - DULL_MJ_M2)))
    if days[0, dull] < BRIGHT_FROM_MJ_M2 <= days[0, np.argmin(covers)]:
        files["f_profile_low"] = "simulated_draw_off_low.csv"
        side_sheets[files["f_profile_low"]] = sheets[dull]
    return VirtualTest(
        {"simulated_days.csv": Sheet(dict(zip(("h", "t_in", "t_amb", "q"), days, strict=True)))},
        {**_DAY_NOISE, "q": Noise(relative=0.002), "t_out": Noise(white=0.02)},
        side_sheets=side_sheets,
        model={
            **plant.described,
            **files,
            "cooling": {"t_start_c": 70, "t_end_c": round(float(t_end), 2), "t_amb_c": 15, "hours": 12},
        },
    )


def _day(sheet: Sheet) -> tuple[float, float, float, float]:
    assert sheet.time_s is not None
    read, drawing = sheet.channels, sheet.channels["vdot"] > 0
    seconds = np.diff(sheet.time_s, prepend=2 * sheet.time_s[0] - sheet.time_s[1])
    capacity = (
        read["vdot"] * WATER.density(read["t_in"]) * WATER.cp((read["t_in"] + read["t_out"]) / 2) * seconds
    )
    q_mj = capacity @ (read["t_out"] - read["t_in"]) / 1e6
    return read["g"] @ seconds / 1e6, read["t_in"][drawing].mean(), read["t_amb"][~drawing].mean(), q_mj
