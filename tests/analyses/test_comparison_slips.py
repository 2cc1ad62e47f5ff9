"""What a comparison must say of inputs that are easily got wrong, from files to reports."""

import numpy as np
import pytest

import heliofit
from heliofit.report.outputs.participants import participant_files
from tests.analyses.test_options import DST, QDT, weigh
from tests.analyses.test_round_robin import SIX, codes, table, undrawn, verdicts  # noqa: F401
from tests.helpers import write_study

pytestmark = pytest.mark.usefixtures("undrawn")


def heater(folder, date, seed=0, air_c=20, load=200):
    rng, lines = np.random.default_rng(seed), ["date,h [MJ/m2],t_amb [degC],t_in [degC],q [MJ]"]
    for day in range(10):
        h, t_in = 8 + 1.7 * day, air_c - rng.uniform(-5, 15)
        q = 1.9 * h + 0.6 * (air_c - t_in) - 2 + rng.normal(0, 0.05)
        lines.append(f"{date.format(day + 10) if day else ''},{h:.2f},{air_c},{t_in:.3f},{q:.3f}")
    folder.mkdir()
    (folder / "days.csv").write_text("\n".join(lines))
    study = write_study(
        folder,
        model={"kind": "cstg", "volume_l": 300},
        data={"files": ["days.csv"]},
        parameters={"us": 4.5},
        sensors={"h": {"gain": 0.02}},
        uncertainty={},
        predict={"locations": ["athens"], "loads_l_day": [load]},
    )
    return heliofit.run(study, folder / "r")


def test_the_dates_of_days_decide_the_season_and_change_no_fit(tmp_path):
    may, unread = heater(tmp_path / "may", "2025-05-{}"), heater(tmp_path / "unread", "2025-19-{}x")
    heater(tmp_path / "november", "{}.11.2025", 1)
    heater(tmp_path / "cold", "2025-05-{}", 2, air_c=10, load=300)
    assert (may.rig.first, may.rig.last, unread.rig.first) == ("2025-05-11", "2025-05-19", None)
    assert may.parameters == unread.parameters
    assert "2025-05-11 – 2025-05-19" in (tmp_path / "may/r/report.html").read_text("utf-8")
    far, near, unknown = (
        heliofit.compare(tmp_path / "may/r", tmp_path / name / "r", same_rig=True)
        for name in ("november", "cold", "unread")
    )
    assert "compared-seasons-differ" in codes(far) - codes(near)
    assert "season" in {row.source for row in far.quantities[-1].differences[0].rows}
    assert "compared-dates-unknown" in codes(unknown) - codes(far)
    assert "compared-cases-differ" in codes(near) - codes(far)


def test_an_option_lists_the_store_that_follows_its_area(tmp_path):
    (grown, held), _, found = weigh(tmp_path, QDT, {"area_m2": 6}, {"area_m2": 6, "volume_l": 450})
    assert grown.changes == held.changes and grown.gain == pytest.approx(held.gain)
    assert found["option-store-follows"].severity == "doubt"


def test_a_first_option_without_a_clear_gain_is_called_so(tmp_path):
    study = DST | {"parameters": DST["parameters"] | {"dl": {"value": 0.121, "u": 0.02}}}
    options = [
        {"name": "free", "cost": 0, "changes": {"dl": 0.11}},
        {"name": "big", "cost": 60, "changes": {"ac": {"factor": 1.2}}},
    ]
    heliofit.run(write_study(tmp_path, **study, options=options), tmp_path / "r")
    assert "none. The first with a clear gain is big." in (tmp_path / "r/report.html").read_text("utf-8")


def test_the_unscored_are_named_and_a_comparison_is_drawn_again(tmp_path):
    found = heliofit.compare(table(tmp_path, [*SIX[:2], ("Graz", 0.6, "")]), out=tmp_path / "r")
    report = (tmp_path / "r/report.html").read_text("utf-8")
    assert "Graz is not scored in" in report and "No result stands out" not in report
    assert "not scored: no U" in participant_files(found)["participants/for-graz.html"]
    assert heliofit.redraw(tmp_path / "r").read_text("utf-8") == report
    heliofit.redraw(tmp_path / "r", language="es")
    page = (tmp_path / "r/participants/for-graz.html").read_text("utf-8")
    assert 'lang="es"' in page and "Your results" not in page


def test_units_are_converted_or_named(tmp_path):
    given = [(61, 2, "%"), (0.615, 0.02, "-"), (62, 2, "%"), (60, 2, ""), (900, 20, "kWh"), (61, 2, "%")]
    rows = [(lab[0], "f_sol", "Athens", *row) for lab, row in zip(SIX, given, strict=True)]
    found = heliofit.compare(table(tmp_path, rows[:3] + rows[4:], "lab,quantity,location,value,U,unit"))
    (quantity,) = found.quantities
    assert (quantity.scores["Bilbao"].value, quantity.scores["Bilbao"].u) == pytest.approx((61.5, 1))
    assert quantity.scores["Evora"].unscored and "laboratory-unit-differs" in codes(found)
    lost = heliofit.compare(table(tmp_path, rows[:4], "lab,quantity,location,value,U,unit"))
    assert lost.quantities[0].scores["Delft"].value == 60


@pytest.mark.parametrize(
    ("value", "u", "code"),
    [
        (0, 0, "laboratory-value-zero"),
        (0.78, 0, "laboratory-uncertainty-zero"),
        (0.78, 1.6, "laboratory-uncertainty-huge"),
        (78.3, 1.6, "laboratory-scale-differs"),
        (0.7, 0.016, None),
    ],
)
def test_a_slip_is_named_to_its_laboratory_alone(tmp_path, value, u, code):
    found = heliofit.compare(table(tmp_path, [*SIX[:4], ("Graz", value, u)]))
    named = [m for m in found.messages if m.code.startswith("laboratory-")]
    assert [(m.code, m.values["about"]) for m in named] == ([(code, "Graz")] if code else [])
    pages = participant_files(found)
    assert "Graz" not in pages["participants/for-cork.html"]
    assert ("Graz: " in pages["participants/for-graz.html"]) == bool(code)


def test_a_wide_consensus_clears_no_stray(tmp_path):
    found = heliofit.compare(table(tmp_path, [*SIX[:4], ("Graz", 0.7, 0.016), ("Hull", 0.69, "")]))
    assert "consensus-too-wide" in codes(found)
    assert verdicts(found)[:4] == ["agrees"] * 4 and "agrees" not in verdicts(found)[4:]


@pytest.mark.parametrize("corner", ["Quantity", "Figure"])
def test_laboratories_in_columns_are_refused(tmp_path, corner):
    with pytest.raises(heliofit.InputError, match="Transpose"):
        heliofit.compare(
            table(tmp_path, [("a1", 3.5, 3.4, 3.6), ("U(a1)", 0.3, 0.3, 0.3)], f"{corner},N,S,E")
        )
