"""The Spanish catalogue: complete, consistent, and reaching every text of a report."""

import re
from string import Formatter

import pytest
from matplotlib.figure import Figure

import heliofit
from heliofit.analyses.stored_comparison import compare_results
from heliofit.cases import case_files
from heliofit.report import language
from heliofit.report.outputs import files as output
from heliofit.report.own_words import Display
from heliofit.results.folder import write_files
from heliofit.results.records import Results
from heliofit.results.store import to_json
from tests.helpers import COLLECTOR, cstg_study, english_in, qdt_log, qdt_study, write_study
from tests.report.reading import customers_text, leaks_in
from tools.catalogue import read_catalogue

pytestmark = pytest.mark.slow

CATALOGUE = {entry.id: entry.string for entry in read_catalogue("es") if entry.id}
KEYS_AND_UNITS = "Qaux aoi athens davos days default deg fit hat logging mdot min plain spread vdot wind"
LIBRARIES = "arviz emcee heliofit numba numpy pandas pvlib python scipy"
NOT_WORDS = {*KEYS_AND_UNITS.split(), *LIBRARIES.split()}


def _fields(template):
    return {name for _, name, _, _ in Formatter().parse(template) if name is not None}


def test_every_entry_is_translated_with_the_same_fields():
    assert len(CATALOGUE) > 500
    assert [
        english for english, text in CATALOGUE.items() if not text or _fields(text) != _fields(english)
    ] == []


def test_the_spanish_side_is_not_english():
    assert english_in(re.sub(r"\{[^{}]+\}|`.*`", "", text) for text in CATALOGUE.values()) == []


def test_a_new_language_needs_only_its_file(tmp_path, monkeypatch):
    entries = 'msgid "Warnings"\nmsgstr "Warnungen"\n\n#, fuzzy\nmsgid "Unit"\nmsgstr "Falsch"\n\n'
    (tmp_path / "de.po").write_text(entries + '#~ msgid "Gone"\n#~ msgstr "Weg"\n', encoding="utf-8")
    monkeypatch.setattr(language, "TRANSLATIONS", tmp_path)
    with language.in_language("de"):
        assert [language._(text) for text in ("Warnings", "Unit", "Gone")] == ["Warnungen", "Unit", "Weg"]


def _cstg_everything(folder):
    study = cstg_study(
        folder,
        fit={"method": "linear", "intervals": ["profile", "bootstrap"], "bootstrap_samples": 50},
        sensors={"h": {"gain": 0.01}, "t_amb": {"offset": 0.5, "distribution": "u-shaped"}},
        predict={"locations": ["athens"], "loads_l_day": [200, 300]},
        uncertainty={"methods": ["gum", "monte-carlo"], "trials": 50, "target": {"u": 0.001}},
        sensitivity={"methods": ["morris", "sobol"], "base": 16, "trajectories": 4},
        accuracy={"h": {"gain": [0.01]}},
        plan={"choose": 6},
        compare=[{"name": "one"}, {"name": "two", "parameters": {"a3": 0}}],
    )
    return heliofit.run(study)


def _cstg_posterior(folder):
    study = cstg_study(
        folder,
        fit={"method": "mcmc"},
        mcmc={"ensembles": 2, "walkers": 10, "max_steps": 20},
        predict={"locations": ["athens"], "loads_l_day": [300]},
        sensitivity={"changes": {"us": [4.0], "a1": [2.2]}},
    )
    return heliofit.run(study)


def _qdt(folder):
    predict = {"locations": ["athens"], "loads_l_day": [100], "system": {"area_m2": 4.0}}
    return heliofit.run(qdt_study(folder, predict=predict, uncertainty={}))


def _qdt_rating(folder):
    """A short test, which leaves day types incomplete."""
    (folder / "dp.csv").write_text("vdot [l/min],dp [mbar]\n1,0.7\n2,1.7\n3,2.9\n4,4.5\n5,6.3")
    study = qdt_study(
        folder,
        qdt_log(days=3, noise=5),
        model={"kind": "qdt", "area_m2": 2, "pressure_drop": "dp.csv"},
        predict={"locations": ["davos"], "loads_l_day": [150], "method": "hourly"},
        rating={"area_m2": 1.6},
    )
    results = heliofit.run(study)
    assert results.rating and results.rating.yields_kwh_m2 and results.rating.rescaled
    assert {"Day types", "Stability", "Pressure drop"} <= {exhibit.title for exhibit in results.exhibits}
    assert any(message.code == "day-type-incomplete" for message in results.messages)
    return results


def _data_sheet(folder):
    sheet = {"eta0b": 0.5, "b0": -0.2, "kd": 1.0, "c1": 9, "c2": 0.0, "c3": 1.7, "c4": 0.4, "c5": 42}
    predict = {"locations": ["davos"], "loads_l_day": [150], "heater": {"power_w": 2000}}
    tables = {"parameters": sheet, "predict": predict, "rating": {"yield_method": "keymark"}}
    return heliofit.run(write_study(folder, model={"kind": "qdt", "area_m2": 2}, **tables))


def _raw_channels(folder):
    write_files(folder, case_files("raw-channels"))
    return heliofit.run(folder / "study.toml")


def _sst_log(folder):
    simulate = {"test": "steady-log", "step_s": 5}
    study = write_study(folder, model={"kind": "qdt", "area_m2": 2}, parameters=COLLECTOR, simulate=simulate)
    results = heliofit.run(heliofit.simulate(study, folder / "test"))
    assert {"Periods found", "Time constant"} <= {exhibit.title for exhibit in results.exhibits}
    assert results.fit and "conditioning" in results.fit.removed
    return results


def _dst(folder):
    model = {"kind": "dst", "area_m2": 4.46, "volume_l": 300}
    truth = {"ac": 2.6, "uc": 8.2, "us": 2.5, "cs": 1.1, "dl": 0.12, "sc": 0.5}
    study = write_study(folder, "truth.toml", model=model, parameters=truth, fit={"starts": 1})
    return heliofit.run(heliofit.simulate(study, folder / "test"))


def _stored(folder):
    results = heliofit.run(cstg_study(folder, predict={"locations": ["athens"], "loads_l_day": [300]}))
    return compare_results({"one": results, "two": results})


def _coverage(folder):
    model, truth = {"kind": "cstg", "volume_l": 300}, {"a1": 1.9, "a2": 0.6, "a3": -2.1, "us": 4.6}
    return heliofit.coverage(write_study(folder, model=model, parameters=truth, coverage={"tests": 2}))


def _shown(found, monkeypatch):
    """Every text of the report's files, with each translated piece put in ⟦ ⟧ and users' words taken out."""
    shown, typeset = set(), Display.with_subscripts

    def recording(self, text):
        shown.add(re.sub(f"{language.OPEN}.*?{language.CLOSE}", "", text))
        return typeset(self, text)

    def bracketed(self, english):
        pieces = re.split(r"(\{\w+\})", english)
        return (
            "".join(p if i % 2 else f"⟦{p}⟧" for i, p in enumerate(pieces))
            if english in CATALOGUE
            else english
        )

    monkeypatch.setattr(Display, "with_subscripts", recording)
    monkeypatch.setattr(language.Translation, "template", bracketed)
    monkeypatch.setattr(Figure, "savefig", lambda *args, **kwargs: None)  # slow, and adds no text
    output.report_files(found, "es")
    return shown


@pytest.mark.parametrize(
    "make",
    [
        _cstg_everything,
        _cstg_posterior,
        _qdt,
        _qdt_rating,
        _data_sheet,
        _raw_channels,
        _sst_log,
        _dst,
        _stored,
        _coverage,
    ],
)
def test_no_english_is_left_in_a_report_and_no_setting_in_the_customers(make, tmp_path, monkeypatch):
    found = make(tmp_path)
    if isinstance(found, Results):  # as `heliofit report` meets it
        (tmp_path / "results.json").write_text(to_json(found), encoding="utf-8")
        found = heliofit.load(tmp_path)
        assert [leaks_in(customers_text(found, in_it)) for in_it in ("en", "es")] == [[], []]
    shown = _shown(found, monkeypatch)
    assert sum("⟦" in text for text in shown) > 15
    left = {word for text in shown for word in re.findall(r"[\w.]+", re.sub("⟦.*?⟧", " ", text))}
    assert {word for word in left if re.fullmatch("[A-Za-z][a-z]{2,}", word)} - NOT_WORDS == set()


@pytest.mark.parametrize(
    ("make", "title"),
    [
        (_stored, "Comparación de one, two"),
        (_coverage, "Cobertura de los intervalos del 95 % en 2 ensayos cstg simulados"),
        (lambda folder: heliofit.run(cstg_study(folder, title="Comparison of roofs")), "Comparison of roofs"),
    ],
)
def test_only_generated_titles_are_translated(make, title, tmp_path, monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda *args, **kwargs: None)
    page = str(output.report_files(make(tmp_path), "es")[output.REPORT])
    assert page.startswith("<!DOCTYPE html>")
    assert f"<title>{title}</title>" in page and f"<h1>{title}</h1>" in page
