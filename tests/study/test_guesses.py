"""A draft never guesses a column whose name says that it is something else."""

import re
from pathlib import Path

import pytest

from heliofit.data.inspection import inspect_file
from heliofit.study.draft import draft_study

UNITS = {"g": "W/m2", "gd": "W/m2", "h": "MJ/m2", "q": "MJ", "vdot": "mV"}
# The channel, the kind of test, a name that is to be guessed, and names that are not.
CASES = [
    (
        "g",
        "qdt",
        "POA 40 south",
        "Global pyranometer|GHI|G_hor|Globalstrahlung horizontal|Irradiancia horizontal",
    ),
    (
        "g",
        "sst",
        "Short-wave irradiance",
        "Irraggiamento orizzontale|Irradiance réfléchie|Long-wave irradiance",
    ),
    (
        "g",
        "dst",
        "G_Avg",
        "Direktstrahlung|Irradiancia difusa|Normal irradiance|Irr_Std|Albedo pyranometer|Gh",
    ),
    ("gd", "qdt", "Diffus geneigt", "Diffus waagerecht|DHI_1|Diffuse horizontale|G_direct"),
    ("h", "cstg", "Irradiation", "H horizontal|H_diffuse"),
    ("q", "cstg", "Energy drawn", "Auxiliary energy|Heat loss"),
    ("t_amb", "qdt", "Außentemperatur", "Room air|Raumluft|T ambiente interior|Air dew point|Store ambient"),
    ("t_in", "qdt", "T entrée", "Tank in|T_in_Speicher|Cold junction|Air in|Inlet setpoint"),
    ("t_in", "dst", "Tank inlet", "Collector inlet|Kollektor ein"),
    ("t_out", "qdt", "TempOut", "T out door|Hot store|Out air"),
    ("vdot", "qdt", "Flow meter", "Pyranometer|Anemometer|Air flow"),
]


def guessed(tmp_path, channel, kind, names):
    headers = ",".join(f"{name} [{UNITS.get(channel, 'degC')}]" for name in names)
    rows = "".join(f"\n{i}" + f",{20 + i}.5" * len(names) for i in range(4))
    (tmp_path / "log.csv").write_text(f"time [s],{headers}{rows}", encoding="utf-8")
    draft = draft_study({Path("log.csv"): inspect_file(tmp_path / "log.csv")}, kind, {})
    line = re.search(rf"columns\.{channel} = .*", draft)[0]
    return [name for name in names if name in line]


@pytest.mark.parametrize(("channel", "kind", "right", "wrong"), CASES)
def test_no_guess_that_the_name_contradicts(tmp_path, channel, kind, right, wrong):
    assert guessed(tmp_path, channel, kind, [*wrong.split("|"), right]) == [right]
    for name in set(wrong.split("|")) - {"Global pyranometer"}:
        assert not guessed(tmp_path, channel, kind, [name])
