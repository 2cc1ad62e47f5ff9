"""What the page says of a fault, and where it puts it."""

import re
from pathlib import Path

import pytest

from heliofit import app
from heliofit.app.folder import Folder
from heliofit.app.parameter_forms import modifier_faults
from heliofit.app.study_forms import study_forms
from heliofit.app.view import Studies
from heliofit.models.collectors.beam import MODIFIERS, Modifier, Nodes, modifier_tables
from heliofit.models.kinds import BUILT_IN
from heliofit.report.names import plain
from tools.templates import sites

HEAD = "time,t_in [degC],t_out [degC],vdot [l/min]\n"
STUDY = '[model]\nkind = "sst"\narea_m2 = 2\n'


def labels_on_the_page():
    scripts = (path.read_text(encoding="utf-8") for path in Path(app.__file__).parent.glob("static/*.js"))
    found = {label for script in scripts for label in re.findall(r'"(?:\d )?([A-Z][^"\n]*)"', script)}
    # Some fields show only once these are given.
    asked = {
        "data": {"filters": {"g": {}}},
        "fit": {"method": "lmfit"},
        "accuracy": {},
        "mcmc": {},
        "predict": {},
    }
    asked |= {"uncertainty": {"methods": ["monte-carlo"]}, "sensitivity": {"methods": ["sobol"]}}
    asked |= {"check": {"method": "iso-24194"}, "options": [{"changes": {"volume_l": {}}}]}
    for model_type in BUILT_IN.values():
        for tables in (asked, {"predict": {"locations": [{}]}}):
            for form in study_forms(model_type, None, tables, {"g": "W/m2"}):
                found |= {form.title, form.row, form.add_label}
                found |= {label for one in form.fields for label in (one.label, *one.labels.values())}
    return found | {part for label in found for part in label.split(": ")}  # as in "Heater: Power"


def test_a_remedy_names_only_labels_that_the_page_has():
    found = list(sites())
    named = {
        (label, f"{site.file}:{site.line}")
        for site in found
        for remedy in site.remedies.get("page") or site.remedies.get("study", ())
        for label in re.findall("“([^{”]*)”", remedy)
    }
    labels = labels_on_the_page()
    assert len(named) > 50 and sorted(entry for entry in named if entry[0] not in labels) == []
    remedies = {remedy for site in found for remedy in site.remedies.get("page", ())}
    assert [remedy for remedy in remedies if re.search(r"\b(under|step) [A-Z]", remedy)] == []  # unquoted


def test_what_is_missing_is_named_as_its_field_is(desk):
    view = desk.do("start", kind="dst", details={"volume_l": "300"})
    (missing,) = [plain(one["text"]) for one in view["missing"]]
    rows = [form["title"] for form in view["forms"] if form["row"] == "Given parameters"]
    assert len(rows) == 6 and all(row.partition(":")[0] in missing for row in rows)
    assert not re.search(r"\b(ac|uc|us|cs|dl|sc)\b", missing)
    view = desk.set(view["study"], "options.0", True, "switch")
    assert all(re.match(r"Design option 1: \w[\w ]*\. ", one["text"]) for one in view["missing"])


def errors_of(folder, study):
    (folder / "study.toml").write_text(study, encoding="utf-8")
    forms = Studies(Folder(folder)).view("study.toml")["forms"]
    return {tuple(one["place"]): one["error"] for form in forms for one in form["fields"] if one["error"]}


@pytest.mark.parametrize(
    ("more", "place"),
    [
        ("[predict]\nloads_l_day = [100, -1]", ("predict", "loads_l_day")),
        (
            '[uncertainty]\n[[conformity]]\nquantity = "a1"\nmax = 4\n[[conformity]]\nquantity = "a1"\nmax = "x"',
            ("conformity", 1, "max"),
        ),
    ],
)
def test_a_fault_in_a_list_stands_beside_its_field(tmp_path, more, place):
    assert list(errors_of(tmp_path, STUDY + more)) == [place]


def test_a_fault_of_reading_stands_with_the_logger_whose_file_has_it(tmp_path):
    for name, head, row in (
        ("loop.csv", HEAD, "2024-05-03T10:0{}:00Z,20,25,2\n"),
        ("air.csv", "time,t_amb [degC],g [W/m2]\n", "2024-05-03 10:0{}:00,20,800\n"),
    ):
        (tmp_path / name).write_text(head + "".join(map(row.format, range(9))), encoding="utf-8")
    errors = errors_of(tmp_path, STUDY + '[data]\nfiles = ["loop.csv"]\n[[data.joined]]\nfiles = ["air.csv"]')
    assert list(errors) == [("data", "joined", 0, "timezone")]
    assert all("Give “Time zone”" in text and "[data]" not in text for text in errors.values())


def test_a_new_modifier_needs_nothing_of_the_page(monkeypatch):
    monkeypatch.setitem(MODIFIERS, "new", Modifier("A new table", (Nodes("kx"),)))
    assert modifier_tables()["kx"] == ("A new table: kx", "")
    form = next(study_forms(BUILT_IN["qdt"], None, {}, {}))
    assert next(one for one in form.fields if one.place[-1] == "beam").labels["new"] == "A new table"
    for names, faults in ((["kx_50"], 0), (["kx_50", "b0"], 1), (["kl_50", "kt_50"], 0), (["a1"], 0)):
        tables = {"parameters": dict.fromkeys(names, 0.9)}
        assert len(list(modifier_faults(BUILT_IN["qdt"], tables))) == faults
