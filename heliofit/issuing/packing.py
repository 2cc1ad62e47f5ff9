"""Writes the archive of a report: a zip file that `sha256sum -c` can check without heliofit."""

import hashlib
import re
import time
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import BinaryIO

from heliofit.data.inputs import read_pieces
from heliofit.errors import refusal
from heliofit.issuing.manifest import HASHES, MANIFEST, Manifest, Origin
from heliofit.printable import decoded

_README = """This is the archive of report {number}, issued with heliofit {version}.

report/            the report as it was issued
inputs/            the study, the rig and every file that they name
results/           the results at full precision, and the engineer's report
manifest.json      what was issued, and with which versions
requirements.txt   the libraries' versions, for pip and Python {python}
SHA256SUMS         the hash of every other file

`heliofit verify` checks the hashes, and runs the study again from these files alone.
The hashes show damage and careless changes. They are not a signature.
"""


def archive_names(origin: Origin, inputs: Mapping[Path, str]) -> dict[str, Path]:
    """`inputs` has the hash of each file that was read."""
    names: dict[str, Path] = {}
    for path, digest in inputs.items():
        name = decoded(origin.name_of(path))
        if re.search(r"[\\\x00-\x1f\ud800-\udfff]", name) or inputs[names.setdefault(name, path)] != digest:
            raise refusal(
                "archive-name-unusable",
                "this file cannot be archived under its name",
                "Copy it beside the study, under a plain name.",
                file=path,
            )
    return names


def pack(
    file: BinaryIO,
    manifest: Manifest,
    made: Mapping[str, str | bytes],
    inputs: Mapping[str, Path],
) -> None:
    """The inputs pass their gate once more, which refuses one that has changed since the run read it."""
    versions = manifest.versions
    texts = {
        "README.txt": _README.format(
            number=manifest.report.number, version=versions["heliofit"], python=versions["python"]
        ),
        MANIFEST: manifest.model_dump_json(indent=1) + "\n",
        "requirements.txt": "".join(
            # pip must not look for these two by name.
            f"# {name} {one}\n" if name in ("heliofit", "python") else f"{name}=={one}\n"
            for name, one in versions.items()
        ),
    }
    with zipfile.ZipFile(file, "w") as archive:
        hashes = {
            name: _add(archive, name, [content.encode() if isinstance(content, str) else content])
            for name, content in {**texts, **made}.items()
        }
        hashes |= {name: _add(archive, name, read_pieces(path)) for name, path in inputs.items()}
        _add(archive, HASHES, [f"{digest}  {name}\n".encode() for name, digest in hashes.items()])


def _add(archive: zipfile.ZipFile, name: str, pieces: Iterable[bytes]) -> str:
    member, digest = zipfile.ZipInfo(name, time.localtime()[:6]), hashlib.sha256()
    member.compress_type, member.external_attr = zipfile.ZIP_DEFLATED, 0o644 << 16
    with archive.open(member, "w") as file:
        for piece in pieces:
            digest.update(piece)
            file.write(piece)
    return digest.hexdigest()
