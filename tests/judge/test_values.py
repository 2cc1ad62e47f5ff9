"""Given and fitted values are judged alike, in every model."""

import numpy as np
import pytest

import heliofit
from tests.helpers import COLLECTOR, CONSTANT_FLUID, command, steady_table, write_study

SHEET = {"eta0hem": 0.75, "a1": 3.6, "a2": 0.014}
DST = {"ac": 2.3, "uc": 6.0, "us": 4.2, "cs": 1.3, "dl": 0.05, "sc": 0.1}
CSTG = {"a1": 1.9, "a2": 0.6, "a3": -2.1, "us": 4.6}
MODELS = {
    "qdt": ({"area_m2": 2}, COLLECTOR),
    "sst": ({"area_m2": 2}, SHEET),
    "dst": ({"volume_l": 300, "area_m2": 3.8}, DST),
    "cstg": ({"volume_l": 300, "area_m2": 3.8}, CSTG),
}


def grave(results):
    return [message for message in results.messages if message.severity in ("fault", "doubt")]


def given(folder, kind, **changes):
    settings, parameters = MODELS[kind]
    parameters = {name: value for name, value in (parameters | changes).items() if value is not None}
    return heliofit.run(write_study(folder, model={"kind": kind, **settings}, parameters=parameters))


@pytest.mark.parametrize("kind", MODELS)
def test_usual_values_pass(tmp_path, kind):
    assert not grave(given(tmp_path, kind))


@pytest.mark.parametrize(
    ("kind", "name", "value", "severity", "hint"),
    [
        ("qdt", "b0", 0.94, "doubt", "kb_50"),
        ("qdt", "eta0b", 78, "fault", "per cent"),
        ("qdt", "eta0b", 0.95, "doubt", "source"),
        ("qdt", "kd", 92, "fault", "per cent"),
        ("qdt", "a2", -0.014, "doubt", "sign"),
        ("qdt", "a5", 8e6, "fault", ""),
        ("qdt", "b0", -14, "fault", "source"),
        ("qdt", "a2", 3.6, "fault", "source"),
        ("qdt", "eta0b", {"value": 0.75, "U": 2, "k": 2}, "fault", "per cent"),
        ("sst", "eta0hem", 1.2, "fault", "source"),
        ("sst", "khem_50", 0.11, "doubt", "b0"),
        ("sst", "khem_50", 94, "fault", "per cent"),
        ("dst", "cs", 1300, "fault", "1000"),
        ("dst", "ac", 6, "fault", "source"),
        ("dst", "dl", 5, "doubt", "per cent"),
        ("cstg", "us", 4600, "fault", ""),
        ("cstg", "a2", 6, "doubt", ""),
        ("cstg", "a3", -2100, "fault", "1000"),
    ],
)
def test_a_slip_in_a_given_value_is_named(tmp_path, kind, name, value, severity, hint):
    results = given(tmp_path, kind, **{name: value})
    (message,) = (one for one in grave(results) if one.values.get("parameter") == name)
    assert message.severity == severity and hint in message.text
    assert results.trusted == (severity == "doubt")


def test_an_unglazed_collector_may_have_a_higher_efficiency(tmp_path):
    assert not grave(given(tmp_path, "sst", eta0hem=0.93, a1=15, a2=0))


def test_any_form_of_modifier_is_judged_by_its_value_at_50_degrees(tmp_path):
    (message,) = grave(given(tmp_path, "qdt", b0=None, n=0.9))
    assert message.values["value"] == pytest.approx(1 - np.tan(np.radians(25)) ** 0.9)


def fitted(folder, area_m2, points, **tables):
    points.to_csv(folder / "points.csv", index=False)
    data = {"files": ["points.csv"], "fluid": CONSTANT_FLUID}
    return write_study(folder, model={"kind": "sst", "area_m2": area_m2}, data=data, **tables)


def test_an_impossible_efficiency_is_a_fault_and_is_not_accepted(tmp_path):
    requirement = {"quantity": "power_50k", "declared": 500, "tolerance": 0.05, "side": "lower"}
    study = fitted(tmp_path, 1.1, steady_table(), uncertainty={}, conformity=[requirement])
    results = heliofit.run(study)
    assert results.messages[0].code == "parameter-impossible" and results.conformity[0].accepted is None
    causes = [results.messages[0].text.index(word) for word in ("area", "units", "flow", "pyranometer")]
    assert causes == sorted(causes)
    assert command("run", study, "--out", tmp_path / "out") == 3


def test_an_unusual_efficiency_is_a_doubt(tmp_path):
    results = heliofit.run(fitted(tmp_path, 1.6, steady_table()))
    assert [message.code for message in grave(results)] == ["parameter-unusual"] and results.trusted


def test_a_loss_that_one_level_leaves_open_is_a_fault_without_any_budget(tmp_path):
    points = steady_table(noise=8)[:4].sample(24, replace=True, random_state=1)
    points["t_out [degC]"] += np.random.default_rng(1).normal(0, 0.2, 24)
    results = heliofit.run(fitted(tmp_path, 2, points))
    assert ("parameter-left-open", "a1") in {
        (one.code, one.values.get("parameter")) for one in grave(results)
    }
    assert not results.trusted
