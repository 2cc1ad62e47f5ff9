"""How a report shows warnings and stored sentences."""

import html
import io
import re
from pathlib import Path

import pytest

from heliofit.messages import Message, phrase, plain_name, verbatim
from heliofit.report import language
from heliofit.report.language import _, in_language
from heliofit.report.outputs import figures
from heliofit.report.outputs.files import REPORT, report_files
from heliofit.report.outputs.terminal import print_document
from heliofit.report.sections.outline import outline
from heliofit.report.sections.steps import budgets_outline
from heliofit.results.records import Budgets, judged
from heliofit.results.store import load_results

WARNINGS = [
    Message.note("a-note", "It was done."),
    Message.lack("a-lack", "Days are lacking.", "Add days."),
    Message.doubt("a-doubt", "{name} seems odd.", "Add [this].", python="Pass this=.", name=verbatim("t_in")),
    Message.fault("a-fault", "No {channel} beside t_amb.", "Log it.", channel=plain_name("t_in")),
]
PO = """
msgid ""
msgstr "Content-Type: text/plain; charset=utf-8\\n"

msgid "No {channel} beside t_amb."
msgstr "Junto a t_amb falta la {channel}."

msgid "inlet temperature"
msgstr "temperatura de entrada"

msgid "Name and function"
msgstr "Nombre y función"

msgid "Load [l/day]"
msgstr "Carga [l/día]"

msgid "Mine."
msgstr "Mío."

msgid "Empty"
msgstr ""

#, fuzzy
msgid "Unsure"
msgstr "Dudoso"

#~ msgid "Older, by {count}"
#~ msgstr "Por {count}, más antiguo"

#, fuzzy
#~ msgid "Older and unsure"
#~ msgstr "Antiguo y dudoso"
"""


@pytest.fixture
def results():
    return load_results(Path(__file__).parents[1] / "study" / "format1").model_copy(update=judged(WARNINGS))


@pytest.fixture(autouse=True)
def small_catalogue(tmp_path, monkeypatch):
    (tmp_path / "xx.po").write_text(PO, encoding="utf-8")
    monkeypatch.setattr(language, "TRANSLATIONS", tmp_path)
    monkeypatch.setattr(figures, "laid_out", lambda figure: figure)
    monkeypatch.setattr(figures, "saved", lambda *args, **options: b"")


def words(results, in_it="en"):
    page = report_files(results, in_it)[REPORT].split("</nav>")[1]
    return html.unescape(re.sub("<[^>]+>", "", page))


def in_terminal(document):
    print_document(document, text := io.StringIO())
    return text.getvalue()


def is_in_order(text, *parts):
    return re.search(".*".join(map(re.escape, parts)), text, re.DOTALL)


def test_the_report_ranks_warnings_and_shows_their_codes(results):
    text = words(results)
    assert is_in_order(
        text,
        "Warnings that bear on these results: 2.",
        "Why the figures cannot be used",
        "No inlet temperature beside Ta. Log it.",
        "t_in seems odd. Add [this].",
        "Days are lacking. Add days.",
        "It was done.",
        "Departures from the method",
        "Days are lacking.",
    )
    assert all(warning.code in text for warning in WARNINGS)


def test_the_terminal_has_faults_and_doubts_before_the_figures_and_gives_codes(results):
    text = in_terminal(outline(results))
    assert is_in_order(text, "Log it. [a-fault]", "[a-doubt]", "Parameters", "[a-lack]", "[a-note]")


def test_a_step_shows_the_remedy_for_python():
    assert "t_in seems odd. Pass this=." in in_terminal(budgets_outline(Budgets(**judged(WARNINGS))))


def test_obsolete_entries_translate_but_not_fuzzy_or_empty_ones():
    with in_language("xx"):
        assert _("Older, by {count:.1f}", count=2) == "Por 2.0, más antiguo"
        for english in ("Empty", "Unsure", "Older and unsure", "Missing"):
            assert _(english) == english
    assert _("Mine.") == "Mine."


def test_phrases_are_translated_but_not_a_users_sentences(results):
    text = words(results.model_copy(update={"left_out": ["Mine.", phrase("Mine.")]}), "xx")
    assert "Junto a Ta falta la temperatura de entrada. Log it." in text
    assert "Mine.Mío." in text and "Nombre y función" in text


def test_plots_are_translated(results, monkeypatch):
    labels = []
    monkeypatch.setattr(
        figures, "saved", lambda figure, **options: labels.append(figure.axes[0].get_xlabel()) or b""
    )
    report_files(results, "xx")
    assert "Carga [l/día]" in labels
