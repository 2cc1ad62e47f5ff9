"""The estimators against each other, on measured data."""

from validation.common import table
from validation.measured import run_case


def section() -> str:
    graz, plan = run_case("graz-methods"), run_case("cstg-best-days").plan
    rows = [
        [
            v.name,
            v.rows,
            "{:.3f} to {:.3f}".format(*v.estimates["eta0b"].interval),
            f"{v.estimates['loss_50k'].value:.0f}",
            f"{v.left_out_daily_rms:.2f}",
        ]
        for v in graz.comparison
    ]
    choices = [
        [c.name, ", ".join(c.chosen) if len(c.chosen) < 21 else "", f"{100 * c.u_f_sol:.2f}"]
        for c in plan.choices
    ]
    return f"""# Methods and averaging periods (`graz-methods`)

The May data from Graz. One-minute means bias the regression far beyond its interval, and the product warns of it.
At ten minutes the residuals alternate in sign, so the scatter between days gives a narrower interval than the plain one. MCMC
allows for positive correlation only, and then equals the plain interval.

{table(["variant", "rows", "eta0b, 95 %", "loss at 50 K, W/m²", "error of daily means left out, W/m²"], rows)}

## Test planning (`cstg-best-days`)

{table(["choice", "days", "u(f_sol) from the fit, points"], choices)}"""
