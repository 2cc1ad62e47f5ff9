"""The Spanish catalogue: consistent, complete, and harmless to users' own names."""

import ast
import re
import tomllib
from functools import cache
from pathlib import Path
from string import Formatter

import pytest
from matplotlib.figure import Figure

import heliofit
from heliofit.analyses.stored_comparison import compare_results
from heliofit.cases import case_files
from heliofit.report.language import translator
from heliofit.report.outputs import files as output
from heliofit.report.outputs import html, workbook
from heliofit.results.folder import write_files
from tests.helpers import COLLECTOR, cstg_study, qdt_log, qdt_study, write_study

PACKAGE = Path(heliofit.__file__).parent
TEXT = (PACKAGE / "report" / "es.toml").read_text(encoding="utf-8")
CATALOGUE = tomllib.loads(TEXT)
RELEASED = tomllib.loads(TEXT.split("# Only in results that an earlier release stored")[1].split("\n\n")[0])
ENGLISH = re.compile(r"\b(the|of|and|is|are|with|to|in|for|from|by|at|or|not|its|each|that)\b", re.IGNORECASE)
# Their sentences reach only the terminal or an InputError.
NOT_REPORTED = {"cli/commands.py", "errors.py", "report/terminal.py", "data/inspection.py", "data/toml.py"}
NOT_REPORTED |= {"data/columns.py", "data/stamps.py", "data/units.py", "data/zones.py"}
NOT_REPORTED |= {
    "physics/compiled.py",
    "cli/inspection.py",
    "study/draft.py",
    "results/folder.py",
    "analyses/simulate.py",
}
ONLY_IN_ERRORS = (
    "Use an EPW",
    "Export the year",
    "Use the file as",
    "They look like",
    "Remove it",
    "Add method",
    "Write paths",
    "Check its name",
)
ERROR_VARIABLE = re.compile("cause|remed", re.IGNORECASE)
SAME_IN_SPANISH = {"Qaux [MJ]", "Davos", "Bootstrap", "Divisor", "Factor", "Monte Carlo", "Sensor", "Total"}
PLACEHOLDER = re.compile(r"\{#?\}")
spanish = translator("es")


def test_both_sides_have_the_same_placeholders():
    for english, text in CATALOGUE.items():
        fields = [field for _, field, _, _ in Formatter().parse(text) if field is not None]
        count = len(PLACEHOLDER.findall(english))
        assert fields == [""] * count or sorted(map(int, fields)) == list(range(count)), english


def test_the_spanish_side_is_not_english():
    for english, text in CATALOGUE.items():
        assert text == english or text not in CATALOGUE, english
        assert not ENGLISH.search(text), english


def test_no_entry_hides_another_even_after_a_name():
    for english, text in CATALOGUE.items():
        values = ["7"] * len(PLACEHOLDER.findall(english))
        filled, wanted = PLACEHOLDER.sub("7", english), text.format(*values)
        assert spanish(filled) == wanted
        if english.endswith((".", ".{}")):
            assert spanish(f"variant: log.csv: {filled}") == f"variant: log.csv: {wanted}"


@pytest.mark.parametrize(
    "text",
    [
        "What to improve in a 300 l thermosiphon",
        "Model B: glazed or unglazed, above the roof",
        "north to south",
        "row 2 to row 5",
        "open to the sky",
        "Best 2nd try",
        "All 3 roofs",
        "Best guess",
        "All sunny days",
        "line 2.csv",
        "power",
        "density",
        "t_in.offset",
        "-1.2e-03 (0.25)",
    ],
)
def test_names_and_numbers_are_left_alone(text):
    assert spanish(text) == text


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("-1.2e-03 to 4.0e+07", "-1.2e-03 a 4.0e+07"),
        ("0.5 to open", "0.5 a abierto"),
        ("open to -2", "abierto a -2"),
        ("Best 12", "Óptima de 12"),
        ("Hazy: 440 + 260", "Cielo brumoso: 440 + 260"),
    ],
)
def test_numbers_are_carried_over(text, wanted):
    assert spanish(text) == wanted


@pytest.mark.parametrize(
    "text",
    [
        "1 min: The data do not tell a1 from a2, a3: they fix only a combination (correlation -0.99). "
        "Add dull and bright days, from 8 to 25 MJ/m². Add B days at other wind speeds.",
        "The data determine uc only roughly: 8.1 ± 5.2. Add B days at other wind speeds.",
        "a.epw: The file does not say when in the hour its irradiance applies. "
        "Minute 30 fits the sun best and is used.",
        "5 of 90 readings were left out: g is missing (1); t_in is missing (2); power is missing (2).",
        "a.csv: line 9, column 'G': 1 of 90 values of g, read as W/m2, lie outside -50 to 1600 W/m2, such as "
        "9000 W/m2. They are kept; correct them, or list a code in missing under [data].",
        "t_in jumps from 20 to -50 degC at row 9 of a.csv (2024-06-03 11:30:00), which is not possible. Such "
        "stretches (1) are kept. Check the sensor, and leave this one out with: x",
        "one: Still to be measured for day type 1: 2.5 h more, near-normal incidence, incidence over 60°, "
        "both morning and afternoon.",
        "Of 90 rows, some break the limits of stability and are kept: t_in beyond ±1 K (3); "
        "flow beyond ±1 % (2); wind over 4 m/s (1).",
        "The clock seems to disagree with the sun: g follows the sun best with the times moved by +1.25 h. "
        "Check timezone, summer time, and the site: longitude is positive to the east.",
        "t_amb seems stuck: it does not change for 2.0 h in all, first from row 9 of a.csv. Those readings are kept.",
    ],
)
def test_joined_sentences_are_translated_throughout(text):
    assert not re.search(f"{ENGLISH.pattern}|Add|line|column |more|incidence|beyond|over", spanish(text))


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
    assert any(warning.startswith("Still to be measured") for warning in results.warnings)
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
    """Every text that the report's files offer for translation."""
    shown = set()

    def recording(text):
        shown.add(text)
        return spanish(text)

    for module in (html, workbook):
        monkeypatch.setattr(module, "translator", lambda *_: recording)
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
def test_no_english_is_left_in_a_report(make, tmp_path, monkeypatch):
    shown = _shown(make(tmp_path), monkeypatch)
    assert len(shown) > 15
    assert [text for text in map(spanish, shown) if ENGLISH.search(text.split("exclude = [")[0])] == []
    # Headings and reasons for leaving readings out are often too short to hold one of those words.
    labels = {text for text in shown if re.match("[A-Z][a-z]{2}|− ", text)} - SAME_IN_SPANISH
    assert [text for text in labels if spanish(text) == text] == []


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


def _strings(node, errors):
    """The fixed pieces of each string and f-string; those of errors only if `errors`."""
    match node:
        case ast.Expr(value=ast.Constant()):
            return
        case ast.Call(func=ast.Name(id="InputError")) if not errors:
            return
        case ast.Assign(targets=[target]) | ast.AugAssign(target=target) | ast.AnnAssign(target=target) if (
            not errors and ERROR_VARIABLE.search(ast.unparse(target))
        ):
            return
        case ast.Constant(value=str(text)):
            yield (text,)
        case ast.JoinedStr(values=values):
            yield tuple(part.value if isinstance(part, ast.Constant) else "" for part in values)
            for part in values:
                if isinstance(part, ast.FormattedValue):
                    yield from _strings(part.value, errors)
            return
    for child in ast.iter_child_nodes(node):
        yield from _strings(child, errors)


@cache
def _modules():
    return {
        path.relative_to(PACKAGE).as_posix(): ast.parse(path.read_text(encoding="utf-8"))
        for path in PACKAGE.rglob("*.py")
    }


def test_every_sentence_in_the_source_has_an_entry():
    entries, missing = "\n".join(CATALOGUE), []
    for name, tree in _modules().items():
        for pieces in () if name in NOT_REPORTED or name.startswith("app/") else _strings(tree, errors=False):
            text = "".join(piece or "{}" for piece in pieces)
            if not re.fullmatch(r"([A-Z{]|f-chart).* .*\.", text.strip()) or text.startswith(ONLY_IN_ERRORS):
                continue
            if not re.search(".*".join(map(re.escape, filter(None, text.split("{}")))), entries):
                missing.append(f"{name}: {text}")
    assert missing == []


def test_every_entry_is_still_in_the_source():
    """An entry may be put together from several strings, but none of its words may be left over."""
    strings = (pieces for tree in _modules().values() for pieces in _strings(tree, errors=True))
    templates = " ".join(path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.j2"))
    strings = [*strings, re.findall(r'\("([^"]+)"\)', templates)]
    known = {_words(piece) for pieces in strings for piece in pieces} - {"  "}
    longest_first, stale = sorted(known, key=len, reverse=True), []
    for english in CATALOGUE.keys() - RELEASED.keys():
        rest = _words(english)
        for piece in longest_first:
            while piece in rest:
                rest = rest.replace(piece, " | ")
        if rest.strip(" |"):
            stale.append(english)
    assert stale == []


def _words(text):
    return f" {' '.join(re.findall('[a-z]+', text.lower()))} "
