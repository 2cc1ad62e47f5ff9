import pytest

import heliofit
from tests.helpers import DAYS, command, cstg_study, qdt_log, qdt_study


@pytest.fixture
def refusal(tmp_path, capsys):
    def run(study):
        assert command("run", study, "--out", tmp_path / "out") == 2
        assert not (tmp_path / "out").exists()
        message = capsys.readouterr().err
        assert message.count("\n") == 1
        return message

    return run


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"predict": {"location": ["athens"]}}, ["study.toml", "[predict]", "Did you mean 'locations'?"]),
        ({"uncertanty": {}}, ["Did you mean 'uncertainty'?"]),
        ({"model": {"kind": "cstg", "volume": 300}}, ["[model]", "Did you mean 'volume_l'?"]),
        ({"model": {"kind": "cstq"}}, ["model.kind", "Did you mean 'cstg'?"]),
        ({"fit": {"method": "liner"}}, ["fit.method", "Did you mean 'linear'?"]),
        ({"parameters": {"a11": 1}}, ["Did you mean 'a1'?"]),
        ({"parameters": {"a1": {"fixed": True}}}, ["parameters.a1", "needs a value"]),
        ({"parameters": {"a1": -1}}, ["parameters.a1", "outside"]),
        ({"parameters": {}, "predict": {}}, ["needs a value for us"]),
        ({"predict": {"locations": ["athen"]}}, ["Did you mean 'athens'?"]),
        ({"predict": {"loads_l_day": [0]}}, ["predict.loads_l_day"]),
        ({"sensors": {"tamb": {"offset": 1}}}, ["Did you mean 't_amb'?"]),
        ({"sensors": {"h": {"gain": 1}}}, ["sensors.h", "Write 1 % as 0.01"]),
        ({"data": {"files": ["absent.csv"]}}, ["absent.csv"]),
        (
            {"data": {"files": [str(DAYS)], "exclude_rows": list(range(1, 19))}},
            ["too few rows: 3", "excluded by its row number (18)"],
        ),
    ],
)
def test_a_faulty_study(tmp_path, refusal, tables, words):
    message = refusal(cstg_study(tmp_path, **tables))
    assert [word for word in words if word not in message] == []


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda log: log.drop(columns="t_amb [degC]"), ["log.csv", "t_amb"]),
        (lambda log: log.drop(columns="gd [W/m2]"), ["log.csv", "gd"]),
        (lambda log: log.drop(columns="aoi [deg]"), ["site"]),
        (lambda log: log.rename(columns={"mdot [kg/s]": "mdot [furlong]"}), ["log.csv", "furlong", "kg/s"]),
        (lambda log: log[200:212], ["log.csv", "too few rows: 2"]),
        (lambda log: log[200:201], ["log.csv", "no rows"]),
    ],
)
def test_a_faulty_log(tmp_path, refusal, spoil, words):
    message = refusal(qdt_study(tmp_path, spoil(qdt_log(days=1))))
    assert [word for word in words if word not in message] == []


def test_an_error_ends_with_its_code(tmp_path, refusal):
    assert refusal(cstg_study(tmp_path, uncertanty={})).endswith("? [key-unknown]\n")


def test_an_error_in_a_variant_keeps_its_code(tmp_path, refusal):
    message = refusal(cstg_study(tmp_path, compare=[{"name": "other", "fit": {"strats": 2}}]))
    assert "in the variant 'other', unknown key" in message and message.endswith("[key-unknown]\n")


def test_an_absent_time_zone(tmp_path, refusal):
    assert "timezone" in refusal(qdt_study(tmp_path, data={"files": ["log.csv"]}))


def test_broken_toml_names_the_line(tmp_path, refusal):
    (tmp_path / "s.toml").write_text('[model]\nkind = "cstg"\n[data]\nfiles = ["C:\\data\\x.csv"]\n')
    message = refusal(tmp_path / "s.toml")
    assert "line 4" in message
    assert "/ in place of" in message


def test_a_fit_without_a_single_solution_ends_with_status_3(tmp_path):
    study = qdt_study(tmp_path, qdt_log(noise=3).assign(**{"aoi [deg]": 0.0}))
    assert command("run", study, "--out", tmp_path / "out") == 3
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "cannot be trusted" in page
    assert "b<sub>0</sub> is undetermined" in page


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_file_saved_by_notepad(tmp_path, encoding):
    study = cstg_study(tmp_path, title="Würzburg, 3.84 m²")
    study.write_bytes(study.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    assert heliofit.run(study).title == "Würzburg, 3.84 m²"


@pytest.mark.parametrize(
    "tables",
    [
        {"uncertainty": {"trials": 10**9}},
        {"sensitivity": {"base": 2**30}},
        {"mcmc": {"walkers": 1000, "max_steps": 100_000}},
        {"predict": {"loads_l_day": list(range(1, 5000))}},
        {"simulate": {"days": 366, "step_s": 1}},
        {"title": "x" * 2_000_000},
    ],
)
def test_sizes_past_the_limits_are_refused(tmp_path, tables):
    with pytest.raises(heliofit.InputError) as refusal:
        heliofit.run(cstg_study(tmp_path, **tables))
    assert len(str(refusal.value)) < 400
