"""What the customer reads, and what stays with the engineer."""

import datetime as dt
import io
import re

import pytest

import heliofit
from heliofit.data.channels import CHANNELS
from heliofit.messages import SEVERITIES, Message, without_formats
from heliofit.models.systems.cstg import CstgSettings
from heliofit.models.systems.dst import DstSettings
from heliofit.models.water_heater import HOURLY_ONLY, PREFIX, CollectorSystem
from heliofit.report.outputs.files import REPORT, report_files
from heliofit.report.outputs.terminal import print_document
from heliofit.report.own_words import Display
from heliofit.report.sections.outline import outline
from heliofit.report.sections.warnings import ENGINEERS_NOTES
from heliofit.report.setting_names import settings_in_words
from heliofit.results.records import judged
from heliofit.sensitivity.changes import OF_USE
from tests.helpers import COLLECTOR, CONSTANT_FLUID, cstg_study, qdt_log, write_study
from tests.report.reading import customers_text, leaks_in, reporting, text_of
from tools.catalogue import read_catalogue
from tools.templates import sites

pytestmark = pytest.mark.slow

WARNINGS = [
    Message.note("an-assumption", "It was assumed.", "Measure it."),
    Message.note("prior-unused", "A prior is idle."),
    Message.lack("no-fan", "There was no wind on day 1.", "Buy a fan."),
    Message.lack("no-fan", "There was no wind on day 2.", "Buy a fan."),
    Message.lack("few-days", "Days are lacking.", "Add days."),
    Message.doubt("a-spike", "There is a spike.", "Look at it."),
]
REASONS = {
    "departure_reasons": {"no-fan": "Our rig has no fan.", "a-spike": "Misfiled.", "absent": "Idle."},
    "doubt_reasons": {"a-spike": "The spike is real.", "few-days": "Misfiled."},
}


@pytest.fixture(scope="module")
def heater(tmp_path_factory):
    sensor = {
        "gain": 0.01,
        "certificate": "C-4711",
        "calibrated": dt.date(2024, 3, 1),
        "expires": "2026-03-01",
    }
    study = cstg_study(
        tmp_path_factory.mktemp("heater"),
        sensors={"h": sensor},
        uncertainty={"target": {"u": 0.001}},
        predict={"locations": ["athens"], "loads_l_day": [300]},
        options=[{"name": "baffle", "changes": {"f_profile": "ideal", "pump_w": 5}}],
    )
    return heliofit.run(study)


@pytest.fixture
def explained(heater):
    return reporting(heater.model_copy(update=judged(WARNINGS)), **REASONS)


def test_the_customer_reads_each_finding_with_its_reason_and_no_remedy(explained):
    text = customers_text(explained)
    assert "There is a spike. The signer's reason: The spike is real." in text
    assert (
        "day 1. There was no wind on day 2. The laboratory's reason: Our rig has no fan. Days are lacking."
        in text
    )
    assert "It was assumed." in text
    absent = (
        "Misfiled|Idle|A prior|Measure it|Buy a fan|Add days|Look at it|no-fan|a-spike|still to be|upgrade"
    )
    assert re.findall(absent, text) == []


def test_the_engineer_is_not_asked_again_about_what_was_explained(explained, monkeypatch):
    monkeypatch.setattr("heliofit.report.outputs.painters._picture", lambda *_: None)
    monkeypatch.setattr("heliofit.report.outputs.html._image", lambda *_: "")
    print_document(outline(explained), terminal := io.StringIO())
    page = text_of(report_files(explained)[REPORT].split("<pre>")[0])
    for text in (terminal.getvalue(), page):
        asked = text.split("What is still to be measured")[1].split("Notes")[0]
        assert "Add days." in asked and "few-days" in asked and "wind" not in asked
        assert "Buy a fan" not in text and "Misfiled" not in text
        assert all(part in text for part in ("Our rig has no fan.", "The spike is real.", "a-spike"))
    assert "heliofit issue" in page


def test_certificates_files_and_missing_dates(heater):
    text = customers_text(heater)
    assert "C-4711 2024-03-01 2026-03-01" in text and "Dates of test not stated" in text
    assert all(digest in text for digest in heater.provenance.inputs.values()) and " days.csv " in text
    assert text.count("study.toml") == 1  # an input, and not the title
    assert [leaks_in(customers_text(heater, language)) for language in ("en", "es")] == [[], []]


def test_an_amendment_comes_before_the_results_and_a_draft_has_no_date_of_issue(heater):
    amended = reporting(heater, amends="2024-017", amendment_reason="Mistyped.", issued="2031-01-02")
    text, draft = customers_text(amended), customers_text(amended, draft=True)
    assert "replaces report 2024-017. Reason: Mistyped." in text.split("Results")[0]
    assert "2031-01-02" in text and "DRAFT" not in text
    assert "2031-01-02" not in draft and draft.startswith("DRAFT, not issued")


@pytest.mark.parametrize("is_fitted", [False, True])
def test_a_check_has_its_own_site_dates_and_instruments(is_fitted, tmp_path):
    (tmp_path / "logs").mkdir()
    log = qdt_log(days=4, step_s=300, noise=3)
    log.to_csv(tmp_path / "logs" / "test.csv", index=False)
    log.loc[50, "t_in [degC]"] = -500
    log.assign(time=log["time"] + dt.timedelta(days=10)).to_csv(tmp_path / "logs" / "later.csv", index=False)
    check = {
        "files": [str(tmp_path / "logs" / "later.csv")],
        "site": {"latitude": 37.25, "longitude": 0, "tilt_deg": 30},
        "sensors": {"gb": {"gain": 0.02, "certificate": "X-9"}},
    }
    data = {"timezone": "UTC", "fluid": CONSTANT_FLUID} | ({"files": ["logs/test.csv"]} if is_fitted else {})
    tables = {"data": data, "check": check} | ({} if is_fitted else {"parameters": COLLECTOR})
    results = heliofit.run(write_study(tmp_path, model={"kind": "qdt", "area_m2": 2}, **tables))
    text = customers_text(results)
    assert all(
        part in text for part in ("37.25°", "X-9 calibration 2 %", "2024-06-11 – 2024-06-14", "of later.csv")
    )
    assert ("Annex A. Check against" in text) == is_fitted
    assert [leaks_in(customers_text(results, language)) for language in ("en", "es")] == [[], []]


def test_no_finding_that_can_reach_a_customer_names_a_setting():
    spanish = {entry.id: entry.string for entry in read_catalogue("es")}
    warnings = [site for site in sites() if site.kind in SEVERITIES]
    assert {site.code for site in warnings if site.kind == "note"} >= ENGINEERS_NOTES
    show = Display(settings_in_words())
    leaks = {
        (site.code, leak)
        for site in warnings
        if site.code not in ENGINEERS_NOTES and not site.code.startswith(("reproducibility", "laboratory"))
        for english in map(without_formats, site.findings)
        for text in (english, spanish.get(english, ""))
        for leak in leaks_in(show(re.sub(r"\{\w+\}", "1", text)))
    }
    assert leaks == set()


def test_every_key_that_a_finding_or_an_option_may_name_has_plain_words():
    system = [PREFIX + key for key in CollectorSystem.model_fields if key != "u"]
    keys = [*system, *HOURLY_ONLY, *OF_USE, *CstgSettings.model_fields, *DstSettings.model_fields, *CHANNELS]
    assert leaks_in(Display(settings_in_words())(", ".join(keys))) == []


@pytest.mark.parametrize(
    "text",
    ["no [sensors]", "method = 1", "use --force", "`x`", "its average_s.", "system.store", "rigs/a.csv"],
)
def test_a_leak_would_be_seen(text):
    assert leaks_in(text)
