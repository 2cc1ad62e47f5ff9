import os
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import pytest
from hypothesis import settings

import heliofit
from tests.helpers import COLLECTOR, write_study

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# Elsewhere a plot is still drawn, but not laid out and rendered, which takes a tenth of the tests' time.
RENDERS_PLOTS = ("tests/report/", "tests/api/", "tests/app/", "tests/cli/")
BLANK = b'<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1"/>'


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    if item.nodeid.startswith(RENDERS_PLOTS) or "HELIOFIT_SCREENSHOTS" in os.environ:
        return (yield)
    blank = {"laid_out": lambda figure: figure, "saved": lambda *_, **__: BLANK}
    with patch.multiple("heliofit.report.outputs.figures", **blank):
        return (yield)


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("HELIOFIT_REFERENCE_DATA")
    if not folder:
        pytest.skip(
            "HELIOFIT_REFERENCE_DATA is not set: docs/reference-data.md says where to get these files"
        )
    return Path(folder)


@pytest.fixture(scope="session")
def bench_log(tmp_path_factory):
    folder = tmp_path_factory.mktemp("log")
    study = write_study(
        folder, model={"kind": "qdt", "area_m2": 2}, parameters=COLLECTOR, simulate={"step_s": 60}
    )
    files = sorted(heliofit.simulate(study, folder / "test").parent.glob("*.csv"))
    return pd.concat(map(pd.read_csv, files), ignore_index=True)
