"""Errors as the page shows them in Spanish."""

import re

import pytest

from heliofit.data.inputs import read_bytes
from heliofit.data.inspection import inspect_file
from heliofit.data.toml import parse_toml
from heliofit.data.units import convert
from heliofit.errors import InputError
from heliofit.report.language import Translation, catalogue
from heliofit.study.file import Study
from heliofit.uncertainty.sensors import Sensor
from heliofit.weather.reader import read_weather
from tests.helpers import english_in

SPANISH = Translation("es")


def spanish(error):
    return str(error.on("page").at(None, error.place).worded(SPANISH))


def test_a_quoted_label_is_that_of_the_page():
    words = catalogue("es")
    quoted = {english: re.findall("“([^{”]*)”", english) for english in words}
    wrong = [
        (label, words[english])
        for english, labels in quoted.items()
        for label in labels
        if label in words and f"“{words[label]}”" not in words[english]
    ]
    assert sum(map(len, quoted.values())) > 50 and wrong == []


def test_the_rules_of_settings_are_whole_in_spanish():
    tables = {
        "seed": 1.5,
        "title": 3,
        "model": {"kind": "qdt"},
        "data": {"files": [], "simulated": "perhaps", "site": {"latitude": 99, "longitude": "x"}},
        "uncertainty": {"coverage": 95, "trials": -1},
        "sensors": {"g": {"gain": float("inf"), "id": "", "calibrated": "soon", "description": 501 * "x"}},
    }
    faults = [*Study.faults(tables), *Sensor.faults(tables["sensors"]["g"])]
    texts = list(map(spanish, faults))
    assert len(texts) >= 12 and english_in(texts) == [] and "should" not in "".join(texts)
    assert "data.site.latitude: 99 no se admite. Debe ser menor o igual que 90." in texts


@pytest.mark.parametrize(
    ("fail", "expected"),
    [
        (
            lambda path: parse_toml("a = 1\nb = ?", path),
            "línea 2, columna 5: esto no es TOML válido: valor no",
        ),
        (
            lambda path: convert(1.0, "kg/s", "degC"),
            "'kg/s' es una unidad de caudal másico, no de temperatura",
        ),
        (lambda path: read_bytes(path.parent), "carpeta"),
        (read_weather, "no hay fila para febrero, marzo, abril, mayo"),
    ],
)
def test_the_parts_of_an_error_are_spanish_too(tmp_path, fail, expected):
    path = tmp_path / "a.csv"
    path.write_text("# latitude: 40\nmonth,ghi_mj_m2_day,t_amb_c\n1,9,10\n", encoding="utf-8")
    with pytest.raises(InputError) as raised:
        fail(path)
    assert expected in spanish(raised.value) and english_in([spanish(raised.value)]) == []


def test_an_error_that_becomes_a_note_keeps_its_templates(tmp_path):
    (tmp_path / "b.csv").write_text("t_in [\x1bfoo],x\n1,2\n3,4\n", encoding="utf-8")
    (note,) = inspect_file(tmp_path / "b.csv").notes
    text = note.on("page").worded(SPANISH)
    assert "no es una unidad conocida de temperatura." in text and "\x1b" not in text + note
    assert english_in([text]) == []
