"""What a result was made from: versions, settings and input files."""

import platform
from importlib.metadata import version

from heliofit.results.records import (
    Provenance,
)
from heliofit.study.opened import OpenStudy
from heliofit.version import __version__

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "pvlib", "emcee", "arviz", "SALib")


def provenance(opened: OpenStudy) -> Provenance:
    versions = {"heliofit": __version__, "python": platform.python_version()}
    study = opened.study.model_dump(mode="json", exclude_none=True)
    study["model"] |= opened.declared_model.settings.model_dump(mode="json", exclude_none=True)
    if "lmfit" in (opened.study.fit.method, *(variant.fit.get("method") for variant in opened.study.compare)):
        versions["lmfit"] = version("lmfit")
    return Provenance(
        versions=versions | {name: version(name) for name in _LIBRARIES},
        seed=opened.study.seed,
        study=study,
        inputs=opened.input_hashes,
    )
