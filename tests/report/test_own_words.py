import base64
import re
from xml.etree import ElementTree

import heliofit
from tests.helpers import command, cstg_study


def study_at(folder, names, **tables):
    locations = [{"weather": "athens", "name": name} for name in names]
    return cstg_study(
        folder, predict={"locations": locations, "loads_l_day": [200, 300]}, uncertainty={}, **tables
    )


def plots(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    return [base64.b64decode(image).decode() for image in re.findall('base64,([^"]+)', page)]


def test_control_characters_reach_neither_the_terminal_nor_a_plot(tmp_path, capsys):
    study = study_at(tmp_path, ["a\x1b[2Jb"], title="c\x1b]0;d\x07\x9b")
    assert command("run", study, "--out", tmp_path) == 0
    assert command("run", cstg_study(tmp_path, data={"files": ["\x1b[2J\x00.csv"]})) == 2
    assert not set("".join(capsys.readouterr())) & set("\x1b\x07\x9b\x00")
    assert len([ElementTree.fromstring(svg) for svg in plots(tmp_path)]) == 5


def test_names_stay_in_the_legend_and_are_not_translated(tmp_path):
    names = ["_hidden", "Value", "north: Month: south"]
    study = study_at(tmp_path, names, report={"language": "es"}, compare=[{"name": "Status"}])
    results = heliofit.run(study, tmp_path)
    legend = results.plot("solar_fraction").axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == [
        f"{name} (synthetic weather)" for name in names
    ]
    page, drawn = (tmp_path / "report.html").read_text(encoding="utf-8"), "".join(plots(tmp_path))
    for name in names:
        assert f">{name}*<" in page and f">{name}</th>" in page
        assert f"<!-- fsol, {name} -->" in drawn
    assert ">Valor</th>" in page and ">Status</td>" in page
    assert set(re.findall("<!-- (Status|Estado) -->", drawn)) == {"Status"}
    assert "\ufdd0" not in page + drawn


def test_users_text_stays_text(tmp_path, capsys):
    name = r"<script>x</script> [/bold] $\frac$"
    predict = {"locations": [{"weather": "athens", "name": name}], "loads_l_day": [200]}
    assert command("run", cstg_study(tmp_path, title=name, predict=predict), "--out", tmp_path) == 0
    assert name in capsys.readouterr().out
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
