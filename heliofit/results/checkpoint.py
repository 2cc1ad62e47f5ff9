"""The finished tasks of a run, kept so that it can resume."""

import hashlib
import io
import shutil
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from heliofit.data.inputs import InputFiles
from heliofit.disk import is_full, patiently
from heliofit.errors import refusal
from heliofit.foreign import recognised
from heliofit.results.records import Provenance
from heliofit.shortage import disk_full
from heliofit.sources import package_digest

CHECKPOINTS = ".checkpoint"
_DIGEST_BYTES = 32


def checkpoint_name(record_name: str, provenance: Provenance) -> str:
    """A checkpoint serves the same command, study, inputs, libraries and source only."""
    made_from = record_name + provenance.model_dump_json() + package_digest()
    return hashlib.sha256(made_from.encode()).hexdigest()[:16]


@dataclass(frozen=True)
class CheckpointFolder:
    """Each outcome, an array or a dict of them, is a file that ends with its own SHA-256."""

    path: Path
    inputs: InputFiles  # those read so far are part of every key, so no outcome outlives one of them

    def recall(self, key: Any) -> Any:
        """None where the outcome is absent or damaged."""
        try:
            content = self._file(key).read_bytes()
        except OSError:
            return None
        arrays, digest = content[:-_DIGEST_BYTES], content[-_DIGEST_BYTES:]
        if hashlib.sha256(arrays).digest() != digest:
            return None
        with np.load(io.BytesIO(arrays)) as stored:
            return stored["_"] if "_" in stored else dict(stored)

    def keep(self, key: Any, outcome: Any) -> None:
        stream = io.BytesIO()
        np.savez(stream, **(outcome if isinstance(outcome, Mapping) else {"_": outcome}))
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            patiently(
                self._file(key).write_bytes, stream.getvalue() + hashlib.sha256(stream.getvalue()).digest()
            )
        except OSError as error:
            for tidy in (self._file(key).unlink, self.path.rmdir, self.path.parent.rmdir):
                with suppress(OSError):  # a folder that holds finished work stays
                    tidy()
            if is_full(error):
                raise disk_full(error, self.path.parent.parent) from None
            raise refusal(
                "output-unwritable",
                "cannot keep the checkpoint: {why}",
                "Choose another folder.",
                file=self.path,
                why=recognised(error),
            ) from None

    def remove(self) -> None:
        """Other studies' checkpoints stay."""
        with suppress(OSError):
            patiently(shutil.rmtree, self.path)
        with suppress(OSError):
            self.path.parent.rmdir()

    def _file(self, key: Any) -> Path:
        from joblib import hash

        return self.path / f"{hash((key, sorted(self.inputs.sha256.values())))}.npz"
