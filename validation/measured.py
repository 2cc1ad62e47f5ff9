"""The ready cases on measured data, and the measured steady-state points."""

import tempfile
from pathlib import Path

import heliofit
from heliofit.cases import case_files
from heliofit.results.folder import write_files
from validation.common import published, reference_data, table, verdict

GRAZ_TARGETS = {"eta0b": (0.70, 0.76), "kd": (0.88, 0.98), "loss_50k": (120, 160), "a5": (6000, 9500)}


def run_case(name: str, *edits: tuple[str, str], compare: bool = True) -> heliofit.Results:
    """Runs a ready case, after replacing pieces of its study file."""
    files = case_files(name)
    for old, new in edits:
        assert old in files["study.toml"], old
        files["study.toml"] = files["study.toml"].replace(old, new)
    if not compare:
        text = files["study.toml"]
        files["study.toml"] = text[: text.index("[[compare]]")] + text[text.index("[reference]") :]
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder), files)
        return heliofit.run(folder)


def _thermosiphon() -> str:
    results = run_case("cstg-300l")
    reference, rows = results.provenance.study["reference"], []
    for name, tolerance in (("a1", 0.002), ("a2", 0.002), ("a3", 0.015)):
        found, known = results.parameters[name], reference["parameters"][name]
        met = abs(round(found.value, 3) - known) <= tolerance + 1e-9
        rows.append([name, known, f"{found.value:.3f} ({found.u:.3f})", f"± {tolerance}", verdict(met)])
    for p in results.predictions:
        if p.load_l_day == 300:
            known, u = reference["f_sol"][p.location], results.budget("f_sol", p.location, 300).u
            found = f"{100 * p.f_sol:.1f} ({100 * u:.1f})"
            rows.append(
                [
                    f"f_sol, {p.location}, %",
                    f"{100 * known:.1f}",
                    found,
                    "± 3",
                    verdict(abs(p.f_sol - known) <= 0.03),
                ]
            )
    demand = {(p.location, p.load_l_day): p.qd_mj for p in results.predictions}
    worst = max(
        abs(demand[r.location, r.load_l_day] - r.qd_mj) for r in published("yearly_by_load.csv").itertuples()
    )
    rows.append(["Qd, largest difference, MJ", "", f"{worst:.2f}", "1", verdict(worst <= 1)])
    return f"""## A 300 l thermosiphon (`cstg-300l`)

Standard uncertainties are in brackets. The published deviations (0.068, 0.056, 1.461) do not follow from the published
rows; those of the 200 l system do, and the tests reproduce them. The default draw-off width was chosen on the published
systems, this one among them, so its solar fractions are not an independent check.

{table(["figure", "published", "heliofit", "allowed", "target"], rows)}"""


def _graz() -> str:
    lm, linear = run_case("graz-qdt"), run_case("graz-qdt", ('method = "lm"', 'method = "linear"'))
    found, certificate = lm.parameters | lm.derived, lm.provenance.study["reference"]["parameters"]
    rows = [
        [
            name,
            certificate[name],
            f"{found[name].value:.4g} ({float(format(found[name].u, '.2g')):g})",
            f"{low} to {high}",
            verdict(low <= found[name].value <= high),
        ]
        for name, (low, high) in GRAZ_TARGETS.items()
    ]
    apart = max(
        abs(linear.parameters[name].value - p.value) / p.u for name, p in lm.parameters.items() if p.u
    )
    return f"""## The Graz array (`graz-qdt`)

{lm.fit.rows} ten-minute means from May 2017; data by SOLID Solar Energy Systems (CC BY-SA 4.0). The linear and
Levenberg–Marquardt fits differ by at most {apart:.0e} standard deviations.

{table(["figure", "certificate", "heliofit", "expected", "target"], rows)}"""


def _steady_points() -> str:
    fit = heliofit.fit(
        heliofit.prepare(heliofit.SST(area_m2=1.40), reference_data() / "measured" / "sst_points.csv")
    )
    flagged = [warning for warning in fit.warnings if warning.startswith("Suspect")]
    return f"""## Steady-state points

Sixteen points of a glazed PVT collector, transcribed by Ben Winchester (MIT licence), give eta0hem
{fit.values["eta0hem"]:.3f} ({fit.u["eta0hem"]:.3f}) and a1 {fit.values["a1"]:.2f} ({fit.u["a1"]:.2f}).
Row 15 has a typing error, too small to show in the residuals; the file's own mean temperature reveals it:

> {" ".join(flagged)}"""


def section() -> str:
    return "\n\n".join(["# Measured data", _thermosiphon(), _graz(), _steady_points()])
