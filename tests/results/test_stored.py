import json
from pathlib import Path

import pytest

import heliofit
from tests.helpers import DAYS, command, cstg_study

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


def test_users_text_stays_text(tmp_path, capsys):
    name = r"<script>x</script> [/bold] $\frac$"
    predict = {"locations": [{"weather": "athens", "name": name}], "loads_l_day": [200]}
    assert command("run", cstg_study(tmp_path, title=name, predict=predict), "--out", tmp_path) == 0
    assert name in capsys.readouterr().out
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert "&lt;script&gt;" in page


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
