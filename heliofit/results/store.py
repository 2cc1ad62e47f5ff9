"""Writing results so that nothing is lost, and reading them back."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from pydantic import ValidationError

from heliofit.data.text import read_text
from heliofit.errors import InputError
from heliofit.results.records import RESULTS_FORMAT, Record, Results

RESULTS = "results.json"


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Explains a failure to write."""
    try:
        yield
    except OSError as error:
        remedy = "Close the file if another program has it open, or choose another folder."
        raise InputError(f"cannot write here: {error.strerror or error}", remedy, path) from None


def claim(folder: Path, names: list[str], force: bool) -> None:
    """Refuses, before any long work, a folder that cannot be written or that holds one of these files."""
    if not force and (taken := [name for name in names if (folder / name).exists()]):
        raise InputError(
            f"{taken[0]} is already there", "Choose another folder, or add --force to replace it.", folder
        )
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError("this is not a folder that can be written to", "Choose another.", existing)


def write_files(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Writes all the files aside, and only then moves each into place."""
    drafts = {
        folder / name: (folder / name).with_name(f".{Path(name).name}.{os.getpid()}.part") for name in files
    }
    with writing(folder):
        try:
            for draft, content in zip(drafts.values(), files.values(), strict=True):
                draft.parent.mkdir(parents=True, exist_ok=True)
                with draft.open("wb") as file:
                    file.write(content.encode() if isinstance(content, str) else content)
                    file.flush()
                    os.fsync(file.fileno())
            for path, draft in drafts.items():
                with writing(path):
                    draft.replace(path)
        finally:
            for draft in drafts.values():
                draft.unlink(missing_ok=True)


def to_json(results: Record) -> str:
    return results.model_dump_json(indent=1) + "\n"


def load_results(path: Path) -> Results:
    """Reads a results.json, given the file or its folder."""
    path = path / RESULTS if path.is_dir() else path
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
        return Results.model_validate(stored)
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"]))
        raise InputError(
            f"these are not whole results ({fault['msg'].lower()})", remedy, path, place
        ) from None
