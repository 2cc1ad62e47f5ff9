"""Nothing that one release kept is used by the next, and an extra is added in the way of the installer."""

import errno
import importlib
import os
import sys
import tomllib
from pathlib import Path

import pytest
from numba.core import config

import heliofit
from heliofit import installation, sources
from heliofit.physics import compiled
from tests.helpers import fail

OUTER = """from heliofit.physics.compiled import kernel
from released.inner import scaled

@kernel()
def outer(x):
    return scaled(x) + 1
"""
INNER = """from heliofit.physics.compiled import kernel
from released import (
    constants,
)

@kernel()
def scaled(x):
    return constants.FACTOR * x
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs a package whose releases differ in one constant, and loads its kernel as a new process would."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(
        "heliofit.physics.kernel_cache.KernelCache._folders", lambda _: [str(tmp_path / "kept")]
    )
    (tmp_path / "released").mkdir()
    (tmp_path / "kept").mkdir()

    def installed(factor):
        files = {"__init__": "", "outer": OUTER, "inner": INNER, "constants": f"FACTOR = {factor}"}
        for name, text in files.items():
            path = tmp_path / "released" / f"{name}.py"
            path.write_text(text)
            os.utime(path, (1e9, 1e9))
            sys.modules.pop(f"released.{name}".removesuffix(".__init__"), None)
        sources.module_digest.cache_clear()
        importlib.invalidate_caches()
        return importlib.import_module("released.outer").outer.made

    return installed


def test_a_kernel_follows_all_its_source_and_leaves_nothing_stale(install, tmp_path, monkeypatch):
    kept = tmp_path / "kept"
    for stale in ("outer.outer-4.py311.nbi", "outer.outer-4.py311.1.nbc", "removed.cpython-311.0.0.kernel"):
        (kept / stale).touch()
    for factor, is_reused in [(2, False), (2, True), (3, False), (2, False)]:
        outer = install(factor)
        assert (outer(10), bool(outer.stats.cache_hits)) == (10 * factor + 1, is_reused)
        assert sorted(name.partition(".")[0] for name in os.listdir(kept)) == ["inner", "outer"]
    with monkeypatch.context() as patch:
        patch.setattr(config, "LOOP_VECTORIZE", not config.LOOP_VECTORIZE)
        assert (outer := install(2))(10) == 21 and not outer.stats.cache_hits
    for file in kept.iterdir():
        file.write_bytes(file.read_bytes()[:-100])
    assert install(2)(10) == 21


def test_kernels_run_though_the_disk_is_full(install, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(compiled, "_unsaid", set())
    compiled.announce_compiling()
    fail(monkeypatch, os, "replace", errno.ENOSPC)
    assert install(2)(10) == 21
    assert capsys.readouterr().err.count("The disk is full") == 1 and not os.listdir(tmp_path / "kept")


def test_a_checkpoint_does_not_outlive_its_source(monkeypatch):
    from heliofit.results.checkpoint import checkpoint_name
    from heliofit.results.records import Provenance

    same = Provenance(versions={}, seed=1, study={}, inputs={})
    before, content = checkpoint_name("results.json", same), sources._content
    monkeypatch.setattr(
        sources, "_content", lambda file: content(file) + (b"#" if file.endswith("dst.py") else b"")
    )
    monkeypatch.setattr("heliofit.results.checkpoint.package_digest", sources.package_digest.__wrapped__)
    assert checkpoint_name("results.json", same) != before


def test_the_lanes_are_part_of_a_systems_kernel(monkeypatch):
    read = []
    monkeypatch.setattr(sources, "_digest", read.extend)
    sources.module_digest.__wrapped__(f"{heliofit.__name__}.physics.pumped_system")
    assert {"layers.py", "lanes.py", "vectors.py", "plugflow.py", "compiled.py"} <= {
        Path(f).name for f in read
    }


@pytest.mark.parametrize(
    ("mark", "has_pip", "start"),
    [
        ("pyvenv.cfg", True, "-m pip install "),
        ("pyvenv.cfg", False, "uv pip install --python "),
        ("pipx_metadata.json", True, "pipx inject heliofit "),
        ("uv-receipt.toml", False, "uv pip install --python "),  # its source is gone
    ],
)
def test_an_extra_is_added_by_its_libraries(tmp_path, monkeypatch, mark, has_pip, start):
    (home := tmp_path / "heliofit").mkdir()
    (home / mark).write_text('[tool]\nrequirements = [{ name = "heliofit", directory = "/no/such/folder" }]')
    monkeypatch.setattr(sys, "prefix", str(home))
    monkeypatch.setattr(installation, "find_spec", lambda _: has_pip or None)
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    libraries = " ".join(f'"{one}"' for one in project["optional-dependencies"]["app"])
    command = installation.command_to_add("app")
    assert start in command and command.endswith(libraries)


def test_a_uv_tool_keeps_its_source_and_its_other_extras(tmp_path, monkeypatch):
    entry = f"{{ name = 'heliofit', extras = ['examples'], directory = '{tmp_path}' }}"
    (tmp_path / "uv-receipt.toml").write_text(f"[tool]\nrequirements = [{entry}]")
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    assert (
        installation.command_to_add("app")
        == f'uv tool install "heliofit[app,examples] @ {tmp_path.as_uri()}"'
    )
