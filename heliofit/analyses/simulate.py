"""[simulate]: the files of a virtual test, with the study that fits it."""

from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from heliofit.study.opened import OpenStudy
from heliofit.study.truth import Bench

STUDY = "study.toml"


def simulate(opened: OpenStudy) -> dict[str, str | bytes]:
    """The files of a virtual test, with its study file and the other files which that names."""
    bench = Bench(opened)
    test, errors = bench.run(np.random.default_rng(opened.study.seed))
    tables = bench.fitting_tables(test)
    reference = {**tables.get("reference", {}), "label": "True", "parameters": bench.truth}
    if opened.predictor:
        load = opened.headline_load_l_day
        f_sol = {place: value for (place, at), value in bench.true_f_sol.items() if at == load}
        reference |= {"load_l_day": load, "f_sol": f_sol}
    tables |= {
        "title": tables.get("title", f"A simulated {opened.study.model.kind} test"),
        "reference": reference,
    }

    files: dict[str, str | bytes] = {}
    for name in opened.supporting_files:
        files[Path(name).name] = (opened.folder / name).read_bytes()
        tables = _renamed(tables, name, Path(name).name)
    lines = [f"# Simulated by heliofit with seed {opened.study.seed}. Nothing here was measured."]
    lines += [
        f"# True error of {name}: offset {e.offset:+.4g}, gain {e.gain:+.4g}" for name, e in errors.items()
    ]
    text = tomli_w.dumps({name: table for name, table in tables.items() if table or name != "parameters"})
    return {**files, **test.files(), STUDY: "\n".join([*lines, "", text])}


def _renamed(value: Any, old: str, new: str) -> Any:
    """The tables, with a file's path replaced wherever it stands."""
    if isinstance(value, dict):
        return {_renamed(key, old, new): _renamed(inner, old, new) for key, inner in value.items()}
    if isinstance(value, list):
        return [_renamed(inner, old, new) for inner in value]
    return (
        new + value[len(old) :] if isinstance(value, str) and (value + ":").startswith(old + ":") else value
    )
