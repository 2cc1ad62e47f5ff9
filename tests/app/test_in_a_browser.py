"""From files to a downloaded report, without touching TOML. HELIOFIT_SCREENSHOTS names a folder for pictures."""

import os
import re
import shutil
from pathlib import Path

import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

import heliofit
from heliofit.cases import case_files
from heliofit.results.folder import write_files
from tests.helpers import DAYS, steady_table

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")]
expect.set_options(timeout=30_000)


class User:
    def __init__(self, page):
        self.page = page

    def settled(self):
        self.page.evaluate("new Promise((done) => setTimeout(done, 30))")
        expect(self.page.locator("#busy")).not_to_have_text("Working…")

    def fill(self, entries):
        for name, value in entries.items():
            field = self.page.locator(f'[id="{name}"]')
            if field.evaluate("node => node.tagName") == "SELECT":
                field.select_option(value)
            else:
                field.fill(value)
                field.blur()
            self.settled()

    def press(self, label):
        self.page.get_by_role("button", name=label, exact=True).click()
        self.settled()

    def go(self, step):
        self.page.locator("nav").get_by_text(step).click()
        expect(self.page.locator("nav [aria-current]")).to_contain_text(step)

    def start(self, files, kind):
        self.page.set_input_files("#upload", files)
        expect(self.page.get_by_label(Path(files[0]).name)).to_be_checked()
        self.fill({"kind": kind})
        self.picture(f"{kind}-start")
        self.press("Start a study")
        return self.page.locator("#study").inner_text()

    def run(self, number=1):
        self.go("Report")
        self.press("Run the study")
        expect(self.page.locator("#shown option").first).to_contain_text(f"Run {number}", timeout=120_000)
        with self.page.expect_download() as download:
            self.page.get_by_text("Download the report").click()
        return Path(download.value.path()).read_text(encoding="utf-8")

    def picture(self, name):
        if folder := os.environ.get("HELIOFIT_SCREENSHOTS"):
            for width in (400, 1200):
                self.page.set_viewport_size({"width": width, "height": 900})
                self.page.evaluate("scrollTo(0, 0)")
                self.page.wait_for_timeout(500)
                self.page.screenshot(path=Path(folder) / f"{name}-{width}.png", full_page=True)
                assert self.page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.fixture
def user(served):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--no-sandbox"])
        page, requests, errors = browser.new_page(viewport={"width": 1200, "height": 900}), [], []
        page.set_default_timeout(15_000)
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(served.address + "#step=start")
        yield User(page)
        assert errors == [] and all(url.startswith((served.address, "data:")) for url in requests)


def same_as_the_command(served, study):
    page, command = (
        heliofit.load(served.folder / "runs" / f"{Path(study).stem}-run-1"),
        heliofit.run(served.folder / study),
    )
    assert (page.parameters, page.predictions, page.budgets) == (
        command.parameters,
        command.predictions,
        command.budgets,
    )
    return page


def test_a_quasi_dynamic_test_from_raw_files(served, user, tmp_path):
    write_files(tmp_path, case_files("raw-channels"))
    page, study = user.page, user.start(sorted(tmp_path.glob("loop_day_[1-4]*")), "qdt")
    page.set_input_files("#upload", [tmp_path / "loop_day_5.csv", tmp_path / "weather.csv"])
    user.press("Readings of this test")
    expect(page.get_by_text("5 files are taken as one test")).to_be_visible()
    expect(page.locator("#missing")).to_contain_text("inlet temperature")
    user.picture("qdt-guesses")
    loop, weather = "data.column.", "data.joined.0.column."
    user.fill({"data.timezone": "Europe/Madrid", "data.date_order": "dmy"})
    user.fill({loop + "2.channel": "t_in", loop + "2.stated_unit": "°C", loop + "3.channel": "t_out"})
    user.fill({loop + "3.stated_unit": "°C", loop + "4.channel": "t_out"})
    user.press("Take their mean")
    user.fill(
        {
            loop + "5.channel": "vdot",
            loop + "5.stated_unit": "l",
            loop + "5.polynomial": "0, 0.01",
            loop + "5.counter": "total",
        }
    )
    user.fill({weather + "2.channel": "t_amb", "data.joined.0.timezone": "UTC"})
    for number, channel, slope in ((3, "g", "108.7"), (4, "gd", "112.4")):
        row = {"channel": channel, "stated_unit": "W/m²", "polynomial": f"0, {slope}"}
        user.fill({f"{weather}{number}.{key}": value for key, value in row.items()})
    page.get_by_text("More settings").first.click()
    user.fill({"data.simulated": "true"})
    page.get_by_text("More settings").first.click()
    user.picture("qdt-columns")

    user.go("Describe")
    user.fill(
        {
            "model.area_m2": "2 m",
            "data.site.latitude": "137.4",
            "data.site.longitude": "-6",
            "data.site.tilt_deg": "37",
        }
    )
    expect(page.locator('[id="model.area_m2"] + .error')).to_contain_text("not clearly a number")
    expect(page.locator('[id="data.site.latitude"] + .error')).to_contain_text("90")
    user.picture("qdt-describe")
    user.fill({"model.area_m2": "2", "data.site.latitude": "37.4"})
    expect(page.locator("#missing")).to_contain_text("The study can run")

    user.go("Readings")
    area = page.locator("#plot .nsewdrag").last

    def drag(left, right):
        area.scroll_into_view_if_needed()
        box = area.bounding_box()
        page.mouse.move(box["x"] + left * box["width"], box["y"] + 20)
        page.mouse.down()
        page.mouse.move(box["x"] + right * box["width"], box["y"] + 22, steps=4)
        page.mouse.up()

    drag(0.45, 0.55)
    page.wait_for_function("() => document.querySelector('#plot').data.at(-1).x[0].startsWith('2024-05-03')")
    user.press("Drag to exclude")
    drag(0.27, 0.325)
    user.fill({"end 0": "2024-05-03T11:59:50", "reason": "glass cleaned"})
    expect(page.locator("#missing")).to_contain_text("not yet excluded")
    user.picture("qdt-readings")
    user.press("Exclude this span")
    page.reload()
    expect(page.get_by_text(re.compile("From 2024-05-03 11:59:50 to .*: glass cleaned"))).to_be_visible()

    user.go("Instruments")
    expect(page.locator('[id="form Sensor: diffuse irradiance"] .caution')).to_contain_text("leaves this out")
    page.locator('[id="form Sensor: inlet temperature"] summary').click()
    user.fill(
        {"sensors.t_in.corrections.at": "0, 50, 100", "sensors.t_in.corrections.add": "-0.12, -0.2, -0.35"}
    )
    user.fill({"sensors.g.description": "Pyranometer 7", "sensors.g.gain": "1.4 %"})
    user.go("Report")
    expect(page.get_by_role("button", name="Run the study")).to_be_disabled()
    user.go("Instruments")
    user.fill({"sensors.g.gain": "0.014"})
    expect(page.locator('label[for="sensors.vdot.offset"]')).to_contain_text("l/min")
    user.picture("qdt-instruments")
    user.go("Report")
    user.fill({"report.laboratory": "Example laboratory", "report.number": "24-017"})
    Image.new("RGB", (60, 60), "orange").save(tmp_path / "logo.png")
    page.set_input_files("#upload", tmp_path / "logo.png")
    expect(page.locator('[id="report.logo"]')).to_have_value("logo.png")
    page.locator('[id="conformity.0"]').check()
    user.fill({"conformity.0.quantity": "eta0b", "conformity.0.min": "0.7"})
    page.locator('[id="conformity.1"]').check()
    user.fill({"conformity.1.quantity": "f_sol", "conformity.1.min": "0.99"})
    expect(page.locator("#missing")).to_contain_text("Statement of conformity 2: Location")
    user.fill({"conformity.1.location": "athens", "conformity.1.load_l_day": "200"})
    report = user.run()
    assert all(
        text in report for text in ("24-017", "Pyranometer 7", "glass cleaned", "accepted", "image/png")
    )
    user.picture("qdt-report")
    results = same_as_the_command(served, study)
    assert [statement.accepted for statement in results.conformity] == [True, False]
    assert (
        results.parameters["eta0b"].value == pytest.approx(0.78, abs=0.005) and results.fit.suspect_rows == []
    )


def test_a_cstg_table_and_a_second_run_beside_the_first(served, user):
    page, study = user.page, user.start([DAYS], "cstg")
    user.go("Describe")
    user.fill({"model.volume_l": "300", "parameters.us.value": "5.07"})
    page.locator("#predict").check()
    assert "Yearly solar fraction" in user.run()
    assert same_as_the_command(served, study).parameters["a1"].value == pytest.approx(1.867, abs=0.002)

    expect(page.locator("#stale")).to_be_empty()

    user.go("Study text")
    page.locator("#text").fill(page.locator("#text").input_value().replace("5.07", "4.0") + "# typed")
    page.reload()
    expect(page.locator("#text")).to_have_value(re.compile("# typed"))
    user.picture("cstg-text")
    user.go("Report")
    expect(page.locator("#stale")).to_contain_text("changed since this run")
    user.run(2)
    page.locator("#beside").select_option(index=1)
    expect(page.frame_locator("iframe").get_by_role("heading", name="Agreement")).to_be_visible()
    expect(
        page.frame_locator("iframe").get_by_role("row", name="parameters.us.value 4.0 5.07")
    ).to_be_visible()


def test_a_data_sheet(user):
    user.press("It gives η0,b and Kd")
    sheet = {"eta0b": "0.739", "kd": "0,91", "a1": "3.51", "a2": "0.017", "kb_50": "0.94"}
    user.fill(
        {"model.area_m2": "2.03"} | {f"parameters.{name}.value": value for name, value in sheet.items()}
    )
    expect(user.page.locator("#missing")).to_contain_text("Nothing is missing")
    user.picture("sheet")
    user.fill({"parameters.kl_50.value": "0.92"})
    expect(user.page.locator("#missing")).to_contain_text("more than one way")
    tubes = {"kb_50": "", "kl_50": "0.92", "kt_30": "1.1", "kt_50": "1.3", "a2": "0.17"}
    user.fill({f"parameters.{name}.value": value for name, value in tubes.items()})
    user.fill({"parameters.a1.u": "0.15"})
    report = user.run()
    assert "Check its decimal point" in report and "Uncertainty budget" in report


def test_a_table_of_steady_table_and_everyday_mishaps(served, user, tmp_path):
    points = steady_table()
    for name in ("one", "two"):
        points.to_excel(tmp_path / f"{name}.xlsx", index=False)
    page = user.page
    user.start([tmp_path / "one.xlsx"], "sst")
    user.go("Start")
    expect(page.get_by_label("one.xlsx")).not_to_be_checked()
    path = served.folder / user.start([tmp_path / "two.xlsx"], "sst")

    page.set_input_files("#upload", DAYS)
    user.press("Readings of this test")
    user.fill({"data.joined.0.files": ""})
    expect(page.locator("#missing")).to_contain_text("Logger 2")
    user.press("Remove this logger")
    user.press("Remove it")

    user.go("Describe")
    site = {"latitude": "37.4", "longitude": "-6", "tilt_deg": "37"}
    user.fill({"model.area_m2": "2"} | {f"data.site.{key}": value for key, value in site.items()})
    user.fill({"parameters.khem_50.value": "0.9", "parameters.a5.value": "7000"})
    for answer, area in (("Discard my change", "2"), ("Make my change too", "2.1")):
        path.write_text(path.read_text(encoding="utf-8") + "# elsewhere\n", encoding="utf-8")
        page.locator('[id="model.area_m2"]').fill("2.1")
        page.locator('[id="model.area_m2"]').blur()
        user.press(answer)
        expect(page.locator('[id="model.area_m2"]')).to_have_value(area)
    user.picture("sst-describe")

    user.go("Instruments")
    user.fill({"sensors.g.gain": "0.02", "sensors.cp.gain": "0.005"})
    page.locator('[id="form Sensor: air temperature"]').get_by_text("Clear these figures").click()
    user.press("Clear it")
    user.go("Report")
    user.fill({"report.language": "es"})
    expect(page.locator("#missing")).to_contain_text("usual limits")
    assert "<h1>Ensayo de captador</h1>" in user.run()
    user.picture("sst-report")
    results = same_as_the_command(served, path.name)
    study = results.provenance.study
    assert study["data"]["files"] == ["two.xlsx"] and study["model"]["area_m2"] == 2.1
    assert path.read_text(encoding="utf-8").count("# elsewhere") == 2
    assert [results.parameters[name].value for name in ("khem_50", "a5")] == [0.9, 7000]
    assert any("sensors: t_in, t_out, mdot." in warning for warning in results.warnings)
