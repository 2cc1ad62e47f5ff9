"""Whether an issued archive gives its figures again, where the arithmetic rounds differently."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import tomli_w

import heliofit
from heliofit.cases import case_files, list_cases
from heliofit.results.folder import write_files
from validation.common import table, verdict

_DETAILS = dict.fromkeys(("laboratory", "customer", "sample", "number", "signed_by"), "Example")
_SAMPLED = {"fit": {"method": "mcmc"}}
_VERIFY = """import heliofit, json, sys
found = heliofit.verify(sys.argv[1], jobs=None)
largest = max((one.excess for one in found.differences), default=0)
print(json.dumps([found.files, found.figures, largest, found.whole and found.reproduced]))"""


def _older_processor(folder: Path) -> dict[str, str]:
    """numpy, its BLAS and the kernels all go without AVX and fused multiplication."""
    newer = np.show_config(mode="dicts")["SIMD Extensions"]["found"]
    return os.environ | {
        "NPY_DISABLE_CPU_FEATURES": " ".join(newer),
        "OPENBLAS_CORETYPE": "Nehalem",
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CACHE_DIR": str(folder / "kernels"),
    }


def _row(case: str, changes: dict, folder: Path) -> list[object]:
    place = Path(tempfile.mkdtemp(dir=folder))
    write_files(place / "test", case_files(case))
    study, tables = place / "signed.toml", {"extends": "test/study.toml", **changes}
    study.write_text(tomli_w.dumps(tables), "utf-8")
    doubts = [one.code for one in heliofit.run(study, jobs=None).messages if one.severity == "doubt"]
    report = _DETAILS | {"doubt_reasons": dict.fromkeys(doubts, "An example.")}
    study.write_text(tomli_w.dumps(tables | {"report": report}), "utf-8")
    archive = heliofit.issue(study, place / "issued", jobs=None).archive
    shutil.rmtree(place / "test")
    study.unlink()
    said = subprocess.check_output([sys.executable, "-c", _VERIFY, archive], env=_older_processor(folder))
    files, figures, largest, is_verified = json.loads(said)
    row = [
        f"`{case}`, by MCMC" if changes else f"`{case}`",
        files,
        figures,
        f"{100 * largest:.2f}",
        verdict(is_verified),
    ]
    print(*row, flush=True)
    return row


def section() -> str:
    studies = [*((case, {}) for case in list_cases()), ("cstg-300l", _SAMPLED), ("raw-channels", _SAMPLED)]
    with tempfile.TemporaryDirectory() as folder:
        rows = [_row(case, changes, Path(folder)) for case, changes in studies]
    heads = [
        "study",
        "files",
        "figures compared",
        "largest difference, % of its limit",
        "whole and reproduced",
    ]
    return f"""# Archives

Each ready study is extended by another, and issued. Its folders are then deleted, and its archive is verified in a process that
rounds differently: numpy, its BLAS and the compiled kernels all run as on a processor without AVX. [The limits](../issuing.md#verify-an-archive)
were set before these runs. The versions of the libraries are the same in both runs. `python -m validation archives` renews this page.

{table(heads, rows)}"""
