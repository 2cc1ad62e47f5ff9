"""Records as JSON files."""

import json
import os
from pathlib import Path

from pydantic import ValidationError

from heliofit.data.text import read_text
from heliofit.errors import InputError
from heliofit.results.consistency import damaged_places
from heliofit.results.folder import claimed
from heliofit.results.records import RESULTS_FORMAT, Record, Results
from heliofit.results.replacement import REPLACING

RESULTS, COMPARISON, COVERAGE = "results.json", "comparison.json", "coverage.json"


def to_json(results: Record) -> str:
    return results.model_dump_json(indent=1) + "\n"


def results_file(path: Path) -> Path:
    return path / RESULTS if os.path.isdir(path) else path


def load_results(path: Path) -> Results:
    """Reads a results.json, given the file or its folder."""
    path = results_file(path)
    if not os.path.exists(path) and os.path.exists(path.parent / REPLACING):
        with claimed(path.parent):  # which undoes the replacement that was cut short
            pass
    remedy = "Give a results.json that heliofit wrote, or run the study again."
    try:
        stored = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"this is not JSON ({error})", remedy, path) from None
    version = stored.get("format") if isinstance(stored, dict) else None
    if isinstance(version, int) and version > RESULTS_FORMAT:
        raise InputError(
            f"this release reads format {RESULTS_FORMAT}, not {version}", "Upgrade heliofit.", path
        )
    try:
        results = Results.model_validate(stored)
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"]))
        raise InputError(
            f"these are not whole results ({fault['msg'].lower()})", remedy, path, place
        ) from None
    if place := next(damaged_places(results), ""):
        raise InputError("these are not whole results (this part does not fit the rest)", remedy, path, place)
    return results
