"""Messages are data: their weight comes from the place that made them, never from anybody's words."""

import ast
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import heliofit
from heliofit import messages
from heliofit.errors import refusal
from heliofit.messages import Language, Message, Phrase, joined, phrase, ranked, verbatim
from tests.helpers import cstg_study
from tools import catalogue, cycles, templates


class Shouting(Language):
    def template(self, english):
        return {"{n} rows of {file}": "IN {file}: {n} ROWS", "gone": "GONE"}.get(english, english)

    def verbatim(self, text):
        return f"<{text}>"


def test_a_phrase_is_filled_as_format_fills_it():
    template = "{x:.1f} of {n:>3}, {share:.0%}, {name!r} {{ gain = {x:.1f} }}"
    values = {"x": np.float64(2.34), "n": 7, "share": 0.5, "name": "a"}
    assert phrase(template, **values) == template.format(**values)


def test_words_are_added_last_and_a_users_text_is_never_a_template():
    made = joined(
        [phrase("{n} rows of {file}", n=3, file=Path("{n} gone.csv")), phrase("gone"), verbatim("gone")]
    )
    assert made == "3 rows of {n} gone.csv gone gone"
    assert made.worded(Shouting()) == "IN <{n} gone.csv>: 3 ROWS GONE <gone>"


def test_a_stored_template_cannot_reach_into_its_values():
    assert Phrase("{a.__class__} {a:>99} {b}", {"a": "x"}) == "{a.__class__} {a:>99} {b}"


def test_a_message_keeps_its_data_through_a_worker():
    made = Message.lack("a-b", "{n} rows.", "Add {key}.", page="Click.", n=np.int64(3), key="x", u=np.inf)
    back = pickle.loads(pickle.dumps(made.about("one")))
    assert (back.code, back.severity, back.text) == ("a-b", "lack", "one: 3 rows. Add x.")
    assert json.loads(json.dumps(back.values)) == {"n": 3, "key": "x", "u": "inf", "about": "one"}
    assert (back.on("page"), back.on("python")) == ("one: 3 rows. Click.", "one: 3 rows. Add x.")


def test_an_error_keeps_its_data_through_a_worker():
    made = refusal("a-b", "{n} rows", "Add it.", page="Click.", setting="data.x", n=3).at("a.csv", "line 2")
    back = pickle.loads(pickle.dumps(made))
    assert (back.code, back.values, back.setting) == ("a-b", {"n": 3}, "data.x")
    assert str(back.on("page")) == "a.csv, line 2: 3 rows. Click."


def test_an_error_is_worded_whole_after_it_was_moved_and_pickled():
    gone = phrase("gone")
    made = refusal("a-b", "{what}", "Add it.", page="gone", what=joined([gone, verbatim("gone")]))
    back = pickle.loads(pickle.dumps(made.within(gone).at("a.csv", gone)))
    for error in (back.on("page").worded(Shouting()), back.worded(Shouting()).on("page")):
        assert (str(error), error.code) == ("a.csv, GONE: GONE, GONE gone. GONE", "a-b")
    assert str(back) == "a.csv, gone: gone, gone gone. Add it."


def test_the_pages_scripts_and_help_are_collected():
    script = (
        'a(_("One {x}", { x: b(_("Two"), "no") }), `${_("Three")} no`, /"/.test(c) ? _(\'Four\') : "no");'
    )
    assert set(catalogue._of_script(script)) == {"One {x}", "Two", "Three", "Four"}
    toml = '[A]\nb = ["+Label", "Help", "kg"]\n[A.choices]\nlm = "Choice"'
    assert list(catalogue._of_help(toml)) == ["Label", "Help", "Choice"]


def test_the_gravest_comes_first_and_a_plain_sentence_is_a_doubt():
    note, fault = Message.note("a-b", "One."), Message.fault("a-c", "Two.", "Mend it.")
    assert [m.severity for m in ranked([note, "x is not used", fault, note])] == ["fault", "doubt", "note"]
    assert [m.about("v", at_most="doubt").severity for m in (fault, note)] == ["doubt", "note"]


def _weights(folder, name):
    variants = [{"name": "one"}, {"name": name, "parameters": {"a2": {"value": 0.1, "max": 0.2}}}]
    study = cstg_study(folder, compare=variants, predict={"locations": ["athens"], "loads_l_day": [300]})
    results = heliofit.run(study, folder / "out", force=True)
    assert [message.text for message in results.messages] == results.warnings
    assert heliofit.load(folder / "out").messages == results.messages
    return [(message.code, message.severity) for message in results.messages], results.warnings


def test_no_name_and_no_rewording_changes_a_weight(tmp_path, monkeypatch):
    weights, texts = _weights(tmp_path, "two")
    assert {"doubt", "lack", "note"} <= {severity for _, severity in weights}
    assert _weights(tmp_path, "a3 is not used")[0] == weights
    monkeypatch.setattr(messages.ENGLISH, "template", lambda english: f"{english} (is not used)")
    reworded, other_texts = _weights(tmp_path, "two")
    assert reworded == weights and not set(texts) & set(other_texts)


def test_every_message_is_written_so_that_it_can_be_collected():
    assert list(templates.faults()) == []


def test_the_catalogues_and_the_table_of_codes_are_current():
    stale = [
        path.name for path, text in catalogue.generated().items() if path.read_text(encoding="utf-8") != text
    ]
    assert stale == [], "run make generated"


def _words_looked_for(tree):
    """Literals of several words that are searched for in a text, or compared with it."""
    for node in ast.walk(tree):
        match node:
            case ast.Compare(left=left, comparators=others):
                sought = [left, *others]
            case ast.Call(
                func=ast.Attribute(attr="startswith" | "endswith" | "removeprefix" | "partition"), args=args
            ):
                sought = [part for arg in args for part in getattr(arg, "elts", [arg])]
            case _:
                continue
        for part in sought:
            if isinstance(part, ast.Constant) and isinstance(part.value, str) and len(part.value.split()) > 1:
                yield part.value


def test_only_the_frozen_module_looks_for_a_messages_words():
    sentences = [
        text for site in templates.sites() if site.kind != templates.PHRASE for text in site.templates
    ]
    found = {
        file
        for file, tree in templates.modules().items()
        for words in set(_words_looked_for(tree))
        - {"not valid", "left out"}  # values of records, and no words
        if any(words in sentence for sentence in sentences)
    }
    assert found - {"results/released.py"} == set()
    assert list(_words_looked_for(ast.parse('"time zone" in error.cause'))) == ["time zone"]


@pytest.mark.parametrize("closing", ["import ring.a", "def f():\n    from ring import a", "x = 1"])
def test_a_circle_of_imports_is_found(tmp_path, monkeypatch, closing):
    (tmp_path / "ring").mkdir()
    for name, text in {"__init__": "", "a": "import ring.b", "b": "import ring.c", "c": closing}.items():
        (tmp_path / "ring" / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    assert set(cycles.cycle("ring")) == (set() if closing == "x = 1" else {"ring.a", "ring.b", "ring.c"})


@pytest.mark.parametrize(
    ("line", "is_refused"),
    [
        ('refusal("a-b", "{x}", "Mend it.", x=f"the unit {unit}")', True),
        ('refusal("a-b", "{x}", "Mend it.", x=" or ".join(names))', True),
        ('refusal("a-b", "{x}", "Mend it.", x=f"{error.cause}!")', True),
        ('place, y = f"line {n}", 1; refusal("a-b", "bad", "Mend it.", place=place)', True),
        ('error.at(None, "" if n else "in the header")', True),
        ('refusal("a-b", "{x}", "Mend it.", x=phrase("no unit"), place=f"data.columns.{key}")', False),
        ("""Message.note("a-b", "Give {x} in {y}.", x=f'name = "{name}"', y="J/(kg K)")""", False),
    ],
)
def test_english_that_cannot_be_translated_is_found(line, is_refused):
    assert any(templates._untranslatable(ast.parse(f"def f():\n    {line}"))) == is_refused


def test_a_scripts_text_that_cannot_be_collected_is_found():
    calls = [
        "_(`a ${b}`)",
        '_(n > 1 ? "a" : "b")',
        '_("a " + b)',
        '_("a? {b}", { b: c ? "d" : e + 1 })',
        "_(a)",
    ]
    assert [bool(templates._BUILT_IN_A_SCRIPT.search(call)) for call in calls] == [True] * 3 + [False] * 2
