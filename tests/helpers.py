"""Made-up test data, written without the product's own physics, and ways to run it."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import tomli_w

import heliofit
from heliofit import cli

DAYS = Path(heliofit.__file__).parent / "cases" / "cstg-300l" / "days.csv"
COLLECTOR = {"eta0b": 0.78, "b0": 0.14, "kd": 0.92, "a1": 3.6, "a2": 0.014, "a5": 8000.0}
CONSTANT_FLUID = {"density": 1000.0, "cp": 4000.0}


def qdt_log(
    days=5,
    step_s=60,
    noise=0.0,
    persistence=0.0,
    seed=0,
    temperatures=(22, 40, 60, 80, 90),
    day_effects=None,
    soiling=0.0,
):
    """A log for 2 m² and CONSTANT_FLUID that obeys the QDT equation; `noise` is on q, in W/m².

    `day_effects` are the standard deviations of the optics, the loss and an offset. `soiling` is lost each day.
    """
    rng, p, parts = np.random.default_rng(seed), COLLECTOR, []
    for day in range(days):
        t = np.arange(0, 8 * 3600, step_s, dtype=float)
        aoi = np.abs(t / 3600 - 4) * 17
        gb = 880 * np.cos(np.radians(aoi)) * (0.6 + 0.4 * np.sin(t / (700 + 90 * day)))
        gd = 180 + 100 * np.cos(t / 1500 + day)
        t_mean = temperatures[day % len(temperatures)] + 3 * np.sin(t / 1100)
        t_amb = 20 + 2 * np.sin(t / 9000)
        dt = t_mean - t_amb
        kb = 1 - p["b0"] * (1 / np.cos(np.radians(aoi)) - 1)
        optics, loss, offset = rng.normal(0, day_effects) if day_effects else (0, 0, 0)
        q = (1 + optics - soiling * day) * p["eta0b"] * (kb * gb + p["kd"] * gd) + offset
        q -= (1 + loss) * (p["a1"] * dt + p["a2"] * dt**2)
        q -= p["a5"] * 3 / 1100 * np.cos(t / 1100)
        rise = (q + noise * ar1(rng, len(t), persistence)) * 2 / (0.04 * 4000)
        stamps = pd.Timestamp("2024-06-01 08:00") + pd.to_timedelta(t + day * 86400, unit="s")
        columns = {"time": stamps, "t_in [degC]": t_mean - rise / 2, "t_out [degC]": t_mean + rise / 2}
        columns |= {
            "t_amb [degC]": t_amb,
            "mdot [kg/s]": 0.04,
            "gb [W/m2]": gb,
            "gd [W/m2]": gd,
            "aoi [deg]": aoi,
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def prepare_qdt(log, model=None, **settings):
    model = model or heliofit.QDT(area_m2=2)
    return heliofit.prepare(model, log, **{"timezone": "UTC", "fluid": CONSTANT_FLUID, **settings})


def ar1(rng, count, persistence):
    series = rng.standard_normal(count)
    for i in range(1, count):
        series[i] = persistence * series[i - 1] + np.sqrt(1 - persistence**2) * series[i]
    return series


def write_study(folder, name="study.toml", **tables):
    path = Path(folder) / name
    path.write_text(tomli_w.dumps(tables), encoding="utf-8")
    return path


def cstg_study(folder, **tables):
    base = {
        "model": {"kind": "cstg", "volume_l": 300},
        "data": {"files": [str(DAYS)]},
        "parameters": {"us": 5.07},
    }
    return write_study(folder, **base | tables)


def qdt_study(folder, log=None, **tables):
    (qdt_log(noise=5) if log is None else log).to_csv(Path(folder) / "log.csv", index=False)
    data = {"files": ["log.csv"], "timezone": "UTC", "fluid": CONSTANT_FLUID}
    return write_study(folder, **{"model": {"kind": "qdt", "area_m2": 2}, "data": data} | tables)


def snapshot(folder):
    """Every file under the folder, with its bytes."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def fail(monkeypatch, owner, name, number, when=lambda *_: True):
    """Makes a function of the system fail with this errno."""
    works = getattr(owner, name)

    def failing(*arguments, **options):
        if when(*arguments):
            names = [os.fspath(one) for one in arguments if isinstance(one, Path)] + [None, None]
            raise OSError(number, os.strerror(number), names[0], None, names[1])
        return works(*arguments, **options)

    monkeypatch.setattr(owner, name, failing)


def process(*arguments, **options):
    """Starts the command line in a process of its own."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8", **options}
    return subprocess.Popen([sys.executable, "-m", "heliofit", *map(str, arguments)], **options)


def wait_until(condition, seconds=60):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.02)


def command(*arguments):
    """Runs the command line in this process, and returns its exit status."""
    before, sys.argv = sys.argv, ["heliofit", *map(str, arguments)]
    try:
        # Painters would load matplotlib anew for each command, and have tests of their own.
        with patch("heliofit.report.outputs.painters.usable_cores", lambda _: 1):
            cli.main()
    except SystemExit as end:
        return end.code
    finally:
        sys.argv = before


def steady_points(a2=0.015, noise=1.0, level_error=0.0, seed=0):
    """16 points for 2 m² and CONSTANT_FLUID, and their regressors."""
    rng = np.random.default_rng(seed)
    g, dt = rng.uniform(850, 1000, 16), np.repeat([2.0, 24, 46, 68], 4) + rng.uniform(-0.5, 0.5, 16)
    q = (
        0.77 * g
        - 3.7 * dt
        - a2 * dt**2
        + rng.normal(0, noise, 16)
        + np.repeat(rng.normal(0, level_error, 4), 4)
    )
    ends = {"t_in": 20 + dt - q / 160, "t_out": 20 + dt + q / 160}
    return pd.DataFrame(ends | {"t_amb": 20.0, "g": g, "mdot": 0.04}), np.column_stack([g, -dt, -(dt**2)]), q


def steady_table(**settings):
    """Those points as a file would have them, with units in the header."""
    points = steady_points(**settings)[0]
    points.columns = ["t_in [degC]", "t_out [degC]", "t_amb [degC]", "g [W/m2]", "mdot [kg/s]"]
    return points


def english_in(texts):
    common = re.compile(
        r"\b(the|of|and|is|are|with|to|in|for|from|by|at|or|not|its|each|that)\b", re.IGNORECASE
    )
    return [text for text in texts if common.search(text.partition("exclude = [")[0])]
