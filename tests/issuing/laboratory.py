"""A rig, and a test on it."""

from tests.helpers import DAYS, write_study

DETAILS = {"customer": "Solar #1 *S.L.*", "sample": "Thermosiphon <300 l>", "number": "2024/017"}


def set_up(folder, report=(), **tables):
    rig, test = folder / "rigs" / "yard", folder / "tests" / "señal"
    for one in (rig, test):
        one.mkdir(parents=True, exist_ok=True)
    write_study(rig, "instruments.toml", h={"gain": 0.01, "expires": "2024-12-31"})
    write_study(
        rig,
        "rig.toml",
        model={"kind": "cstg"},
        sensors={"file": "instruments.toml", "q": {"gain": 0.005}},
        uncertainty={},
        report={"laboratory": "Solar Test Laboratory"},
    )
    (test / "días_1.csv").write_bytes(DAYS.read_bytes())
    own = {
        "extends": "../../rigs/yard/rig.toml",
        "model": {"volume_l": 300},
        "data": {"files": ["días_*.csv"]},
        "report": DETAILS | {"tested": "2024-05-01 to 2024-05-21"} | dict(report),
    }
    return write_study(test, **own | tables)
