"""The command line where the machine is unfriendly."""

import os
import shutil
from pathlib import Path

import matplotlib

import heliofit
from tests.helpers import DAYS, cstg_study, process


def test_nowhere_to_keep_a_cache(tmp_path):
    # A file in a folder's place stops even root from writing there.
    package = shutil.copytree(
        Path(heliofit.__file__).parent, tmp_path / "heliofit", ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "physics" / "__pycache__").touch()
    (tmp_path / "home").touch()
    names = ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR")
    closed = dict.fromkeys(names, str(tmp_path / "home")) | {"MPLCONFIGDIR": matplotlib.get_cachedir()}
    predict = {"locations": ["athens"], "loads_l_day": [200]}
    run = process(
        "run",
        cstg_study(tmp_path, fit={"method": "mcmc"}, predict=predict),
        cwd=tmp_path,
        env=os.environ | closed,
    )
    assert (run.communicate()[1], run.returncode) == ("", 0)
    assert heliofit.load(tmp_path / "results").posterior.converged


def test_names_that_the_locale_cannot_spell(tmp_path):
    shutil.copy(DAYS, tmp_path / "días.csv")
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    for arguments in (
        ["init", "días.csv", "--kind", "cstg", "--out", "año.toml"],
        ["run", "año.toml", "--out", "sí"],
    ):
        run = process(*arguments, cwd=tmp_path, env=plain)
        assert (run.communicate()[1], run.returncode) == ("", 0)
    assert list(heliofit.load(tmp_path / "sí").provenance.inputs) == ["año.toml", "días.csv"]
