import hashlib
import shutil
import sys

import pytest

import heliofit
from heliofit.data.inputs import InputFiles, read_bytes
from tests.helpers import DAYS, cstg_study

MODEL = """
import sys
import numpy as np
from heliofit import CSTG

class Own(CSTG):
    def configure(self, folder):
        super().configure(folder)
        self.table = np.loadtxt(folder / "table.txt")
        sys.path.append(str(folder))
        import own_constants
"""


def test_every_file_read_is_recorded_under_its_name_with_its_hash(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    texts = {
        "own.py": MODEL,
        "table.txt": "1 2",
        "own_constants.py": "A = 1",
        "lab.toml": "h = { gain = 0.01 }",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    shutil.copy(DAYS, tmp_path)
    tables = {
        "model": {"kind": "own.py:Own"},
        "data": {"files": ["./days.csv"]},
        "sensors": {"file": "lab.toml"},
    }
    assert heliofit.run(cstg_study(tmp_path, **tables)).provenance.inputs == {
        name: hashlib.sha256((tmp_path / name).read_bytes()).hexdigest()
        for name in (*texts, "study.toml", "./days.csv")
    }


def test_a_file_that_changes_during_a_run_stops_it(tmp_path):
    file = tmp_path / "log.csv"
    file.write_text("1")
    with InputFiles().recording():
        assert read_bytes(file) == read_bytes(file)
        file.write_text("2")
        with pytest.raises(heliofit.InputError, match=r"log\.csv: the file changed"):
            read_bytes(file)
