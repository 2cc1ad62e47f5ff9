import tomllib

import numpy as np
import pytest

import heliofit
from heliofit.report.outputs.participants import participant_files
from heliofit.results.store import to_json
from heliofit.uncertainty.unseen import whole_covariance
from tests.helpers import command, cstg_study
from validation.virtual import bench

VALUES = [0.781, 0.774, 0.779, 0.786, 0.776, 0.783]
NAMES = ["Aachen", "Bilbao", "Cork", "Delft", "Evora", "Faro"]
SIX = [(name, value, 0.016) for name, value in zip(NAMES, VALUES, strict=True)]
STRAY = ("Zadar", 0.731, 0.003)


def table(tmp_path, rows, header="lab,eta0,U"):
    (path := tmp_path / "labs.csv").write_text(
        "\n".join([header, *(",".join(map(str, row)) for row in rows)])
    )
    return path


def verdicts(found):
    return [score.verdict for score in found.quantities[0].scores.values()]


def codes(found):
    return {message.code for message in found.messages}


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr("heliofit.report.outputs.html._image", lambda *_: "")
    monkeypatch.setattr("heliofit.report.outputs.html.pictures", lambda *_: Blank())
    monkeypatch.setattr("heliofit.report.outputs.files.pictures", lambda *_: Blank())


class Blank(dict):
    def __missing__(self, key):
        return lambda: None


@pytest.mark.parametrize("others", [2, 3, 4, 6])
def test_a_stray_with_a_small_u_is_flagged_alone(tmp_path, others):
    found = heliofit.compare(table(tmp_path, [*SIX[:others], STRAY]))
    assert verdicts(found) == ["agrees"] * others + ["differs"]
    assert ("consensus-too-few" in codes(found)) == (others < 4)


def test_the_scores_are_those_of_the_standard(tmp_path):
    # With the stray clipped at x* − 1.5·s*, Algorithm A has a closed form.
    spread = 1.134 * np.sqrt(5 * np.var(VALUES, ddof=1) / (6 - 1.134**2 * 1.5**2 * 7 / 6))
    apart = 0.731 - (np.mean(VALUES) - 1.5 * spread / 6)
    score = heliofit.compare(table(tmp_path, [*SIX, STRAY])).quantities[0].scores["Zadar"]
    assert (score.z, score.en) == pytest.approx(
        (apart / spread, apart / np.hypot(0.003, 2.5 * spread / 7**0.5))
    )


def test_without_uncertainties_z_decides_even_among_equal_figures(tmp_path):
    rows = [*((name, 0.78) for name in NAMES), ("Graz", 0.79), ("Zadar", 0.73)]
    found = heliofit.compare(table(tmp_path, rows, "lab,eta0"))
    assert verdicts(found) == ["agrees"] * 7 + ["differs"]
    assert "consensus-without-spread" in codes(found)
    assert verdicts(heliofit.compare(table(tmp_path, rows[-3:], "lab,eta0"))) == [None] * 3


def test_a_disagreement_that_flags_nobody_is_a_doubt(tmp_path):
    vague = heliofit.compare(table(tmp_path, [SIX[0], STRAY, ("Graz", 0.75, 0.1)]))
    assert verdicts(vague) == ["agrees"] * 3 and "round-robin-unsettled" in codes(vague)
    groups = [(name, value - 0.1 * (i % 2), u) for i, (name, value, u) in enumerate(SIX)]
    assert "consensus-too-wide" in codes(heliofit.compare(table(tmp_path, groups)))


def test_a_page_does_not_depend_on_who_the_others_are(tmp_path):
    def page(rows):
        found = heliofit.compare(table(tmp_path, rows))
        found.round_robin.participants = {
            name: [name] if name == "Zadar" else [] for name in ("Zadar", "", " ")
        }
        return participant_files(found)["participants/for-zadar.html"]

    others = [(f"lab {i}", value, 0.01 + 0.001 * i) for i, value in enumerate(sorted(VALUES))]
    assert page([*SIX, STRAY]) == page([STRAY, *others])


def test_the_command_writes_each_page_and_leaves_no_earlier_one(tmp_path, undrawn, capsys):
    assert command("compare", table(tmp_path, [*SIX, STRAY]), "--out", tmp_path / "out") == 0
    assert "Zadar differs in: eta0." in capsys.readouterr().out
    heliofit.compare(
        table(tmp_path, [SIX[0], ("a/b", 0.78, 0.01), ("A b", 0.78, 0.01)]), out=tmp_path / "out", force=True
    )
    pages = sorted(path.name for path in (tmp_path / "out" / "participants").iterdir())
    assert pages == ["for-a-b.html", "for-a-b_.html", "for-aachen.html"]


def stored(tmp_path, laboratories):
    """Copies of one result, each with another a1."""
    base = heliofit.run(cstg_study(tmp_path))
    for name, (a1, expanded, report) in laboratories.items():
        one = base.model_copy(deep=True)
        one.title, one.provenance.study["report"] = f"Test at {name}", report
        one.parameters = {
            "a1": one.parameters["a1"].model_copy(
                update={"value": a1, "u": expanded / 2, "interval": (a1 - expanded, a1 + expanded)}
            )
        }
        one.fit, one.trusted = None, name != "Zadar"
        (tmp_path / name).mkdir()
        (tmp_path / name / "results.json").write_text(to_json(one), encoding="utf-8")
    return [tmp_path / name for name in laboratories]


def test_stored_results_are_a_round_robin_with_anonymous_pages(tmp_path, undrawn):
    paths = stored(tmp_path, {name: (value, u, {}) for name, value, u in [*SIX, STRAY]})
    scores = heliofit.compare(*paths, out=tmp_path / "out").quantities[0].scores
    assert [name for name, score in scores.items() if abs(score.en) > 1] == ["Zadar"]
    for name in scores:
        page = (tmp_path / "out" / "participants" / f"for-{name.lower()}.html").read_text(encoding="utf-8")
        assert [other for other in scores if other in page] == [name]
        assert ("cannot be trusted" in page) == (name == "Zadar")


def test_results_that_name_one_laboratory_are_its_repeats(tmp_path):
    north = {"laboratory": "North\nMain Street 1"}
    paths = stored(
        tmp_path, {"n1": (1.9, 0.2, north), "n2": (2.1, 0.2, north), "b": (2, 0.2, {}), "c": (2, 0.2, {})}
    )
    found = heliofit.compare(*paths).quantities[0]
    assert {name: score.tests for name, score in found.scores.items()} == {"North": 2, "b": 1, "c": 1}
    assert (found.scores["North"].expanded, found.precision.repeatability) == pytest.approx((0.2, 0.02**0.5))


def test_the_line_for_between_days_gives_a_test_the_repeatability(tmp_path):
    days = 12  # so that a result repeats much better than a day

    def fitted(count, days, **tables):
        truth = {
            "model": {"kind": "sst", "area_m2": 2.0},
            "parameters": {"eta0hem": 0.77, "a1": 3.7, "a2": 0.015},
        }
        simulate = {
            "days": days,
            "between_days": {"optics": 0.008, "loss": 0.04, "offset_w_m2": 3.2},
        }
        with bench(**truth, simulate=simulate, fit={"method": "linear", "t_ratio": 0}, **tables) as virtual:
            return [virtual.fitting(virtual.run(np.random.default_rng(i))[0]) for i in range(count)]

    values = np.array([one.fit.theta for one in fitted(200, days)])
    found = heliofit.compare(table(tmp_path, [("A", days, *row) for row in values], "lab,days,eta0hem,a1,a2"))
    line = tomllib.loads(found.round_robin.study_lines[0].line)
    assert line["between_days"]["optics"] == pytest.approx(0.008, rel=0.3)
    variances = [np.diag(whole_covariance(one.fit, one.days)) for one in fitted(3, 4, uncertainty=line)]
    of_four_days = values.std(axis=0, ddof=1) * np.sqrt(days / 4)
    assert np.sqrt(np.mean(variances, axis=0))[:2] == pytest.approx(of_four_days[:2], rel=0.2)


def test_the_line_for_method_error_gives_a_budget_the_reproducibility(tmp_path):
    def budget(**uncertainty):
        predict = {"locations": ["athens"], "loads_l_day": [300]}
        results = heliofit.run(cstg_study(tmp_path, predict=predict, uncertainty=uncertainty))
        return results.budget("f_sol", "athens", 300)

    def compared(u):
        rows = [
            (name, mean + side, u) for name, mean in (("A", 65), ("B", 68), ("C", 71)) for side in (-0.5, 0.5)
        ]
        return heliofit.compare(table(tmp_path, rows, "lab,f_sol [%],u"))

    line = tomllib.loads(compared(100 * budget().u).round_robin.study_lines[0].line)
    assert budget(**line).with_method.u == pytest.approx(np.sqrt(9 + 0.5 / 2) / 100, rel=0.02)
    assert "reproducibility-within-budgets" in codes(explained := compared(4))
    assert not explained.round_robin.study_lines
