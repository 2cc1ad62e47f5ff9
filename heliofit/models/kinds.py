"""From the `kind` in a study file to a model: a built-in one, or a class in the user's Python file."""

import runpy
import traceback
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from heliofit.data.inputs import on_disk, read_bytes, watching
from heliofit.errors import InputError, suggest
from heliofit.models.base import Model, Parameter, Quantity
from heliofit.models.collectors.qdt import QDT
from heliofit.models.collectors.sst import SST
from heliofit.models.systems.cstg import CSTG
from heliofit.models.systems.dst import DST

BUILT_IN: dict[str, type[Model]] = {"sst": SST, "qdt": QDT, "dst": DST, "cstg": CSTG}


def model_file(kind: str, folder: Path) -> Path | None:
    """The Python file that `kind` names, if it names one."""
    file, _, _ = kind.rpartition(":")
    return folder / file if file.endswith(".py") else None


def make_model(kind: str, settings: dict[str, Any], parameters: Collection[str], folder: Path) -> Model:
    """Builds the model. A kind of the form "file.py:Name" runs that file."""
    file = model_file(kind, folder)
    if file is None:
        if kind.lower() not in BUILT_IN:
            remedy = f'{suggest(kind, BUILT_IN)} A model of your own is named as "file.py:Name".'
            raise InputError(f"'{kind}' is not a model", remedy, place="model.kind")
        return _build(BUILT_IN[kind.lower()], settings, parameters, folder)
    if not on_disk(file).is_file():
        raise InputError("there is no such file", "The path is relative to the study file.", file)
    name = kind.rpartition(":")[2]
    read_bytes(file)
    with blaming(file), watching(folder):
        defined = runpy.run_path(str(on_disk(file)))
        models = [
            key for key, value in defined.items() if isinstance(value, type) and issubclass(value, Model)
        ]
        if name not in models:
            remedy = suggest(name, models) if models else "Derive the class from heliofit.Model."
            raise InputError(f"there is no model class '{name}'", remedy, file)
        model = _build(defined[name], settings, parameters, folder)
    for other in model.files:
        read_bytes(folder / other)
    if not model.parameters or not all(isinstance(entry, Parameter) for entry in model.parameters):
        raise InputError(f"{name} declares no parameters", "Set `parameters` to a list of Parameter.", file)
    if not isinstance(model.output, Quantity):
        raise InputError(f"{name}.output is not a Quantity", 'Write output = Quantity("name", "unit").', file)
    if type(model).evaluate is Model.evaluate:
        raise InputError(f"{name} has no `evaluate` method", "Add evaluate(self, p, rows).", file)
    return model


def _build(kind: type[Model], settings: dict[str, Any], parameters: Collection[str], folder: Path) -> Model:
    return kind(folder, **kind.settings_for(parameters) | settings)


@contextmanager
def blaming(file: Path | None) -> Iterator[None]:
    """Turns an exception raised by the user's own code into a message with its line."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(file)
        ]
        if isinstance(error, SyntaxError) and error.filename == str(file):
            lines = [error.lineno]
        if not lines:
            raise
        cause = f"the model's code failed with {type(error).__name__}: {error}"
        raise InputError(cause, "Correct that line.", file, f"line {lines[-1]}") from error
