"""[simulate]: the files of a virtual test, with the study that fits it."""

from fnmatch import fnmatch
from itertools import chain, count
from pathlib import Path

import numpy as np
import tomli_w

from heliofit.data.inputs import read_bytes, same_file
from heliofit.study.opened import OpenStudy
from heliofit.study.paths import moved
from heliofit.study.truth import Bench

STUDY = "study.toml"
MARK = "# Simulated by heliofit"


def simulate(opened: OpenStudy) -> dict[str, str | bytes]:
    """The files of a virtual test, with its study file and the other files which that names."""
    bench = Bench(opened)
    test, errors = bench.run(np.random.default_rng(opened.study.seed))
    tables = bench.fitting_tables(test)
    reference = {**tables.get("reference", {}), "label": "True", "parameters": bench.truth}
    if opened.predictor:
        load = bench.fitting(test).headline_load_l_day if bench.settings.plant else opened.headline_load_l_day
        f_sol = {place: value for (place, at), value in bench.true_f_sol.items() if at == load}
        reference |= {"load_l_day": load, "f_sol": f_sol}
        if bench.settings.plant:  # its truth is to be seen beside both ranges
            tables.setdefault("uncertainty", {})
    tables |= {
        "title": tables.get("title", f"A simulated {tables['model']['kind']} test"),
        "reference": reference,
    }

    copies = _copy_names(opened, [STUDY, *test.sheets, *test.side_sheets])
    files = {copy: read_bytes(opened.folder / name) for name, copy in copies.items()}
    by_path = {Path(name): copy for name, copy in copies.items()}
    tables = moved(tables, lambda text: by_path.get(Path(text), text), opened.folder)
    lines = [f"{MARK} with seed {opened.study.seed}. Nothing here was measured."]
    lines += [
        f"# True error of {name}: offset {e.offset:+.4g}, gain {e.gain:+.4g}" for name, e in errors.items()
    ]
    text = tomli_w.dumps({name: table for name, table in tables.items() if table or name != "parameters"})
    return {**files, **test.files(), STUDY: "\n".join([*lines, "", text])}


def _copy_names(opened: OpenStudy, taken: list[str]) -> dict[str, str]:
    """A name of its own for the copy of each file that the study reads besides its test data."""
    _ = opened.sensors, opened.logo, opened.estimator  # reads their files
    for variant in dict(opened.variants()).values():
        _ = variant.estimator, variant.declared_model
    data = opened.study.data
    logs = (
        [*data.files, *data.fluid.files, *(name for other in data.joined for name in other.files)]
        if data
        else []
    )
    copies, used = {}, {name.lower() for name in taken}
    for name in opened.input_hashes:
        is_study = any(same_file(opened.folder / name, layer.file) for layer in opened.layers)
        if not is_study and not any(name == log or fnmatch(name, log) for log in logs):
            path = Path(name)
            choices = chain([path.name], (f"{path.stem}-{n}{path.suffix}" for n in count(2)))
            copies[name] = next(choice for choice in choices if choice.lower() not in used)
            used.add(copies[name].lower())
    return copies
