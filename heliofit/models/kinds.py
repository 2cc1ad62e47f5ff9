"""From the `kind` in a study file to a model: a built-in one, or a class in the user's Python file."""

import runpy
import traceback
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from heliofit.data.inputs import on_disk, read_bytes, watching
from heliofit.errors import InputError, refusal, suggest
from heliofit.messages import at_line
from heliofit.models.base import Model, Parameter, Quantity
from heliofit.models.collectors.qdt import QDT
from heliofit.models.collectors.sst import SST
from heliofit.models.sequences import START, TIME
from heliofit.models.systems.cstg import CSTG
from heliofit.models.systems.dst import DST

BUILT_IN: dict[str, type[Model]] = {"sst": SST, "qdt": QDT, "dst": DST, "cstg": CSTG}
_runs_code = ContextVar("runs_code", default=True)


def built_in_type(kind: object) -> type[Model]:
    """For any other kind, plain Model, which declares nothing."""
    return BUILT_IN.get(str(kind).lower(), Model)


def model_file(kind: str, folder: Path) -> Path | None:
    """The Python file that `kind` names, if it names one."""
    file, _, _ = kind.rpartition(":")
    return folder / file if file.endswith(".py") else None


def make_model(kind: str, settings: dict[str, Any], parameters: Collection[str], folder: Path) -> Model:
    """Builds the model. A kind of the form "file.py:Name" runs that file."""
    file = model_file(kind, folder)
    if file is None:
        if kind.lower() not in BUILT_IN:
            raise refusal(
                "model-unknown",
                "'{kind}' is not a model",
                '{suggestion} A model of your own is named as "file.py:Name".',
                place="model.kind",
                kind=kind,
                suggestion=suggest(kind, BUILT_IN),
            )
        return _build(BUILT_IN[kind.lower()], settings, parameters, folder)
    name, defined = kind.rpartition(":")[2], defined_in(file, folder, "model.kind")
    with blaming(file), watching(folder, file.parent):
        models = [
            key for key, value in defined.items() if isinstance(value, type) and issubclass(value, Model)
        ]
        if name not in models:
            raise refusal(
                "model-class-missing",
                "there is no model class '{name}'",
                suggest(name, models) if models else "Derive the class from heliofit.Model.",
                file=file,
                name=name,
            )
        model = _build(defined[name], settings, parameters, folder)
    for other in model.files:
        read_bytes(folder / other)
    if not model.parameters or not all(isinstance(entry, Parameter) for entry in model.parameters):
        raise refusal(
            "model-incomplete",
            "{name} declares no parameters",
            "Set `parameters` to a list of Parameter.",
            file=file,
            name=name,
        )
    if not isinstance(model.output, Quantity):
        raise refusal(
            "model-incomplete",
            "{name}.output is not a Quantity",
            'Write output = Quantity("name", "unit").',
            file=file,
            name=name,
        )
    if type(model).evaluate is Model.evaluate:
        raise refusal(
            "model-incomplete",
            "{name} has no `evaluate` method",
            "Add evaluate(self, p, rows).",
            file=file,
            name=name,
        )
    return model


@contextmanager
def without_code() -> Iterator[None]:
    """Within this context, no user's file is run."""
    token = _runs_code.set(False)
    try:
        yield
    finally:
        _runs_code.reset(token)


def defined_in(file: Path, folder: Path, setting: str) -> dict[str, Any]:
    """Runs a user's file. It is an input, and so are those that it opens."""
    if not on_disk(file).is_file():
        raise refusal(
            "model-file-missing",
            "there is no such file",
            "The path is relative to the study file.",
            file=file,
            setting=setting,
        )
    if not _runs_code.get():
        raise refusal("code-not-allowed", "this Python file may not be run", "Allow it first.", file=file)
    read_bytes(file)
    with blaming(file), watching(folder, file.parent):
        return runpy.run_path(_as_run(file))


def _as_run(file: Path | None) -> str:
    """Whole, so that a path which the code makes from `__file__` holds wherever it is used."""
    return str(on_disk(file).absolute()) if file else ""


def _build(kind: type[Model], settings: dict[str, Any], parameters: Collection[str], folder: Path) -> Model:
    try:
        return kind(folder, **kind.settings_for(parameters) | settings)
    except InputError as error:
        raise error.on("study") from None


@contextmanager
def blaming(file: Path | None) -> Iterator[None]:
    """Turns an exception raised by the user's own code into a message with its line."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        lines = [
            frame.lineno
            for frame in traceback.extract_tb(error.__traceback__)
            if frame.filename == _as_run(file)
        ]
        if isinstance(error, SyntaxError) and error.filename == _as_run(file):
            lines = [error.lineno]
        if not lines:
            raise
        raise refusal(
            "model-code-failed",
            "the code failed with {exception}: {text}",
            'List "time" in the model\'s `channels`.'
            if isinstance(error, KeyError) and error.args in ((TIME,), (START,))
            else "Correct that line.",
            file=file,
            place=at_line(lines[-1]),
            exception=type(error).__name__,
            text=str(error),
        ) from error
