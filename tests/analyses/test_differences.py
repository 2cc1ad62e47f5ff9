"""Stored results compared by their difference, and on one basis."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import heliofit
from heliofit.analyses.differences import difference
from heliofit.analyses.entries import Entry, Line
from heliofit.analyses.shared_errors import Shared, Tie
from heliofit.analyses.stored_comparison import compare_results
from heliofit.errors import InputError
from heliofit.report.sections.differences import differences_section
from heliofit.uncertainty.instruments import resolve_sensors
from tests.helpers import write_study

pytestmark = pytest.mark.slow

SHEET = {"eta0hem": {"value": 0.74, "u": 0.006}, "a1": {"value": 3.5, "u": 0.1}, "a2": 0.012}
YEAR = {"locations": ["athens"], "loads_l_day": [200]}


def _days(folder, sensors, gain=1.0, air_c=20.0, seed=0, uncertainty=None, **tables):
    """A CSTG test in which only a1 counts, so that a gain of h moves it by just so much."""
    rng = np.random.default_rng(seed)
    h, t_in = np.linspace(8, 25, 12), air_c - rng.uniform(-5, 15, 12)
    q = gain * 1.9 * h + 0.6 * (air_c - t_in) - 2 + rng.normal(0, 0.05, 12)
    lines = [f"{row[0]},{air_c},{row[1]},{row[2]}" for row in zip(h, t_in, q, strict=True)]
    (folder / f"{seed}.csv").write_text(
        "\n".join(["h [MJ/m2],t_amb [degC],t_in [degC],q [MJ]", *lines]), "utf-8"
    )
    tables |= {"model": {"kind": "cstg", "volume_l": 300}, "data": {"files": [f"{seed}.csv"]}}
    return heliofit.run(write_study(folder, sensors=sensors, uncertainty=uncertainty or {}, **tables))


def _sheet(folder, parameters, area_m2=2.0, edition=2017, **tables):
    model = {"kind": "qdt" if "eta0b" in parameters else "sst", "area_m2": area_m2, "edition": edition}
    return heliofit.run(write_study(folder, model=model, parameters=parameters, **tables))


def _compared(a, b, same_rig=False):
    found = compare_results({"a": a, "b": b}, same_rig)
    return {q.quantity: q for q in found.quantities}, {message.code for message in found.messages}


@pytest.mark.parametrize("uncertainty", [{}, {"methods": ["monte-carlo"], "trials": 1008}])
def test_one_pyranometer_cancels_and_two_do_not(tmp_path, uncertainty):
    a, b, other = (
        _days(tmp_path, {"h": {"gain": 0.02, "id": name}}, gain, seed=seed, uncertainty=uncertainty)
        for seed, (name, gain) in enumerate([("P1", 1), ("P1", 1.03), ("P2", 1.03)])
    )
    first, second = a.parameters["a1"], b.parameters["a1"]
    quantities, codes = _compared(a, b)
    shared = quantities["a1"].differences[0]
    # Trials draw the fit as a Student-t of nine degrees of freedom, and show the curve of a1/(1 + gain).
    wider, curve = ((9 / 7) ** 0.5, 2**0.5 * 1.9 * 0.02**2) if uncertainty else (1, 0)
    parts = [wider * first.u, wider * second.u, curve, curve, 0.02 * (second.value - first.value)]
    assert shared.u == pytest.approx(np.linalg.norm(parts), rel=0.05 if uncertainty else 1e-3)
    assert quantities["a1"].scores["b"].en == -quantities["a1"].scores["a"].en > 1
    assert not {code for code in codes if code.startswith("compared-")}
    apart = _compared(a, other)[0]["a1"].scores["b"]
    assert apart.z == pytest.approx((apart.value - first.value) / np.hypot(a.budget("a1").u, apart.u))
    assert apart.en < 1
    quantities, codes = _compared(a, other, same_rig=True)
    assert quantities["a1"].scores["b"].en > 1 and "compared-ids-overruled" in codes
    assert "compared-data-same" in _compared(a, a)[1]
    table, budget = differences_section(*[list(quantities.values())] * 2).brief
    assert table.rows[0][1] == "differs" and ["h.gain", "yes"] in [row[:2] for row in budget.rows]


def test_thermometers_that_changed_places_count_double(tmp_path):
    def sensors(inlet, air, u=0.3):
        return {"t_in": {"offset": u, "id": inlet}, "t_amb": {"offset": 0.3, "id": air}}

    a, b = _days(tmp_path, sensors("T1", "T2")), _days(tmp_path, sensors("T2", "T1"), seed=1)
    rows = {row.source: row for row in _compared(a, b)[0]["a3"].differences[0].rows}
    assert rows["t_amb.offset"].source_in_second == "t_in.offset"
    slopes = {row.source: row.sensitivity for row in b.budget("a3").rows}
    assert rows["t_amb.offset"].contribution == pytest.approx(
        0.3 * abs(slopes["t_in.offset"] + a.parameters["a2"].value), rel=1e-3
    )
    assert (
        "compared-instrument-restated" in _compared(a, _days(tmp_path, sensors("T1", "T2", 0.1), seed=1))[1]
    )


def test_a_mean_of_instruments_is_known_by_all_their_ids(tmp_path):
    (tmp_path / "i.toml").write_text(
        "".join(f'{n} = {{ offset = 0.1, id = "{n}" }}\n' for n in "xyz"), "utf-8"
    )
    ids = [
        resolve_sensors({"file": "i.toml", "t_in": list(names)}, tmp_path, ["t_in"])["t_in"].id
        for names in ("xy", "yx", "xz")
    ]
    assert ids[0] == ids[1] != ids[2]


def test_correlated_sensors_agree_with_drawn_errors():
    def entry(x, y):
        return Entry(
            0, 1, 2, {"x": Line(abs(x), signed=(x,)), "y": Line(abs(y), signed=(y,))}, {("x", "y"): 0.8}
        )

    x, *own = np.random.default_rng(1).standard_normal((3, 200_000))
    y_a, y_b = (0.8 * x + 0.6 * z for z in own)
    found = difference(("a", "b"), entry(1, -2), entry(3, -1), Shared({"x": Tie("x")}, []))
    assert found.u == pytest.approx(np.std((3 * x - y_b) - (x - 2 * y_a)), rel=0.01)


def test_the_verdict_takes_the_degrees_of_freedom_of_what_is_left():
    entry = Entry(0, 10, 19.6, {"g": Line(10, signed=(10,)), "fit": Line(1, 3)})
    found = difference(("a", "b"), entry, entry, Shared({"g": Tie("g")}, []))
    assert found.interval[1] == pytest.approx(2**0.5 * stats.t.ppf(0.975, 6), rel=1e-5)
    assert stats.nct.sf(stats.t.ppf(0.975, 6), 6, found.least / found.u) == pytest.approx(0.9, abs=0.01)


def test_assumptions_cancel_and_the_method_only_within_a_season(tmp_path):
    tables = {"predict": YEAR, "parameters": {"us": {"value": 4.5, "u": 0.4}}}
    a, b, cold = (
        _days(tmp_path, {"h": {"gain": 0.02}}, air_c=air_c, seed=seed, **tables)
        for seed, air_c in enumerate([20, 21, 10])
    )
    (near, undated), (far, codes) = (_compared(a, other, same_rig=True) for other in (b, cold))
    assert {row.source for row in near["f_sol"].differences[0].rows if row.shared} == {
        "h.gain",
        "us",
        "spread",
    }
    assert "compared-dates-unknown" in undated
    april, may, october = (
        one.model_copy(update={"rig": one.rig.model_copy(update={"first": day, "last": day})})
        for one, day in ((a, "2024-04-10"), (b, "2025-05-10"), (b, "2024-10-10"))
    )
    month, half_year = (
        _compared(april, one, True)[0]["f_sol"].differences[0].rows[0] for one in (may, october)
    )
    assert 3 * month.contribution == pytest.approx(half_year.contribution, rel=0.02)
    assert near["us"].differences[0].u == pytest.approx(0.4 * 2**0.5)
    assert far["f_sol"].differences[0].rows[0].source == "season" and "compared-seasons-differ" in codes
    assert not any(row.shared for row in _compared(a, b)[0]["f_sol"].differences[0].rows)


def test_released_results_cancel_by_their_linear_budget(tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[1] / "study" / "format1_21eab53" / "qdt.zip") as archive:
        results = heliofit.load(archive.extract("results.json", tmp_path))
    rows = results.budget("eta0b", method="gum").rows
    own = np.linalg.norm([row.contribution for row in rows if row.source in ("fit", "days", "delay")])
    assert _compared(results, results, True)[0]["eta0b"].differences[0].u == pytest.approx(
        2**0.5 * own, rel=0.03
    )


def test_areas_of_one_collector_and_collectors_of_two_sizes(tmp_path):
    on_aperture = {"eta0hem": {"value": 0.74 / 0.9, "u": 0.006}, "a1": {"value": 3.5 / 0.9, "u": 0.1}}
    gross = _sheet(tmp_path, SHEET)
    quantities, codes = _compared(gross, _sheet(tmp_path, SHEET | on_aperture, 1.8))
    assert (quantities["a1"].unit, quantities["a1"].scores["b"].value) == ("W/K", pytest.approx(7))
    assert (
        quantities["eta0hem"].scores["b"].en == pytest.approx(0, abs=1e-9)
        and "compared-per-collector" in codes
    )
    quantities, codes = _compared(gross, _sheet(tmp_path, SHEET, 1.8))
    assert quantities["eta0hem"].scores["b"].en == 0 and "compared-per-area" in codes


def test_editions_are_converted(tmp_path):
    def sheet(eta0b, b0, kd, a1, edition):
        values = {"eta0b": eta0b, "b0": b0, "kd": kd, "a1": a1, "a3": 1.0, "a6": 0.02}
        given = {name: {"value": value, "u": 0.01} for name, value in values.items()}
        return _sheet(tmp_path, given | {"a2": 0.01}, edition=edition)

    quantities, codes = _compared(sheet(0.6, 0.11, 0.89, 13, 2017), sheet(0.66, 0.1, 0.9, 10, 2025))
    assert "compared-editions-converted" in codes
    # The powers come from each edition's own equation, so they show that the two sheets are one collector.
    assert [q.scores["b"].en for q in quantities.values() if q.differences] == pytest.approx(
        [0] * 9, abs=1e-6
    )
    assert quantities["a1"].scores["b"].u == pytest.approx(0.01 * 10**0.5)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"system": {"volume_l": 300}}, "compared-systems-differ"),
        ({"t_hot_c": 60}, "compared-conditions-differ"),
        ({"locations": [{"weather": "davos", "name": "athens"}]}, "compared-weather-differs"),
        ({"method": "hourly"}, "compared-methods-differ"),
        ({"system": {"volume_l": 150}, "azimuth_deg": 180}, None),
    ],
)
def test_unlike_solar_fractions_are_shown_but_not_scored(tmp_path, change, code):
    year = YEAR | {"method": "f-chart"}
    a, b = (_sheet(tmp_path, SHEET, predict=use, uncertainty={}) for use in (year, year | change))
    quantities, codes = _compared(a, b)
    score = quantities["f_sol"].scores["b"]
    assert (score.en is None, bool(score.unscored), code in codes) == (bool(code),) * 3
    assert quantities["a1"].scores["b"].en == 0


def test_a_study_takes_no_same_rig(tmp_path):
    with pytest.raises(InputError, match="share their rig already"):
        heliofit.compare(write_study(tmp_path, model={"kind": "cstg"}), same_rig=True)
