"""What the commands print, wherever it is sent, and how they end when memory or room runs out."""

import errno
import io
import os
import sys

import pytest

import heliofit
from heliofit.memory import require_room
from heliofit.printable import prepare_streams
from tests.helpers import command, process

TEXT = "σV = −1.3 ± 0.2 W/m², η0, Würzburg"


@pytest.mark.parametrize(
    ("chosen", "expected"),
    [("", TEXT.encode()), ("ascii", b"sigmaV = -1.3 +/- 0.2 W/m2, eta0, Wurzburg")],
)
def test_redirected_output_loses_no_letter(monkeypatch, chosen, expected):
    stream = io.TextIOWrapper(io.BytesIO(), chosen or "cp1252", write_through=True)
    monkeypatch.setenv("PYTHONIOENCODING", chosen)
    monkeypatch.setattr(sys, "stdout", stream)
    prepare_streams()
    print(TEXT, end="")
    assert stream.buffer.getvalue() == expected


@pytest.mark.skipif(not os.path.exists("/dev/full") or os.name == "nt", reason="it needs /dev/full")
def test_output_to_a_full_disk():
    with open("/dev/full", "w") as full:
        run = process("--version", stdout=full)
    said = run.communicate()[1]
    assert (run.returncode, said.count("\n")) == (2, 1) and "[disk-full]" in said


@pytest.mark.parametrize(
    ("error", "code"),
    [
        (MemoryError(), "memory-short"),
        (RuntimeError("can't start new thread"), "memory-short"),
        (ImportError("libllvmlite.so: failed to map segment from shared object"), "memory-short"),
        (OSError(errno.ENOSPC, "No space left on device"), "disk-full"),
        (FileNotFoundError(errno.ENOENT, "No usable temporary directory found in ['/tmp']"), "disk-full"),
    ],
)
def test_a_shortage_is_named_however_a_library_wraps_it(monkeypatch, capsys, error, code):
    def wrapping(*_, **__):
        raise LookupError("a library's own words") from error

    monkeypatch.setattr(heliofit, "redraw", wrapping)
    assert command("report", "results") == 2
    assert f"[{code}]" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_a_cap_is_met_before_a_library_meets_it():
    import resource

    import psutil

    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 200_000_000, before[1]))
    try:
        require_room(50)
        with pytest.raises(MemoryError):
            require_room(400)
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)
