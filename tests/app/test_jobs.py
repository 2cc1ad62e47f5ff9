"""Long work as the page orders it, done in this process."""

import json

import pytest

import heliofit
from heliofit.app import job
from heliofit.app.headline import leading_figures
from tests.app.conftest import refused
from tests.helpers import write_study

pytestmark = pytest.mark.slow

YEAR = {"locations": ["athens"], "loads_l_day": [140, 200, 300]}
DST = {"ac": 1.283, "uc": 10.83, "us": 3.089, "cs": 0.789, "dl": 0.017, "sc": 0.235}
COLLECTOR = {"eta0b": 0.78, "b0": 0.1, "kd": 0.92, "a1": 3.6, "a2": 0.014, "a5": 8000}


@pytest.fixture
def desk(desk, monkeypatch):
    def at_once(task, about, label, **arguments):
        return getattr(job, task)(desk.page.folder, **json.loads(json.dumps(arguments, default=str)))

    monkeypatch.setattr(desk.page.lab.jobs, "start", at_once)
    return desk


def test_two_tests_are_compared_and_give_their_factor(desk):
    heat = {}
    for kind, parameters in (("dst", DST), ("cstg", {"a1": 0.9, "a2": 0.3, "a3": -1.0, "us": 3.1})):
        model = {"kind": kind, "volume_l": 180}
        path = write_study(desk.folder, f"{kind}.toml", model=model, parameters=parameters, predict=YEAR)
        with refused("run-not-current"):
            desk.do("compare", chosen=["dst.toml", "cstg.toml"])
        results = heliofit.run(path)
        store(results, desk.page.lab.runs.next_folder(path.name))
        heat[kind] = [year.ql_mj for year in results.predictions]
    compared = desk.do("compare", chosen=["dst.toml", "cstg.toml"])["record"]
    assert {tuple(one.scores) for one in desk.page.lab.stored.record(compared).quantities} == {
        ("dst", "cstg")
    }
    record = desk.do("factor", chosen=["dst.toml", "cstg.toml"])["record"]
    (factor,) = desk.page.lab.stored.record(record).factors
    assert factor.value == pytest.approx(sum(heat["dst"]) / sum(heat["cstg"]), rel=0.02)
    assert desk.do("record", source=record)["sections"]
    assert [one["record"] for one in desk.do("home")["comparisons"]] == [record, compared]


def store(results, folder):
    """Without the report, which takes most of a run's time."""
    folder.mkdir(parents=True)
    (folder / "results.json").write_text(results.model_dump_json(), encoding="utf-8")


def test_a_virtual_test_has_nothing_of_its_parents_report_but_the_letterhead(desk):
    report = dict.fromkeys(
        ("laboratory", "number", "customer", "sample", "amends", "amendment_reason"), "Ours"
    )
    report |= {key: {"a-b": "Fine"} for key in ("doubt_reasons", "departure_reasons")}
    parameters = {"eta0hem": 0.78, "a1": 3.6, "a2": 0.014}
    write_study(desk.folder, model={"kind": "sst", "area_m2": 2}, parameters=parameters, report=report)
    study = desk.change("simulate", "study.toml")["study"]
    view = desk.do("show", study=study)
    assert view["report"] == {"laboratory": "Ours"} and view["simulated"] and not view["missing"]
    assert view["text"].startswith("# Simulated")


@pytest.mark.parametrize(
    ("system", "said"),
    [
        ({}, "2 m² of collector, a store of 150 l"),
        ({"area_m2": 6, "volume_l": 400}, "6 m² of collector, a store of 400 l"),
    ],
)
def test_a_collectors_solar_fraction_says_which_system_it_is_for(tmp_path, system, said):
    predict = {"locations": ["athens"], "loads_l_day": [200], "method": "f-chart", "system": system}
    study = write_study(tmp_path, model={"kind": "qdt", "area_m2": 2}, parameters=COLLECTOR, predict=predict)
    (figure,) = leading_figures(heliofit.run(study))
    assert "athens" in figure.label and figure.case.startswith(f"{said}, 200 l a day")
