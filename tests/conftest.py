import os
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings

import heliofit
from tests.helpers import COLLECTOR, write_study

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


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
