"""Opens an archive that may have come from anyone. Only plain files with plain names leave it."""

import hashlib
import json
import re
import stat
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from heliofit import disk
from heliofit.data.inputs import PIECE_BYTES, on_disk
from heliofit.errors import InputError, naming, refusal
from heliofit.issuing.manifest import ARCHIVE_FORMAT, HASHES, MANIFEST, Manifest
from heliofit.messages import phrase

MOST_GB, MOST_FILES = 2.0, 20_000
_MOST_LISTING_BYTES = 20_000_000
_IS_UTF8 = 0x800
_LITTER = re.compile(r"^__MACOSX/|(^|/)(\.DS_Store|Thumbs\.db|desktop\.ini)$")  # that file managers leave
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError)
_ANOTHER_COPY = phrase("Take another copy of the archive, as it was issued.")


@dataclass
class Archive:
    zipped: zipfile.ZipFile
    members: dict[str, zipfile.ZipInfo]

    @cached_property
    def manifest(self) -> Manifest:
        try:
            stored = json.loads(self.read(MANIFEST))
            if stored["format"] > ARCHIVE_FORMAT:
                raise refusal(
                    "archive-too-new",
                    "this release reads format {known}, not {version}",
                    "Upgrade heliofit.",
                    known=ARCHIVE_FORMAT,
                    version=stored["format"],
                )
            manifest = Manifest.model_validate(stored)
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, RecursionError):
            raise _unreadable(MANIFEST) from None
        for name in (manifest.pdf, manifest.study, *manifest.lines):
            _require_plain(name)
        return manifest

    @cached_property
    def hashes(self) -> dict[str, str]:
        """As they were at issue, by name."""
        lines = self.read(HASHES).decode("utf-8-sig", errors="replace").replace("\r\n", "\n").split("\n")
        found = [re.fullmatch(r"([0-9a-f]{64}) [ *](.+)", line) for line in lines if line]
        if not all(found):
            raise _unreadable(HASHES)
        return {match[2]: match[1] for match in found if match}

    def read(self, name: str, most_bytes: float = _MOST_LISTING_BYTES) -> bytes:
        if name in self.members and self.members[name].file_size <= most_bytes:
            with suppress(*_DAMAGE, OSError), self.zipped.open(self.members[name]) as file:
                return file.read(self.members[name].file_size + 1)
        raise _unreadable(name)

    def unpack(self, name: str, folder: Path) -> str | None:
        """The file's hash. One that cannot be read to its end has none, and is not kept."""
        target, digest = on_disk(folder / name), hashlib.sha256()
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            file = target.open("xb")
        except OSError as error:
            if disk.is_full(error):
                raise
            raise _not_plain(name) from None
        try:
            with file, self.zipped.open(self.members[name]) as packed:
                while piece := packed.read(PIECE_BYTES):
                    digest.update(piece)
                    file.write(piece)
        except (*_DAMAGE, OSError) as error:
            if disk.is_full(error):
                raise
            target.unlink()
            return None
        return digest.hexdigest()


@contextmanager
def open_archive(path: Path, most_gb: float = MOST_GB) -> Iterator[Archive]:
    """Within this context, errors name the archive."""
    with naming(path):
        try:
            _require_small(on_disk(path).stat().st_size, 0, most_gb)
            zipped = zipfile.ZipFile(on_disk(path))
        except InputError:
            raise
        except FileNotFoundError:
            raise refusal("file-not-found", "there is no such file", "Check its name and folder.") from None
        except (*_DAMAGE, OSError):
            raise refusal(
                "archive-unreadable",
                "this is no zip file, or it is damaged or cut short",
                "Give the NUMBER.zip that was written when the report was issued, or another copy of it.",
            ) from None
        with zipped:
            listed = zipped.infolist()
            # zipfile gives no more bytes than a member declares.
            _require_small(sum(member.file_size for member in listed), len(listed), most_gb)
            yield Archive(
                zipped, _by_name([member for member in listed if not member.filename.endswith("/")])
            )


def _require_small(size: int, files: int, most_gb: float) -> None:
    if files > MOST_FILES:
        raise refusal(
            "archive-too-many-files",
            "the archive holds over {most} files",
            "Join the logs into fewer files.",
            most=MOST_FILES,
        )
    if size > most_gb * 1e9:
        raise refusal(
            "archive-too-large",
            "the archive holds {size_gb:.3g} GB, and the limit is {most_gb:g} GB",
            "If you trust it and have the room, raise the limit with --max-gb.",
            page="If you trust it and have the room, run `heliofit verify` on it with --max-gb.",
            python="If you trust it and have the room, raise max_gb.",
            size_gb=size / 1e9,
            most_gb=most_gb,
        )


def _by_name(members: list[zipfile.ZipInfo]) -> dict[str, zipfile.ZipInfo]:
    """An archive that was unpacked and zipped again may have gained a folder around it all, and litter."""
    members = [one for one in members if not _LITTER.search(one.filename)]
    tops = [_spelt(one).removesuffix(HASHES) for one in members if one.filename.split("/")[-1] == HASHES]
    top, named = min(tops, key=len, default=""), {}
    for member in members:
        name = _spelt(member).removeprefix(top)
        _require_plain(member.filename)
        # Other methods of compression can fill the memory with one read.
        is_usual = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if name in named or stat.S_ISLNK(member.external_attr >> 16) or not is_usual:
            raise _not_plain(name)
        named[name] = member
    return named


def _spelt(member: zipfile.ZipInfo) -> str:
    """Some programs write UTF-8 and do not say so."""
    if not member.flag_bits & _IS_UTF8:
        with suppress(UnicodeError):
            return member.filename.encode("cp437").decode()
    return member.filename


def _require_plain(name: str) -> None:
    steps = name.split("/")
    is_refused = disk.ON_WINDOWS and any(map(disk.windows_refuses, steps))
    if is_refused or {"", ".", ".."} & set(steps) or re.search(r"[\\\x00-\x1f]|^[a-zA-Z]:/", name):
        raise _not_plain(name)


def _not_plain(name: str) -> InputError:
    return refusal(
        "archive-member-refused",
        "{name!r} cannot be unpacked here as a plain file within a folder",
        "Take another copy of the archive, or verify it on the kind of computer that issued it.",
        name=name[:200],
    )


def _unreadable(name: str) -> InputError:
    return refusal(
        "archive-incomplete",
        "its {name} is missing or cannot be read, so this is no whole archive of a report",
        _ANOTHER_COPY,
        name=name,
    )
