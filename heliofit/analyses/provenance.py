"""What a result was made from: versions, settings and input files."""

import hashlib
import platform
from importlib.metadata import version

import heliofit
from heliofit.data.text import read_bytes
from heliofit.results.records import (
    Provenance,
)
from heliofit.study.opened import OpenStudy

_LIBRARIES = ("numpy", "scipy", "pandas", "lmfit", "numba", "pvlib", "emcee")


def provenance(opened: OpenStudy) -> Provenance:
    versions = {"heliofit": heliofit.__version__, "python": platform.python_version()}
    study = opened.study.model_dump(mode="json", exclude_none=True)
    study["model"] |= opened.declared_model.settings.model_dump(mode="json", exclude_none=True)
    inputs = {
        name: hashlib.sha256(read_bytes(opened.folder / name)).hexdigest() for name in opened.input_files
    }
    return Provenance(
        versions=versions | {name: version(name) for name in _LIBRARIES},
        seed=opened.study.seed,
        study=study,
        inputs=inputs,
    )
