"""What the validations share."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

LOCATIONS = ("athens", "davos", "wurzburg", "stockholm")


def published(name: str) -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name("published") / name)


def reference_data() -> Path:
    """The folder of the files that are not part of the project."""
    folder = os.environ.get("HELIOFIT_REFERENCE_DATA")
    if not folder:
        raise SystemExit("Set HELIOFIT_REFERENCE_DATA to the folder that docs/reference-data.md describes.")
    return Path(folder)


def table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [columns, ["---"] * len(columns), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def verdict(met: object) -> str:
    return "met" if met else "**missed**"
