"""Digests of the package's own source, for whatever is kept from one run to the next.

A version number would miss an edit or an install from git, and an installer may keep a file's time and size.
"""

import hashlib
import os
import re
import sys
from collections.abc import Iterable
from functools import cache


@cache
def package_digest() -> str:
    """Of all the code, and the tables that it reads."""
    files = [
        os.path.join(folder, name)
        for folder, _, names in os.walk(os.path.dirname(__file__))
        for name in names
        if name.endswith((".py", ".csv"))
    ]
    return _digest(files)


@cache
def module_digest(module: str) -> str:
    """Of a module, and of each module of its package that it names, directly or through others."""
    package = module.partition(".")[0]
    root = os.path.dirname(os.path.dirname(sys.modules[package].__file__ or ""))
    files, waiting = set(), [module]
    while waiting:
        stem = os.path.join(root, *waiting.pop().split("."))
        file = next(filter(os.path.isfile, (f"{stem}.py", os.path.join(stem, "__init__.py"))), None)
        if file and file not in files:
            files.add(file)
            waiting += _named(file, package)
    return _digest(files)


@cache
def _named(file: str, package: str) -> list[str]:
    """Imports are absolute throughout. A name in a string counts too, since it may be imported later."""
    text = _content(file).decode()
    names = re.findall(rf"\b{package}(?:\.\w+)+", text)
    for parent, members in re.findall(rf"from ({package}[\w.]*) import (\([^)]*|.*)", text):
        names += [f"{parent}.{member}" for member in re.findall(r"\w+", members)]
    return names


def _digest(files: Iterable[str]) -> str:
    ordered = sorted(files, key=lambda file: file.replace(os.sep, "/"))  # alike on every system
    return hashlib.sha256(b"\0".join(map(_content, ordered))).hexdigest()


def _content(file: str) -> bytes:
    with open(file, "rb") as stream:
        return stream.read()
