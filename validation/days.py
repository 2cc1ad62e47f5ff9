"""How much real days differ, and whether a real collector stays the same, on the Graz year."""

from pathlib import Path

from sunpeek_exampledata import DEMO_DATA_PATH_1YEAR

import heliofit
from validation.common import table
from validation.measured import run_case

_LINEAR_ONLY = (', "monte-carlo"', "")


def graz_year() -> heliofit.Results:
    return run_case(
        "graz-qdt", ('"graz_may_2017.csv"]', f'"{Path(DEMO_DATA_PATH_1YEAR).as_posix()}"]'), _LINEAR_ONLY
    )


def section() -> str:
    year, may = graz_year(), run_case("graz-qdt", _LINEAR_ONLY)
    rows = []
    for name, label, factor in (
        ("optics", "absorbed power, %", 100),
        ("loss", "heat loss, %", 100),
        ("offset_w_m2", "offset, W/m²", 1),
    ):
        sizes = [results.between_days.sizes[name] for results in (year, may)]
        cells = [
            "{:.2g} ({:.2g} to {:.2g})".format(*(factor * x for x in (s.used, *s.interval))) for s in sizes
        ]
        rows.append([label, f"{factor * sizes[0].assumed:g}", *cells])
    heads = [f"the year, {year.between_days.days} days", f"May, {may.between_days.days} days"]
    power = year.stability.quantities["power_50k"]
    months = [f"{value:.0f} ({u:.0f})" for value, u in zip(power.values, power.u, strict=True)]
    return f"""# Real days: the Graz year

The standard deviations from day to day, as the case `graz-qdt` finds them, with their 95 % intervals. The year's figures
include its drift. They are of one large array of glazed collectors that always runs hot, so its three effects are hard to
tell apart, and a single collector in the wind may differ more.

{table(["what differs", "assumed", *heads], rows)}

Fitted month by month, the year gives these powers at 50 K, in W/m² with their standard uncertainties. The run
{"warns of drift" if power.drifts else "**missed** the drift"}. In May alone, week by week, it finds {"some" if may.stability.quantities["power_50k"].drifts else "none"}.

{table([period[:7] for period in year.stability.periods], [months])}"""
