import pytest

import heliofit
from heliofit.report import numbers
from tests.helpers import command, cstg_study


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


@pytest.mark.parametrize(
    ("value", "u", "shown"),
    [
        (1.8664, 0.0642, "1.866"),
        (7447.0, 213.0, "7450"),
        (0.5, 0.0996, "0.50"),
        (-0.0004, 0.13, "0.00"),
        (3.25, 0, "3.25"),
    ],
)
def test_values_are_rounded_to_two_digits_of_uncertainty(value, u, shown):
    assert numbers.like(value, u) == shown
