"""Runs independent tasks on one core, several or a cluster, with a progress bar and a checkpoint."""

import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from heliofit.errors import InputError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_DEATHS_ALLOWED = 3


@dataclass(frozen=True)
class Workers:
    """Callers cut work into tasks that do not depend on the workers, so that the numbers do not either.

    With a `checkpoint` folder, each outcome (an array, or a dict of arrays) is kept there under a
    hash of its label and task, and is not computed again.
    """

    jobs: int = 1
    progress: bool = False
    checkpoint: Path | None = None
    client: Any = None  # of dask.distributed

    def within(self, name: str) -> "Workers":
        """The same workers, with a checkpoint apart from that of other work with the same labels."""
        return replace(self, checkpoint=self.checkpoint and self.checkpoint / name)

    def map(self, function: Callable[[Task], Outcome], tasks: Sequence[Task], label: str) -> list[Outcome]:
        """The outcomes, in the order of the tasks."""
        paths = self._paths(label, tasks)
        done = {i: outcome for i, path in paths.items() if (outcome := _recall(path)) is not None}
        with self._bar(label, len(tasks), len(done)) as advance:
            for i, outcome in self._run(function, {i: task for i, task in enumerate(tasks) if i not in done}):
                done[i] = outcome
                if paths:
                    _keep(paths[i], outcome)
                advance()
        return [done[i] for i in range(len(tasks))]

    def _paths(self, label: str, tasks: Sequence[Any]) -> dict[int, Path]:
        if self.checkpoint is None:
            return {}
        from joblib import hash

        return {i: self.checkpoint / f"{hash((label, task))}.npz" for i, task in enumerate(tasks)}

    @contextmanager
    def _bar(self, label: str, total: int, completed: int) -> Iterator[Callable[[], None]]:
        from rich.console import Console
        from rich.progress import Progress

        console = Console(stderr=True)
        if not (self.progress and console.is_terminal):
            yield lambda: None
            return
        with Progress(console=console, transient=True) as bar:
            yield partial(bar.advance, bar.add_task(label, total=total, completed=completed))

    def _run(self, function: Callable[[Any], Any], tasks: dict[int, Any]) -> Iterator[tuple[int, Any]]:
        if self.client is not None:
            return _on_cluster(self.client, function, tasks)
        if self.jobs > 1 and len(tasks) > 1:
            return _on_cores(self.jobs, function, tasks)
        return ((i, function(task)) for i, task in tasks.items())


def _numbered(function: Callable[[Any], Any], number: int, task: Any) -> tuple[int, Any]:
    return number, function(task)


def _on_cores(jobs: int, function: Callable[[Any], Any], tasks: dict[int, Any]) -> Iterator[tuple[int, Any]]:
    from joblib import Parallel, delayed, parallel_config
    from joblib.externals.loky import BrokenProcessPool

    for _ in range(_DEATHS_ALLOWED):
        calls = [delayed(_numbered)(function, *entry) for entry in tasks.items()]
        try:
            with parallel_config("loky", inner_max_num_threads=1):
                for number, outcome in Parallel(jobs, return_as="generator_unordered", max_nbytes=None)(
                    calls
                ):
                    del tasks[number]
                    yield number, outcome
            return
        except BrokenProcessPool:
            continue
    raise InputError("the worker processes keep dying", "The memory may be short: try fewer --jobs.")


def _on_cluster(
    client: Any, function: Callable[[Any], Any], tasks: dict[int, Any]
) -> Iterator[tuple[int, Any]]:
    import cloudpickle
    from distributed import as_completed

    # Submitted, not scattered, so that the scheduler can make it again when a worker dies.
    shared = client.submit(cloudpickle.loads, cloudpickle.dumps(function), pure=False)
    futures = [client.submit(_single_threaded_call, shared, *entry, pure=False) for entry in tasks.items()]
    for future in as_completed(futures):
        yield future.result()


def _single_threaded_call(function: Callable[[Any], Any], number: int, task: Any) -> tuple[int, Any]:
    with single_threaded():
        return number, function(task)


@contextmanager
def connected(scheduler: str | None) -> Iterator[Any]:
    """The client of a dask.distributed scheduler, or None without an address."""
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        remedy = 'In the heliofit folder, run: pip install ".[cluster]".'
        raise InputError("--scheduler needs the 'cluster' extra", remedy) from None
    try:
        client = Client(scheduler, timeout=15, set_as_default=True)
    except (OSError, ValueError, RuntimeError):
        remedy = "Start one with `dask scheduler`, and give the address that it prints."
        raise InputError(f"no scheduler answers at {scheduler}", remedy) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise InputError(
                f"the scheduler at {scheduler} has no workers", "Start some with `dask worker`."
            ) from None
        yield client


def _keep(path: Path, outcome: Any) -> None:
    draft = path.with_suffix(".part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            np.savez(file, **(outcome if isinstance(outcome, Mapping) else {"_": outcome}))
        draft.replace(path)
    except OSError as error:
        raise InputError(
            f"cannot keep the checkpoint: {error.strerror}", "Choose another folder.", path.parent
        ) from None


def _recall(path: Path) -> Any:
    try:
        with path.open("rb") as file, np.load(file) as stored:
            return stored["_"] if "_" in stored else dict(stored)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        return None


def single_threaded() -> Any:
    """A context in which linear algebra uses one thread, since its sums depend on how many it has."""
    import scipy.linalg  # noqa: F401  # its own BLAS must be loaded before it can be limited
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)
