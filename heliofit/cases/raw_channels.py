"""The files of the case raw-channels: a virtual test, written as two loggers would write it."""

import io
from collections.abc import Mapping

import numpy as np
import pandas as pd

_LITRES_A_PULSE, _COUNTER_BITS = 0.01, 16
_W_M2_PER_MV = {"g": 108.7, "gd": 112.4}
_INLET_ERROR_K = ((0, 50, 100), (0.12, 0.2, 0.35))
_CLEANING = ("2024-05-03 10:00:00", "2024-05-03 10:20:00")  # UTC


def as_loggers_wrote(simulated: Mapping[str, str | bytes]) -> dict[str, str]:
    """From the bench's tables, with a reading every 5 s. The loop's logger keeps every second one."""
    days = [
        pd.read_csv(io.StringIO(str(text)), index_col="time", parse_dates=True)
        for name, text in simulated.items()
        if name.endswith(".csv")
    ]
    clean = pd.concat(day[::2] for day in days)
    files = {"clean.csv": clean.drop(clean[_CLEANING[0] : _CLEANING[1]].index).to_csv(lineterminator="\n")}
    days = [day.rename(columns=lambda header: header.split()[0]) for day in days]
    files |= {f"loop_day_{number}.csv": _loop(day[::2].copy()) for number, day in enumerate(days, 1)}
    every = pd.concat(days)
    weather = pd.DataFrame({"AirTC [degC]": every.t_amb})
    for number, (channel, factor) in enumerate(_W_M2_PER_MV.items(), 1):
        weather[f"Pyr{number} [mV]"] = every[channel] / factor
    return files | {"weather.csv": weather.to_csv(float_format="%.4f", lineterminator="\n")}


def _loop(day: pd.DataFrame) -> str:
    # Cold water on the glass takes most of the heat.
    is_cleaned = (day.index >= _CLEANING[0]) & (day.index <= _CLEANING[1])
    day["t_out"] -= 0.7 * (day.t_out - day.t_in) * is_cleaned
    pulses = np.floor(np.cumsum(day.vdot / 60 * 10) / _LITRES_A_PULSE).astype(int) % 2**_COUNTER_BITS
    columns = [day.t_in + np.interp(day.t_in, *_INLET_ERROR_K), day.t_out + 0.015, day.t_out - 0.015, pulses]
    table = pd.concat(columns, axis=1).tz_localize("UTC").tz_convert("Europe/Madrid")
    form = {"sep": ";", "decimal": ",", "float_format": "%.3f", "date_format": "%d.%m.%Y %H:%M:%S"}
    return str(table.to_csv(header=False, lineterminator="\n", **form))
