"""Keeps the kernels' machine code from run to run, in place of numba's own cache.

That one looks only at the file that defines a kernel, so it keeps old code when a called kernel or a constant changes.
Here a file's name says all that its code was made from: MODULE.PYTHON.SOURCES.VARIANT.kernel. There is no index
that two runs or a full disk could leave pointing at other code.
"""

import hashlib
import os
import pickle
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import config
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs

_DIGEST_BYTES = 32
_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "ENABLE_AVX", "USING_SVML")


class KernelCache(NullCache):
    def __init__(self, function: Callable[..., Any], sources: str, unkept: Callable[[OSError], None]) -> None:
        """`sources` is the digest of the kernel's source. `unkept` hears why its code could not be written."""
        self._home, file = os.path.split(os.path.abspath(function.__code__.co_filename))
        self._module = f"{file.removesuffix('.py')}.{sys.implementation.cache_tag}."
        self._current = self._module + _short(
            sources, numba.__version__, llvmlite.__version__, np.__version__
        )
        self._kernel, self._unkept = (function.__qualname__, function.__code__.co_firstlineno), unkept

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        for folder in self._folders():
            with suppress(OSError), open(os.path.join(folder, self._name(signature, context)), "rb") as file:
                digest, code = file.read(_DIGEST_BYTES), file.read()
                if hashlib.sha256(code).digest() == digest:
                    return CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses, which hold in this process only
            return
        code, errors = dumps(compiled._reduce()), []
        for folder in self._folders():
            path = os.path.join(folder, self._name(signature, compiled.target_context))
            waiting = f"{path}{secrets.token_hex(4)}"
            try:
                os.makedirs(folder, exist_ok=True)
                self._remove_stale(folder)
                with open(waiting, "xb") as file:
                    file.write(hashlib.sha256(code).digest() + code)
                os.replace(waiting, path)
                return
            except OSError as error:
                errors.append(error)
                with suppress(OSError):
                    os.remove(waiting)
        for failure in errors:
            self._unkept(failure)

    def _name(self, signature: Any, context: Any) -> str:
        settings = [getattr(config, name, None) for name in _SETTINGS]
        processor = context.codegen().magic_tuple()
        return f"{self._current}.{_short(self._kernel, signature, processor, settings)}.kernel"

    def _folders(self) -> list[str]:
        """numba's own choices, so that what earlier releases left there is found and removed."""
        own = f"{os.path.basename(self._home)}_{hashlib.sha1(os.fsencode(self._home)).hexdigest()}"
        if config.CACHE_DIR:
            return [os.path.join(config.CACHE_DIR, own)]
        users = AppDirs(appname="numba", appauthor=False).user_cache_dir
        return [os.path.join(self._home, "__pycache__"), os.path.join(users, own)]

    def _remove_stale(self, folder: str) -> None:
        for name in os.listdir(folder):
            is_outdated = name.startswith(self._module) and not name.startswith(self._current)
            has_source = os.path.exists(os.path.join(self._home, f"{name.partition('.')[0]}.py"))
            if name.endswith((".nbi", ".nbc")) or (".kernel" in name and (is_outdated or not has_source)):
                with suppress(OSError):
                    os.remove(os.path.join(folder, name))


def _short(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
