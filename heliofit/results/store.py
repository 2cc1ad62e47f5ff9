"""Records as JSON files."""

import json
import os
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from heliofit.data.inputs import on_disk
from heliofit.data.text import read_text
from heliofit.errors import InputError, refusal
from heliofit.messages import phrase
from heliofit.results.consistency import damaged_places
from heliofit.results.folder import claimed
from heliofit.results.prose import Wording, each_prose, wording_table
from heliofit.results.records import RESULTS_FORMAT, Comparison, Coverage, Record, Results
from heliofit.results.released import completed, with_released_sentences
from heliofit.results.replacement import REPLACING

RESULTS, COMPARISON, COVERAGE = "results.json", "comparison.json", "coverage.json"
_GIVE = phrase("Give a results.json that heliofit wrote, or run the study again.")


class WordingTable(BaseModel):
    """What a stored file has beside its record."""

    wording: dict[str, Wording] = {}


def to_json(record: Record) -> str:
    wording = wording_table(record.model_dump())
    return record.model_copy(update={"wording": wording}).model_dump_json(indent=1) + "\n"


def results_file(path: Path) -> Path:
    return path / RESULTS if os.path.isdir(on_disk(path)) else path


def load_results(path: Path) -> Results:
    """Reads a results.json, given the file or its folder."""
    path = results_file(path)
    if not os.path.exists(on_disk(path)) and os.path.exists(on_disk(path.parent / REPLACING)):
        with claimed(path.parent):  # which undoes the replacement that was cut short
            pass
    stored = _read(path)
    try:
        results = _validated(stored)
    except ValidationError as error:
        raise _invalid(error, path) from None
    if place := next(damaged_places(results), ""):
        raise _not_whole(phrase("this part does not fit the rest"), path, place)
    return completed(results)


def record_file(path: Path) -> Path:
    """The file, or whichever record the folder holds."""
    held = (path / name for name in (RESULTS, COMPARISON, COVERAGE) if os.path.exists(on_disk(path / name)))
    return next(held, results_file(path))


def load_record(file: Path) -> Results | Comparison | Coverage:
    """Its name says which it is."""
    if file.name not in (COMPARISON, COVERAGE):
        return load_results(file)
    stored, kind = _read(file), Comparison if file.name == COMPARISON else Coverage
    try:
        return kind.model_validate(stored, context=_restoring(stored) if isinstance(stored, dict) else None)
    except ValidationError as error:
        raise _invalid(error, file) from None


def _read(path: Path) -> Any:
    try:
        stored = json.loads(read_text(path))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise refusal("results-not-json", "this is not JSON ({why})", _GIVE, file=path, why=error) from None
    version = stored.get("format") if isinstance(stored, dict) else None
    if isinstance(version, int) and version > RESULTS_FORMAT:
        raise refusal(
            "results-too-new",
            "this release reads format {known}, not {version}",
            "Upgrade heliofit.",
            file=path,
            known=RESULTS_FORMAT,
            version=version,
        )
    return stored


def _validated(stored: Any) -> Results:
    if not isinstance(stored, dict) or "wording" not in stored:
        return with_released_sentences(stored)
    return Results.model_validate(stored, context=_restoring(stored))


def _restoring(stored: dict[str, Any]) -> Any:
    """Takes the wording out of `stored`, and gives the context in which its sentences get their templates back."""
    table = WordingTable.model_validate(stored).wording
    stored.pop("wording", None)

    def restored(text: str) -> str:
        made = table[text].phrase() if text in table else None
        return made if made is not None and made == text else text

    return each_prose(restored)


def _invalid(error: ValidationError, path: Path) -> InputError:
    fault = error.errors()[0]
    return _not_whole(fault["msg"].lower(), path, ".".join(map(str, fault["loc"])))


def _not_whole(why: str, path: Path, place: str) -> InputError:
    return refusal(
        "results-damaged", "these are not whole results ({why})", _GIVE, file=path, place=place, why=why
    )
