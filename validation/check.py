"""Pairs of a test and a check on the bench, and the Graz power check against plain pandas.

`python -m validation.check` prints the method's errors that the heaters kept for setting them ask for.
"""

import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pvlib
from scipy.signal import savgol_filter

import heliofit
from heliofit.analyses import check
from heliofit.bench.family import KINDS
from heliofit.bench.plants import Detailed
from heliofit.bench.record import VirtualTest
from heliofit.bench.sequence import Schedule, run_schedule
from heliofit.bench.settings import Shift
from heliofit.bench.sky import midnight_s
from heliofit.cases import case_files
from heliofit.identify.parameters import ParameterSettings
from heliofit.results.folder import write_files
from heliofit.results.records import CheckRecord
from heliofit.study.check_settings import CheckSettings
from heliofit.study.opened import OpenStudy
from heliofit.study.truth import Bench
from validation.common import table, verdict
from validation.coverage import COLLECTOR, TRUTHS, days
from validation.heaters import SEASONS
from validation.virtual import bench

PAIRS, _OTHER_PAIRS, _SEED = 400, 100, 24
SETTING, SCORED = range(1, 4), range(11, 14)  # the heaters' numbers, for each kind
_LAB = {"preset": "collector-lab"}
_DAILY = {"h": {"gain": 0.01}, "q": {"gain": 0.006}, "t_in": {"offset": 0.06}, "t_amb": {"offset": 0.3}}
_HOUSEHOLD = ((7, 0.3), (13, 0.15), (19, 0.25), (21.5, 0.3))  # hour, and share of the day's load


def checked(fitted: OpenStudy, test: VirtualTest, **settings: Any) -> CheckRecord:
    assert fitted.study.data is not None
    fitted.checked = fitted.checking(CheckSettings.parse(settings), fitted.study.data, test.log())
    record = check.analyse(fitted).record
    assert record is not None
    return record


def again(virtual: Bench, errors: dict[str, Shift] | None, parameters: Any = None, **changes: Any) -> Bench:
    """The bench at another time. Without `errors`, it has other instruments."""
    tables = {"simulate": virtual.settings.model_copy(update={"errors": errors, **changes})}
    if parameters:
        tables["parameters"] = {name: ParameterSettings(value=value) for name, value in parameters.items()}
    return Bench(virtual.opened.with_tables(**tables))


def collectors(pairs: int, seed: int) -> dict[str, list[CheckRecord]]:
    found: dict[str, list[CheckRecord]] = {"same": [], "lost": [], "other": [], "other, lost": []}
    harsh = days(1) | {"step_s": 60}
    tables = {"model": TRUTHS["qdt"][0], "parameters": COLLECTOR, "fit": {"method": "linear"}}
    worn = COLLECTOR | {"eta0b": 0.92 * COLLECTOR["eta0b"]}
    with bench(**tables, sensors=_LAB, simulate=harsh) as virtual:
        for number in range(pairs):
            rng = np.random.default_rng([seed, number])
            test, errors = virtual.run(rng)
            fitted, count = virtual.fitting(test), 1 + number % 4
            later = {"days": count, "inlet_c": rng.uniform(25, 75, count).tolist()}
            later["start"] = virtual.settings.start.replace(month=int(rng.integers(4, 10)))
            found["same"].append(checked(fitted, again(virtual, errors, **later).run(rng)[0]))
            if number < pairs * _OTHER_PAIRS / PAIRS:
                found["lost"].append(checked(fitted, again(virtual, errors, worn, **later).run(rng)[0]))
                for name, truth in (("other", None), ("other, lost", worn)):
                    found[name].append(
                        checked(fitted, again(virtual, None, truth, **later).run(rng)[0], sensors=_LAB)
                    )
    return found


def regressions(pairs: int, seed: int) -> Iterator[CheckRecord]:
    """A heater that is exactly the CSTG equation has no error of the method."""
    model, parameters = TRUTHS["cstg"]
    with bench(model=model, parameters=parameters, sensors=_DAILY, fit={"method": "linear"}) as virtual:
        for number in range(pairs):
            rng = np.random.default_rng([seed, number])
            test, errors = virtual.run(rng)
            later = again(virtual, errors, days=4 + number % 6).run(rng)[0]
            yield checked(virtual.fitting(test), later, method_error=False)


def installed(virtual: Bench, test: VirtualTest, rng: np.random.Generator) -> VirtualTest:
    """Two weeks in a household: four draws a day, no conditioning, and a store in no known state."""
    settings = virtual.settings
    assert settings.plant is not None and settings.errors is not None
    plant = Detailed(settings.plant, virtual.opened.declared_model.settings)
    load_l = plant.volume_l * rng.uniform(0.5, 1.5)
    draws = [
        (24 * day + hour, share * load_l * rng.uniform(0.6, 1.4), -np.inf)
        for day, (hour, share) in product(range(14), _HOUSEHOLD)
    ]
    covers, t_in = rng.uniform(0, 0.8, 14).tolist(), 17 + 0.6 * settings.warmer_k
    schedule = Schedule(draws, covers, t_in, rng.uniform(20, 60), begin_h=0, warmer_k=settings.warmer_k)
    sheet = run_schedule(
        plant, schedule, midnight_s(settings.first_day, settings.site), settings.site, plant.indoor, rng
    )
    sheet.channels.pop("p_aux"), sheet.channels.pop("gd"), sheet.channels.pop("aoi")
    return VirtualTest({"installed.csv": sheet}, test.noise).measured(settings, settings.errors, rng)


def heaters(kind: str, numbers: range, **settings: Any) -> Iterator[CheckRecord]:
    """Each is tested in one season, and checked in each of the four."""
    sensors = {"preset": "iso-9459-5"} if kind == "dst" else _DAILY
    for (k, plant), number in product(enumerate(KINDS), numbers):
        rng = np.random.default_rng([k, number])
        simulate = {"plant": {"kind": plant, "number": number}, "season": SEASONS[(k + number) % 4]}
        with bench(model={"kind": kind}, sensors=sensors, simulate=simulate, fit={"starts": 1}) as virtual:
            test, errors = virtual.run(rng)
            fitted = virtual.fitting(test)
            for season in SEASONS:
                later = again(virtual, errors, season=season, days=8)
                readings = installed(later, test, rng) if kind == "dst" else later.run(rng)[0]
                yield checked(fitted, readings, **settings)


def by_pandas(folder: Path, smoothed: bool = True) -> tuple[float, int]:
    """The power check by formula 2, with nothing of heliofit: the ratio, and the hours."""
    log = pd.read_csv(folder / "graz_2017.csv", sep=";", index_col=0, parse_dates=True).tz_localize("UTC")
    sun = pvlib.solarposition.ephemeris(log.index, 47.0472, 15.4364)
    aoi = pvlib.irradiance.aoi(30, 180, sun.apparent_zenith, sun.azimuth)
    t_in, t_out, t_amb = (log[name] - 273.15 for name in ("te_in", "te_out", "te_amb"))
    t_mean = (t_in + t_out) / 2

    def fluid(name: str, t: pd.Series) -> Any:
        """Straight lines between the table's points, continued beyond its ends."""
        x, y = pd.read_csv(folder / name).to_numpy().T
        beyond = np.maximum(t - x[-1], 0) * (y[-1] - y[-2]) / (x[-1] - x[-2])
        return np.interp(t, x, y) + beyond

    rate = savgol_filter(t_mean.ffill().bfill(), 15, 3, deriv=1, mode="mirror") if smoothed else t_mean.diff()
    power = log.vf * fluid("glycol_density.csv", t_in) * 1e3 * fluid("glycol_cp.csv", t_mean) * (t_out - t_in)
    each = {"q": power / 515.66, "gb": log.rd_bti, "gd": log.rd_gti - log.rd_bti, "dt": t_mean - t_amb}
    each |= {"rate": rate / 60, "t_amb": t_amb, "wind": log.ve_wind, "shade": log["is shadowed"]}
    each["kb"] = np.interp(aoi, range(0, 91, 10), [1, 1, 0.99, 0.97, 0.94, 0.9, 0.82, 0.65, 0.32, 0])
    by_hour = pd.DataFrame(each).dropna().resample("1h", closed="right")
    h = by_hour.mean()[by_hour.size() >= 54]
    h = h[(h.shade == 0) & (h.gb >= 600) & (h.t_amb >= 5) & (h.wind <= 10) & (h.rate.abs() <= 5 / 3600)]
    estimate = 0.745 * (h.kb * h.gb + 0.93 * h.gd) - 2.067 * h["dt"] - 0.009 * h["dt"] ** 2 - 7313 * h.rate
    return h.q.sum() / estimate.sum(), len(h)


def graz() -> tuple[CheckRecord, list[list[Any]]]:
    with tempfile.TemporaryDirectory() as name:
        write_files(folder := Path(name), case_files("graz-check"))
        found = heliofit.run(folder / "study.toml").check
        assert found is not None
        rows: list[list[Any]] = [["heliofit", found.rows, f"{found.ratio:.4f}", "", ""]]
        for label, smoothed in (("pandas", True), ("pandas, dTm/dt from the hour's two ends", False)):
            ratio, hours = by_pandas(folder, smoothed)
            apart = abs(ratio / found.ratio - 1)
            target = f"0.1 %: {verdict(apart <= 0.001)}" if smoothed else ""
            rows.append([label, hours, f"{ratio:.4f}", f"{100 * apart:.3f} %", target])
    return found, rows


def _row(name: str, found: list[CheckRecord], holds: int = 0, differs: int = 0) -> list[Any]:
    held = 100 * np.mean([one.interval[0] <= 1 <= one.interval[1] for one in found])
    shares = {
        word: 100 * np.mean([one.verdict == word for one in found])
        for word in ("agrees", "differs", "cannot tell")
    }
    target = f"holds 1 in {holds} %: {verdict(held >= holds)}" if holds else ""
    if differs:
        target = f"differs in {differs} %: {verdict(shares['differs'] >= differs)}"
    width = 100 * np.median([one.k * one.u for one in found])
    needed = "" if differs else f"{100 * np.quantile([abs(one.ratio - 1) for one in found], 0.95):.1f}"
    return [
        name,
        len(found),
        f"{held:.1f}",
        f"{width:.1f}",
        needed,
        *(f"{x:.0f}" for x in shares.values()),
        target,
    ]


def section() -> str:
    found, in_use = collectors(PAIRS, _SEED), list(heaters("dst", SCORED))
    kinds = np.repeat(KINDS, len(in_use) // len(KINDS))
    integrated = [one for one, kind in zip(in_use, kinds, strict=True) if kind == "integrated"]
    rows = [
        _row("collector", found["same"], holds=92),
        _row("collector, other instruments", found["other"], holds=92),
        _row("collector that has lost 8 %", found["lost"], differs=90),
        _row("the same, other instruments", found["other, lost"], differs=90),
        _row("CSTG, the equation itself", list(regressions(PAIRS, _SEED)), holds=92),
        _row("CSTG, heaters of the family", list(heaters("cstg", SCORED)), holds=92),
        _row("DST, heaters of the family, installed", in_use, holds=92),
        _row("of those, the integrated stores", integrated),
    ]
    columns = [
        "sample",
        "pairs",
        "holds 1, %",
        "median U, %",
        "needed, %",
        "agrees, %",
        "differs, %",
        "cannot tell, %",
    ]
    year, compared = graz()
    months = [[one.label, one.rows, f"{one.ratio:.3f}"] for one in year.months]
    return f"""# Checks against measurements

Each pair is a simulated test, and a check of the same sample at another time. Both have the same drawn sensor errors,
unless the line says otherwise. "Needed" is the half-width that would have held 1 in 95 % of the pairs.

- The collector has a five-day quasi-dynamic test with day effects, logged every 60 s. Its check has one to four days, in
  another month and at other inlet temperatures. The loss is one of the peak efficiency.
- The CSTG equation has 12 test days and 4 to 9 checked ones, and no error of the method.
- The heaters of the family break the models' assumptions. Each is tested in one season and checked in all four, so four
  pairs share a test. Other heaters set the method's error. An installed one has two weeks of household draws.

{table([*columns, "target"], rows)}

## The power check of the Graz array

The case `graz-check`: the year 2017 against the certificate, by formula 2. The pandas calculation has its own sun, fluid
properties and hours. SunPeek itself was not run.

{table(["calculation", "hours", "ratio", "difference", "target"], compared)}

{table(["month", "hours", "ratio"], months)}"""


if __name__ == "__main__":
    for method in ("cstg", "dst"):
        records = list(heaters(method, SETTING, method_error=False))
        errors, half = np.array([(abs(one.ratio - 1), one.k * one.u) for one in records]).T
        size = np.sqrt(np.maximum(errors**2 - half**2, 0)) / 1.96
        print(f"{method}: {np.quantile(size, 0.95):.3f}; the largest is {size.max():.3f}")
