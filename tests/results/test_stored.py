import copy
import json
from importlib.metadata import version
from pathlib import Path

import pytest

import heliofit
from tests.helpers import DAYS, command, cstg_study

pytestmark = pytest.mark.slow

FORMAT_1 = Path(__file__).parent.parent / "study" / "format1"


def test_results_reload_whole(tmp_path):
    results = heliofit.run(
        cstg_study(tmp_path, predict={"locations": ["davos"]}, uncertainty={}), tmp_path / "out"
    )
    assert heliofit.load(tmp_path / "out") == results
    assert sorted(path.name for path in (tmp_path / "out").iterdir() if path.name.startswith(".")) == []


def test_earlier_results_are_replaced_only_with_force(tmp_path, capsys):
    (tmp_path / "results.json").write_text("earlier")
    assert command("run", cstg_study(tmp_path), "--out", tmp_path) == 2
    assert "--force" in capsys.readouterr().err
    assert (tmp_path / "results.json").read_text() == "earlier"
    assert command("run", cstg_study(tmp_path), "--out", tmp_path, "--force") == 0
    assert heliofit.load(tmp_path).kind == "cstg"


@pytest.mark.parametrize("name", ["results.json", "collector.json"])
def test_format_1_results_open_whole_and_redraw(tmp_path, name):
    stored = json.loads((FORMAT_1 / name).read_text(encoding="utf-8"))
    assert heliofit.load(FORMAT_1 / name).model_dump(mode="json", exclude_unset=True) == stored
    assert stored["title"] in heliofit.redraw(FORMAT_1 / name, tmp_path).read_text(encoding="utf-8")


def test_a_format_1_study_still_gives_its_results():
    now, then = heliofit.run(FORMAT_1 / "study.toml"), heliofit.load(FORMAT_1)
    for name, estimate in then.parameters.items():
        assert now.parameters[name].value == pytest.approx(estimate.value, abs=0.2 * estimate.u)
    assert [p.f_sol for p in now.predictions] == pytest.approx([p.f_sol for p in then.predictions], abs=0.002)


@pytest.mark.parametrize("text", ["", "[1]", '{"format": 2}', '{"format": 1, "title": 3}', "{"])
def test_what_is_not_results_is_refused(tmp_path, text):
    (tmp_path / "results.json").write_text(text)
    assert command("report", tmp_path) == 2


def test_an_input_is_not_replaced_even_with_force(tmp_path, capsys):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables" / "sobol.csv").write_bytes(DAYS.read_bytes())
    assert (
        command(
            "run", cstg_study(tmp_path, data={"files": ["tables/sobol.csv"]}), "--out", tmp_path, "--force"
        )
        == 2
    )
    assert "replace this input" in capsys.readouterr().err
    assert (tmp_path / "tables" / "sobol.csv").read_bytes() == DAYS.read_bytes()


def test_versions_include_every_library_that_moves_a_number(tmp_path):
    versions = heliofit.run(cstg_study(tmp_path)).provenance.versions
    assert (versions["SALib"], versions["arviz"]) == (version("SALib"), version("arviz"))


def damages(value, path=()):
    """The path of every list and entry, but of the first entry only within a list."""
    if isinstance(value, list | dict):
        for key in value if isinstance(value, dict) else range(min(len(value), 1)):
            yield (*path, key)
            yield from damages(value[key], (*path, key))


def write_without(stored, path, folder):
    damaged = inner = copy.deepcopy(stored)
    for key in path[:-1]:
        inner = inner[key]
    del inner[path[-1]]
    (folder / "results.json").write_text(json.dumps(damaged))


@pytest.mark.parametrize(
    "path",
    [
        ("fit", "predicted", 0),
        ("fit", "correlation", 0, 0),
        ("parameters", "a1"),
        ("predictions", 0, "monthly", "ql_mj", 0),
        ("budgets", 0, "rows", 0),
    ],
)
def test_results_with_a_part_missing_are_refused_and_the_part_named(tmp_path, path):
    write_without(json.loads((FORMAT_1 / "results.json").read_text(encoding="utf-8")), path, tmp_path)
    with pytest.raises(heliofit.InputError, match=rf"results\.json, {path[0]}.*not whole"):
        heliofit.load(tmp_path)


@pytest.mark.long
def test_no_missing_part_gives_a_traceback(tmp_path):
    stored = json.loads((FORMAT_1 / "collector.json").read_text(encoding="utf-8"))
    statuses = []
    for path in list(damages(stored))[::3]:
        write_without(stored, path, tmp_path)
        statuses.append(command("report", tmp_path))
    assert set(statuses) == {0, 2}


def test_results_in_an_unknown_language_are_refused(tmp_path):
    stored = json.loads((FORMAT_1 / "collector.json").read_text(encoding="utf-8"))
    stored["provenance"]["study"]["report"] = {"language": "fr"}
    (tmp_path / "results.json").write_text(json.dumps(stored))
    with pytest.raises(heliofit.InputError, match=r"report\.language"):
        heliofit.redraw(tmp_path)
