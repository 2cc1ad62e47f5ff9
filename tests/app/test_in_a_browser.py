"""A laboratory's routine, without touching TOML. HELIOFIT_SCREENSHOTS names a folder for a picture of every step."""

import os
import re
import shutil
import tomllib
from pathlib import Path

import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

import heliofit
from tests.helpers import DAYS, snapshot

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")]
expect.set_options(timeout=40_000)

PICTURES = os.environ.get("HELIOFIT_SCREENSHOTS")
CUSTOMER = "Example customer" if PICTURES else 'Cliente <b>#1</b> & *"ñ" = l\'été'
DRAWN = (
    "() => [...document.images].every((one) => one.complete || !one.checkVisibility() || one.y > innerHeight)"
)
# A moving bar and the viewer of PDFs would take a good part of the test's time.
FRUGAL = """Object.defineProperty(navigator, "pdfViewerEnabled", { value: false });
addEventListener("load", () => document.styleSheets[0].insertRule("progress { display: none }"));"""
WITHOUT_THE_PATH = r"""() => document.querySelectorAll("p").forEach((one) => {
    if (/pytest/.test(one.textContent)) one.textContent = one.textContent.replace(/\S*pytest\S*/, "my-studies");
})"""
SETTLED = """async () => {
    do await new Promise((done) => setTimeout(done, 20));
    while (document.body.ariaBusy !== "false" && !question.open);
}"""
DROP = """(files) => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


class User:
    """Counts each click, drop, choice and filled field."""

    def __init__(self, page):
        self.page, self.actions = page, 0

    def __getitem__(self, name):
        return self.page.locator(f'[id="{name}"]')

    def acted(self):
        self.actions += 1
        self.page.evaluate(SETTLED)

    def fill(self, entries):
        for name, value in entries.items():
            if self[name].evaluate("node => node.tagName") == "SELECT":
                self[name].select_option(value)
            else:
                self[name].fill(value)
                self[name].blur()
            self.acted()

    def click(self, name):
        self[name].click()
        self.acted()

    def press(self, label):
        self.page.get_by_role("button", name=label, exact=True).last.click()
        self.acted()

    def keys(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
        self.acted()

    def drop(self, paths):
        self.page.evaluate(DROP, [[path.name, path.read_text(encoding="utf-8")] for path in paths])
        self.acted()

    def unfold(self, name):
        self[name].evaluate(
            "node => { while ((node = node.parentNode.closest('details'))) node.open = true; }"
        )

    def picture(self, name):
        """Each step must fit the narrower screen. Its pictures are taken at both widths, in both languages."""
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        if not PICTURES:
            return
        actions, first = self.actions, self.page.evaluate("document.documentElement.lang")
        is_asking = self["question"].is_visible()
        for language in [first] if is_asking else sorted(("en", "es"), key=lambda one: one == first):
            if not is_asking:
                self.click(f"language {language}")
            for width, height in ((1920, 1080), (1280, 800)):
                self.page.set_viewport_size({"width": width, "height": height})
                whole = self.page.evaluate("scrollTo(0, 0), document.documentElement.scrollHeight")
                for suffix, tall in (("", height), ("-whole", min(whole, 4000))):
                    self.page.set_viewport_size({"width": width, "height": tall})
                    self.page.wait_for_function(DRAWN)
                    self.page.wait_for_timeout(150)
                    self.page.evaluate(WITHOUT_THE_PATH)
                    self.page.screenshot(path=Path(PICTURES) / f"page-{name}-{language}-{width}{suffix}.png")
                assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        self.page.set_viewport_size({"width": 1280, "height": 800})
        self.actions = actions


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--no-sandbox", "--disable-gpu"]
        )


@pytest.fixture
def user(served, browser, request):
    (served.folder / ".language").unlink(missing_ok=True)
    page = browser.new_page(
        viewport={"width": 1280, "height": 800}, locale=getattr(request, "param", "en-GB")
    )
    requests, errors = [], []
    page.set_default_timeout(30_000)
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    if not PICTURES:
        page.add_init_script(FRUGAL)
    page.goto(served.address)
    expect(page.locator("h1")).to_be_visible()
    yield User(page)
    page.close()
    assert errors == [] and all(url.startswith((served.address, "data:", "chrome")) for url in requests)


def set_up_the_first_test(user, files):
    page = user.page
    user.picture("first-visit")
    user.drop(sorted(files.glob("loop_day_[1-4]*")))
    user.click("from alone")
    user.fill({"kind": "qdt", "new-number": "2024-017", "new-customer": "First customer"})
    user.fill({"new-sample": "Flat plate FP-200, simulated", "new-area_m2": "2.1"})
    user.click("create")
    user.drop([files / "loop_day_5.csv", files / "weather.csv"])
    user.press("More readings of this test")
    expect(page.get_by_text("5 files are taken as one test")).to_be_visible()
    expect(user["missing"]).to_contain_text("inlet temperature")
    user.picture("guesses")
    loop, weather = "data.column.", "data.joined.0.column."
    user.fill({"data.timezone": "Europe/Madrid", "data.date_order": "dmy", "data.joined.0.timezone": "UTC"})
    user.fill({loop + "2.channel": "t_in", loop + "2.stated_unit": "°C", loop + "3.channel": "t_out"})
    user.fill({loop + "3.stated_unit": "°C", loop + "4.channel": "t_out"})
    user.press("Take their mean")
    meter = {"channel": "vdot", "stated_unit": "l", "polynomial": "0, 0.01", "counter": "total"}
    user.fill({f"{loop}5.{key}": value for key, value in meter.items()} | {weather + "2.channel": "t_amb"})
    for number, channel, slope in ((3, "g", "108.7"), (4, "gd", "112.4")):
        row = {"channel": channel, "stated_unit": "W/m²", "polynomial": f"0, {slope}"}
        user.fill({f"{weather}{number}.{key}": value for key, value in row.items()})
    user.unfold("data.simulated")
    user.fill({"data.simulated": "true"})

    user.click("next")
    site = {"latitude": "137.4", "longitude": "6 W", "tilt_deg": "37"}
    user.fill({f"data.site.{key}": value for key, value in site.items()})
    expect(user["data.site.longitude notes"]).to_contain_text("not clearly a number")
    expect(user["data.site.latitude notes"]).to_contain_text("90")
    user.picture("describe")
    user.fill({"data.site.latitude": "37.4", "data.site.longitude": "-6"})
    expect(user["status"]).to_contain_text("Nothing is missing")

    user.click("next")
    user.fill({"day": "2024-05-03"})
    page.wait_for_function("() => document.querySelector('#plot').data?.at(-1).x[0].startsWith('2024-05-03')")
    user.press("Drag to exclude")
    box = page.locator("#plot .nsewdrag").last.bounding_box()
    page.mouse.move(box["x"] + 0.25 * box["width"], box["y"] + 20)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.29 * box["width"], box["y"] + 22, steps=3)
    page.mouse.up()
    expect(user["end 0"]).to_have_value(re.compile("2024-05-03 1[12]"))
    expect(user["missing"]).to_contain_text("not yet excluded")
    user.picture("readings")
    user.press("Cancel")
    user.keys("Enter")  # the focus is on the button for typing a span
    user.fill({"end 0": "2024-05-03 11:59:50", "end 1": "2024-05-03 12:20:10", "reason": "glass cleaned"})
    user["reason"].press("Enter")
    expect(page.get_by_role("row", name=re.compile("2024-05-03 12:00:00 .* glass cleaned"))).to_be_visible()

    user.click("next")
    user["sensors.g.description"].focus()
    page.keyboard.type("Pyranometer 7")
    user.keys("Tab", "Tab")
    expect(user["sensors.g.gain"]).to_be_focused()  # although the table was drawn again
    user.fill({"sensors.g.gain": "1.4", "sensors.g.certificate": "C-4711", "sensors.g.expires": "2024-03-01"})
    user.picture("instruments")
    user.click("next")
    user.picture("analyses")
    user.click("predict")
    user.press("Switch it off")
    user.click("next")
    user.fill({"report.laboratory": "Solar Test Laboratory", "report.signed_by": "Head of the laboratory"})
    Image.new("RGB", (60, 60), "orange").save(files / "logo.png")
    user["report.logo upload"].set_input_files(files / "logo.png")
    expect(user["report.logo"]).to_have_value("logo.png")
    user.picture("details")
    user.click("save-rig")
    user.fill({"rig-name": "Outdoor #1"})
    user.picture("save-rig")
    user.press("Save the rig")
    expect(user["message"]).to_contain_text("Outdoor #1")


def test_a_second_test_on_a_saved_rig_is_issued_in_twelve_actions(served, user, tmp_path):
    page = user.page
    served.do("start", case="raw-channels")
    example = (served.folder / "raw-channels").rename(tmp_path / "example")
    for log in example.glob("*.csv"):  # a reading every 30 s is enough here
        lines, step = log.read_text(encoding="utf-8").splitlines(True), 3 if "loop" in log.name else 6
        (tmp_path / log.name).write_text("".join(lines[:6] + lines[6::step]), encoding="utf-8")
    set_up_the_first_test(user, tmp_path)
    first = served.folder / user["study"].inner_text()
    before, logs = snapshot(first), sorted(tmp_path.glob("*[!3].csv"))
    for log in logs:  # the same names, and other contents
        log.write_text("".join(log.read_text(encoding="utf-8").splitlines(True)[:-3]), encoding="utf-8")
    user.click("to tests")

    user.actions = 0
    user.drop(logs)
    user.fill({"new-customer": CUSTOMER, "new-sample": "Flat plate FP-210, simulated", "new-area_m2": "2"})
    expect(user["file clean.csv"]).to_contain_text("Fits none")
    user.picture("new")
    user.click("create")
    expect(user["findings doubt"]).to_contain_text("expired on 2024-03-01")
    user.picture("result")
    user.click("to-issue")
    doubts = page.get_by_label("The signer's reason")
    for doubt in doubts.all():
        user.fill({doubt.get_attribute("id"): "Checked by the head of the laboratory."})
    user.picture("issue")
    other = User(page.context.browser.new_page())  # a tab that is left on the draft
    other.page.goto(page.url.replace("step=issue", "step=describe"))
    expect(other["model.area_m2"]).to_be_editable()
    user.click("issue")
    user.picture("final")
    user.press("Issue it")
    expect(user["pdf"]).to_be_visible()
    other.fill({"model.area_m2": "3"})
    expect(other["message"]).to_contain_text("was issued")
    expect(other["model.area_m2"]).to_be_disabled()
    expect(other["model.area_m2"]).to_have_value("2")
    other.picture("issued-meanwhile")
    other.page.close()
    print(f"\nFrom the files to the issued PDF: {user.actions} actions")
    assert user.actions <= 12
    assert served.request(user["pdf"].get_attribute("href"))[1].startswith(b"%PDF")
    assert snapshot(first) == before and (served.folder / "issued" / "2024-018.zip").exists()

    second = served.folder / user["study"].inner_text()
    own = tomllib.loads((second / "study.toml").read_text(encoding="utf-8"))
    assert own["extends"] == "../rigs/Outdoor-1/rig.toml" and set(own["data"]) == {"files", "joined"}
    results = heliofit.load(second / "runs" / "study-run-1")
    assert results.parameters["eta0b"].value == pytest.approx(0.78, abs=0.01)  # as it was simulated
    assert results.logo_png and results.rig.excluded == []
    expect(page.get_by_text(CUSTOMER, exact=True)).to_be_visible()
    user.picture("issued")
    user.click("verify")
    expect(user["verdict"]).to_contain_text("its figures are reproduced")
    user.picture("verified")
    user.click("step result")
    expect(page.locator(".figure.main")).to_contain_text(f"{results.parameters['eta0b'].value:.3f}")
    user.click("step instruments")
    expect(user["sensors.g.gain"]).to_be_disabled()
    user.click("step issued")
    user.click("amend")
    user.fill({"amend-reason": "The area was mistyped."})
    user.picture("amend")
    user.press("Create the amendment")
    expect(user["model.area_m2"]).to_be_editable()
    user.click("step columns")
    user.picture("columns")
    user.click("to rigs")
    user.picture("rigs")
    user.click("to tests")
    user.picture("tests")
    user.fill({"search": "FLAT 018"})
    expect(page.locator(".tests .chip")).to_have_text(["Draft", "Issued"])


@pytest.mark.parametrize("user", ["es-ES"], indirect=True)
def test_a_water_heater_in_spanish_and_everyday_mishaps(served, user):
    page = user.page
    expect(page.locator("html")).to_have_attribute("lang", "es")
    user.drop([Path(heliofit.__file__).with_name("cases") / "cstg-300l" / "study.toml"])
    user.fill({"new-customer": "Abandoned"})
    user.click("to tests")
    user.click("new")
    expect(user["new-customer"]).to_have_value("")
    expect(user["file study.toml"]).to_have_count(0)
    user["upload"].set_input_files(DAYS)
    user.fill({"kind": "cstg", "new-volume_l": "300", "new-sample": "Termosifón de 300 l"})
    user.fill({"new-tested": "2024-05-01 a 2024-05-21"})
    user.picture("heater-new")
    user.click("create")
    path = served.folder / user["study"].inner_text() / "study.toml"
    user.click("step describe")
    for answer, loss in ((0, ""), (1, "5.07")):  # to discard the change, and to make it too
        path.write_text(path.read_text(encoding="utf-8") + "# elsewhere\n", encoding="utf-8")
        user.fill({"parameters.us.value": "5.07"})
        page.locator("dialog button").nth(answer).click()
        expect(user["parameters.us.value"]).to_have_value(loss)
    user.picture("heater-describe")
    user.click("step text")
    user["text"].fill(user["text"].input_value() + "# typed")
    page.reload()
    expect(user["text"]).to_have_value(re.compile("# elsewhere\n(.|\n)*# elsewhere\n(.|\n)*# typed"))
    user.picture("text")
    user.click("step run")
    user.click("next")
    expect(page.locator(".figure.main dd")).to_have_count(2)  # the test's range, and the real heater's
    results = heliofit.load(path.parent / "runs" / "study-run-1")
    assert results.parameters["a1"].value == pytest.approx(1.867, abs=0.002)  # as published
    assert results.provenance.study["report"]["language"] == "es"
    expect(page.locator(".figure.main")).to_contain_text("Fracción solar")
    page.locator("details[open] img").first.scroll_into_view_if_needed()
    page.wait_for_function("() => document.querySelector('details[open] img').naturalWidth > 0")
    user.picture("heater-result")
    user.click("step describe")
    user.fill({"parameters.us.value": "4"})
    user.click("step result")
    expect(user["stale"]).to_be_visible()
    expect(user["to-issue"]).to_have_count(0)

    user.click("to compare")
    user.picture("compare")
    table = path.with_name("laboratories.csv")
    table.write_text("lab,eta0,u(eta0)\nA,0.780,0.005\nB,0.784,0.006\nC,0.776,0.005\n", encoding="utf-8")
    user.drop([table])
    expect(page.locator(".screen-record table").first).to_be_visible()
    user.picture("round-robin")

    user.click("language en")
    page.goto(served.address + "#screen=new&way=given")
    page.reload()
    expect(page.locator("html")).to_have_attribute("lang", "en")  # the choice outweighs the browser
    user.click("kind qdt")
    user.fill({"new-area_m2": "2.03"})
    user.picture("given")
    user.click("create")
    sheet = {"eta0b": "0.739", "kd": "0,91", "a1": "3.51", "a2": "0.017", "kb_50": "0.94"}
    user.fill({f"parameters.{name}.value": value for name, value in sheet.items()})
    expect(user["status"]).to_contain_text("Nothing is missing")
    user.picture("sheet")
