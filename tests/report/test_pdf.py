"""The customer's PDF, as poppler reads it."""

import base64
import html
import io
import re
from dataclasses import replace
from pathlib import Path

import matplotlib
import pytest
import typst
from fontTools.ttLib import TTFont
from PIL import Image

import heliofit
from heliofit.report.document import Document, Facts, Items, Letterhead, Plot, Section, Signature, Table
from heliofit.report.language import own
from heliofit.report.outputs.customer import customer_pdf
from heliofit.report.outputs.pdf import render_pdf
from tests.report.reading import needs_poppler, pdf_pages, poppler

pytestmark = [pytest.mark.slow, needs_poppler]

NAMES = ["#a *b* _c_ <d> = $e$ @f \\ -- //", "... ~ \"g\" 'h' Núñez fifl Ω⁻¹", '#read("report.json")']


def document(text, *blocks, logo=None):
    lines, text = [own(line) for line in text.splitlines()], own(text)
    head = Letterhead("Test report", lines[0], lines, logo, Facts("", [("Customer", [text])]))
    head = replace(head, amendment=Items(["It replaces 7."], "Amendment", reasons=[text]))
    common = [Items([text]), Table("", [text, "B"], [[text, "1"]]), Signature([text])]
    return Document(text, [], [Section("Results", detail=[*common, *blocks])], {}, head, date="2024-05-06")


def plot(name):
    return Plot("", lambda figure: figure.subplots().barh([own(name)], [1]), 1)


@pytest.mark.parametrize("name", NAMES)
def test_names_appear_as_typed(name):
    pdf = render_pdf(document(name, plot(name)), "en")
    # The letterhead twice, the amendment, title and customer, four times in the section, the plot, and the footer.
    assert pdf_pages(pdf)[0].count(name) == 11
    assert html.unescape(re.search("<title>(.*)</title>", poppler(pdf, "-htmlmeta"))[1]) == name


@pytest.mark.parametrize("text", ["Ж" * 2000, "ЖЖЖ-ЖЖЖЖ " * 220, "Ж\n" * 150, "Ж\x1b\x00\t😀"], ids=range(4))
def test_long_text_stays_within_the_margins_and_none_is_lost(text):
    Image.new("RGBA", (720, 20), (0, 0, 255, 100)).save(logo := io.BytesIO(), "PNG")
    made = replace(document(text, logo=base64.b64encode(logo.getvalue()).decode()), draft="DRAFT")
    made = replace(made, letterhead=replace(made.letterhead, number="7"))
    pdf = render_pdf(made, "en")
    boxes = re.findall(r'xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)"', poppler(pdf, "-bbox"))
    assert all(
        50 < float(x0) < float(x1) < 545 and 15 < float(y0) < float(y1) < 830 for x0, y0, x1, y1 in boxes
    )
    pages = pdf_pages(pdf)
    assert "".join(pages).count("Ж") >= 8 * text.count("Ж")
    assert "It replaces 7." in pages[0] and all("DRAFT" in page for page in pages)


def test_a_wide_table_is_split_and_a_long_one_repeats_its_headings():
    rows = [[f"row{i}", *(f"{i}.{j:05d}" for j in range(20))] for i in range(70)]
    table = Table("", ["Load", *(f"Place{j}" for j in range(20))], rows)
    pages = pdf_pages(render_pdf(document("a", table), "en"))
    assert {cell for row in rows for cell in row} <= set(" ".join(pages).split())
    assert len(pages) > 2 and all("Load" in page for page in pages if "row" in page)


def test_the_bytes_depend_on_the_results_alone(monkeypatch):
    first = render_pdf(document("a", plot("b")), "en")
    assert b"D:20240506" in first and b"<pdfaid:part>2<" in first
    monkeypatch.setenv("TZ", "Asia/Tokyo")
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1")
    fonts = typst.Fonts
    monkeypatch.setattr(typst, "Fonts", lambda include_system_fonts, **more: fonts(False, **more))
    with matplotlib.rc_context({"font.family": "serif", "axes.facecolor": "red"}):
        assert render_pdf(document("a", plot("b")), "en") == first


def test_a_character_that_our_fonts_lack_comes_from_the_system_or_is_refused(monkeypatch, tmp_path):
    fonts, sign = typst.Fonts, "北"

    def with_system(include_system_fonts, font_paths):
        return fonts(False, font_paths=[*font_paths, *([str(tmp_path)] if include_system_fonts else [])])

    monkeypatch.setattr(typst, "Fonts", with_system)
    for made in (document(f"Maker {sign}"), document("a", plot(f"Maker {sign}"))):
        with pytest.raises(heliofit.InputError, match=f"U\\+{ord(sign):04X}.*Maker {sign}"):
            render_pdf(made, "en")
    installed = TTFont(Path(matplotlib.get_data_path(), "fonts", "ttf", "STIXGeneral.ttf"))
    installed.getBestCmap()[ord(sign)] = "A"
    installed.save(tmp_path / "installed.ttf")
    assert f"Maker {sign}" in pdf_pages(render_pdf(document(f"Maker {sign}"), "en"))[0]


def test_format_1_is_drawn():
    results = heliofit.load(Path(__file__).parents[1] / "study" / "format1" / "collector.json")
    assert "expanded uncertainty" in pdf_pages(customer_pdf(results))[0]
