"""The report that a laboratory signs."""

import base64
import csv
import html
import io
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, PngImagePlugin

import heliofit
from heliofit.analyses.budgets import _bound_warning
from heliofit.messages import SEVERITIES, verbatim
from heliofit.models.kinds import QDT
from heliofit.report.language import worded
from heliofit.report.outputs.customer import customer_pdf
from heliofit.report.outputs.painters import Picture
from heliofit.report.own_words import Display
from tests.helpers import cstg_study, qdt_log, qdt_study, write_study
from tests.report.reading import leaks_in, needs_poppler, pdf_pages

pytestmark = pytest.mark.slow

FORMAT_1 = Path(__file__).parent.parent / "study" / "format1"
ATTACK = '</style><script>alert("eta0b")</script>'
FIELDS = ("laboratory", "customer", "sample", "number", "received", "tested", "issued", "place", "signed_by")


def page(folder):
    return (folder / "report.html").read_text(encoding="utf-8")


def words(markup):
    return html.unescape(re.sub("<[^>]+>", " ", re.sub("</?sub>", "", markup.split("<body>")[1])))


@pytest.fixture(scope="module")
def signed(tmp_path_factory):
    folder, log = tmp_path_factory.mktemp("signed"), qdt_log(noise=5)
    log.loc[700:702, "t_in [degC]"] = -50
    tables = {
        "sensors": {"gb": {"gain": 0.01, "description": "Pyranometer 7"}},
        "predict": {"locations": ["wurzburg"], "loads_l_day": [150], "method": "hourly"},
        "uncertainty": {},
        "report": {"laboratory": "Lab\nStreet 1", "customer": "Maker", "sample": "FP-2", "number": "TR-24/7"},
    }
    study = qdt_study(folder, log, **tables)
    span = 'exclude = [{ from = 2024-06-03 12:00:00, to = 2024-06-03 13:00:00, reason = "cleaned" }]'
    study.write_text(study.read_text().replace("[data]\n", f"[data]\n{span}\n"))
    return folder, heliofit.run(study, folder)


def test_page_one_is_a_data_sheet_in_the_fields_words(signed):
    folder, results = signed
    text = words(page(folder))
    first, budget = text[: text.index("Yearly solar fraction")], results.budget("eta0b")
    assert all(
        part in first
        for part in ("Street 1", "Maker", "FP-2", "TR-24/7", "2024-06-01 – 2024-06-05", "Würzburg")
    )
    value, big_u, k = map(float, re.search(r"η0,b\D+([\d.]+)\s+([\d.]+)\s+([\d.]+)", first).groups())
    assert (value, big_u, k) == pytest.approx((budget.value, budget.k * budget.u, budget.k), rel=0.05)
    assert not re.search("eta0b|wurzburg|power_50k|gb.gain|f_sol", text[: text.index("Annex A")])
    assert all(
        part in text
        for part in ("beam irradiance, calibration", "gb.gain", "Pyranometer 7", "cleaned", "Signature")
    )


def test_warnings_come_in_order_of_weight(signed):
    severities = [message.severity for message in signed[1].messages]
    assert severities == sorted(severities, key=SEVERITIES.index)
    assert set(severities) == {"doubt", "lack", "note"}


def test_the_readings_show_what_was_excluded_and_doubted(signed):
    days = signed[1].readings.days
    hours = [
        day.start_h + day.slot_h * (np.flatnonzero(np.array(list(day.states)) == "e") + 0.5) for day in days
    ]
    assert [len(at) > 0 for at in hours] == [False, False, True, False, False]
    assert hours[2][[0, -1]] == pytest.approx([12, 13], abs=0.05) and "s" in days[1].states


@pytest.mark.parametrize(("a2", "is_given"), [(0.0, False), (0.015, True)])
def test_a_straight_line_gives_no_stagnation_temperature(a2, is_given, tmp_path):
    parameters = {"eta0b": 0.75, "b0": 0.1, "kd": 0.9, "a1": 3.5, "a2": a2, "a5": 7000}
    heliofit.run(write_study(tmp_path, model={"kind": "qdt", "area_m2": 2}, parameters=parameters), tmp_path)
    shown = words(page(tmp_path))
    assert ("Stagnation temperature at" in shown, "No stagnation" in shown) == (is_given, not is_given)


@pytest.mark.parametrize(("beyond", "severity"), [(4, "note"), (100, "doubt")])
def test_draws_beyond_a_bound_are_a_doubt_once_they_can_move_an_interval(beyond, severity):
    assert _bound_warning("spread", beyond, 9000, 0.95, False).severity == severity
    assert _bound_warning("dl", 500, 1000, 0.95, True).severity == "note"


def test_a_long_test_stays_light(tmp_path):
    results = heliofit.run(qdt_study(tmp_path, qdt_log(days=60, noise=5)))
    assert len(results.readings.calendar) == 60 and len(results.readings.model_dump_json()) < 120_000


def test_every_table_is_written_and_none_is_left_from_before(signed, tmp_path, monkeypatch):
    monkeypatch.setattr("heliofit.report.outputs.painters._picture", lambda *_: Picture(b"", {}))
    folder, results = signed
    assert (
        len(list(folder.glob("tables/report/*.csv"))) == page(folder).count("<table>") - 1
    )  # but the glossary
    rows = list(
        csv.DictReader(io.StringIO((folder / "tables" / "power.csv").read_text(encoding="utf-8-sig")))
    )
    assert float(rows[1]["power_w_m2"]) == results.rating.power["clear"].values[1]
    assert [len(results.to_frame(name)) for name in ("fitted_points", "modifiers", "yields")] == [
        results.fit.rows,
        10,
        39,
    ]
    heliofit.redraw(folder, tmp_path)
    heliofit.redraw(folder, tmp_path, language="es", force=True)
    assert len(list(tmp_path.glob("tables/report/*.csv"))) == page(folder).count("<table>") - 1


@needs_poppler
def test_each_page_of_the_pdf_has_the_number_and_the_first_holds_the_data_sheet(signed):
    pages = pdf_pages(customer_pdf(signed[1]))
    assert all("TR-24/7" in text and f"Page {n} of {len(pages)}" in text for n, text in enumerate(pages, 1))
    assert all(part in pages[0] for part in ("Street 1", "Date of issue", "η0,b", "Yearly yield"))
    whole = " ".join(pages)
    assert "cleaned" in whole and signed[1].provenance.inputs["log.csv"] in whole and "DRAFT" not in whole
    assert leaks_in(whole) == []


@pytest.mark.parametrize("name", ["results.json", "collector.json"])
def test_format_1_is_redrawn_without_what_it_lacks(name, tmp_path):
    heliofit.redraw(FORMAT_1 / name, tmp_path)
    text = words(page(tmp_path))
    assert "expanded uncertainty" in text and not re.search("Date of issue|Dates of test|Customer", text)


def test_users_text_stays_text_and_a_logo_keeps_only_its_pixels(tmp_path):
    note = PngImagePlugin.PngInfo()
    note.add_text("x", ATTACK)
    Image.new("RGB", (40, 20), "red").save(tmp_path / "logo.png", pnginfo=note)
    report = dict.fromkeys(FIELDS, ATTACK) | {"departures": [ATTACK], "remarks": [ATTACK], "logo": "logo.png"}
    sensors = {"h": {"gain": 0.01, "description": ATTACK}}
    heliofit.run(cstg_study(tmp_path, report=report, sensors=sensors, uncertainty={}), tmp_path)
    markup = page(tmp_path)
    assert "<script" not in markup and markup.count("</style>") == 1
    assert words(markup.split("<pre>")[0]).count(ATTACK) == len(FIELDS) + 3
    logo = base64.b64decode(re.search('image/png;base64,([^"]+)', markup)[1])
    assert b"script" not in logo and Image.open(io.BytesIO(logo)).size == (40, 20)


def test_a_logo_that_could_hold_a_script_is_refused(tmp_path):
    (tmp_path / "logo.png").write_text("<svg xmlns='http://www.w3.org/2000/svg'><script>1</script></svg>")
    with pytest.raises(heliofit.InputError, match="PNG or JPEG"):
        heliofit.run(cstg_study(tmp_path, report={"logo": "logo.png"}))


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("eta0b and kd, at wurzburg.", "η0,b and Kd, at Würzburg."),
        ("t_in.offset + g.gain", "inlet temperature, offset + irradiance, calibration"),
        ("row 3 of g.csv, in columns.t_in, 5 g/s, 3 h", None),
        (verbatim('exclude = [{ file = "kd", reason = "g" }], kd'), None),
        ("kb_50 and power_-2.5k.", "Kb(50°) and q(-2.5\u00a0K)."),
        ("el [W/m2]", "EL [W/m²]"),
        ("el captador", None),
    ],
)
def test_keys_become_names_but_not_where_they_are_to_be_typed(text, shown):
    assert Display(QDT.key_symbols)(worded(text)) == (shown or text)
