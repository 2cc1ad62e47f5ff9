"""Virtual tests, fitted in memory."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import tomli_w

from heliofit.study.opened import open_study
from heliofit.study.truth import Bench

DST_COLUMNS = {"ac": "ac_m2", "uc": "uc_w_m2k", "us": "us_w_k", "cs": "cs_mj_k", "dl": "dl", "sc": "sc"}


@contextmanager
def bench(**tables: Any) -> Iterator[Bench]:
    """The bench of a study with these tables."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "truth.toml"
        path.write_text(tomli_w.dumps(tables), encoding="utf-8")
        with open_study(path) as opened:
            yield Bench(opened)


def dst_parameters(row: Any) -> dict[str, float]:
    """Of a row of dst_systems.csv."""
    return {name: float(getattr(row, column)) for name, column in DST_COLUMNS.items()}
