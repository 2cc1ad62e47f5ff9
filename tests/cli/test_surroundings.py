"""The command line where the machine is unfriendly."""

import os
import shutil
from pathlib import Path

import matplotlib
import pytest

import heliofit
from tests.helpers import DAYS, cstg_study, process

pytestmark = pytest.mark.slow


@pytest.mark.long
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
    assert (len(run.communicate()[1].splitlines()), run.returncode) == (1, 0)  # that it is compiling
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


def test_a_slip_in_the_study_is_met_before_any_heavy_library_loads(tmp_path):
    (tmp_path / "study.toml").write_text('[model]\nkind = "cstg"\n[fit]\nmetod = 1\n')
    run = process("run", tmp_path, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = run.communicate()[1]
    assert "Did you mean 'method'" in imported and "pydantic" in imported
    assert not any(f" {name}\n" in imported for name in ("pandas", "numba", "scipy", "matplotlib"))


def test_compiling_is_announced_on_first_use_only(tmp_path):
    study = cstg_study(tmp_path, predict={"locations": ["davos"], "loads_l_day": [200]})
    cached = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}}
    said = [process("run", study, "--out", tmp_path, "--force", **cached).communicate()[1] for _ in range(2)]
    assert ["Compiling" in text for text in said] == [True, False]
