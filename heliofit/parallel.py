"""Runs independent tasks on one core, several or a cluster, with a progress bar and a checkpoint."""

import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from pickle import PicklingError
from typing import Any, Protocol, TypeVar

from heliofit.errors import refusal
from heliofit.installation import command_to_add
from heliofit.memory import require_room
from heliofit.messages import Phrase

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_DEATHS_ALLOWED = 3
_LONG_S, _MOST_CORES_UNASKED = 5.0, 8  # each worker needs a few hundred MB
_threads = ContextVar("threads", default=1)
# Gets the label, the tasks done and their total, in place of a progress bar.
progress_listener: ContextVar[Callable[[str, int, int], None] | None] = ContextVar("listener", default=None)


class Checkpoint(Protocol):
    def recall(self, key: Any) -> Any:
        """The outcome kept under this key, or None."""

    def keep(self, key: Any, outcome: Any) -> None: ...


@dataclass(frozen=True)
class Workers:
    """Callers cut work into tasks that do not depend on the workers, so that the numbers do not either.

    With a `checkpoint`, each outcome (an array, or a dict of arrays) is kept under its label and task, and is
    not computed again.
    """

    jobs: int | None = 1  # None: one core, or all where the work is long
    progress: bool = False
    checkpoint: Checkpoint | None = None
    client: Any = None  # of dask.distributed
    scope: str = ""
    threads: bool = (
        False  # in place of processes, which take seconds to start: for work that releases the GIL
    )

    def within(self, name: str) -> "Workers":
        """The same workers, with outcomes kept apart from those of other work with the same labels."""
        return replace(self, scope=f"{self.scope}/{name}")

    def map(self, function: Callable[[Task], Outcome], tasks: Sequence[Task], label: Phrase) -> list[Outcome]:
        """The outcomes, in the order of the tasks."""
        keys, checkpoint = [(self.scope, str(label), task) for task in tasks], self.checkpoint
        kept = map(checkpoint.recall, keys) if checkpoint else ()
        done = {i: outcome for i, outcome in enumerate(kept) if outcome is not None}
        with self._bar(label, len(tasks), len(done)) as advance:
            for i, outcome in self._run(function, {i: task for i, task in enumerate(tasks) if i not in done}):
                done[i] = outcome
                if checkpoint:
                    checkpoint.keep(keys[i], outcome)
                advance()
        return [done[i] for i in range(len(tasks))]

    @contextmanager
    def _bar(self, label: str, total: int, completed: int) -> Iterator[Callable[[], None]]:
        if listener := progress_listener.get():
            done = count(completed + 1)
            listener(label, completed, total)
            yield lambda: listener(label, next(done), total)
            return
        from rich.console import Console

        console = Console(stderr=True)
        if not (self.progress and console.is_terminal):
            yield lambda: None
            return
        from rich.progress import Progress

        with Progress(console=console, transient=True) as bar:
            yield partial(bar.advance, bar.add_task(str(label), total=total, completed=completed))

    def _run(self, function: Callable[[Any], Any], tasks: dict[int, Any]) -> Iterator[tuple[int, Any]]:
        if self.client is not None:
            return _on_cluster(self.client, function, tasks)
        if self.threads and self.jobs != 1:
            return _on_own_threads(usable_cores(self.jobs), function, tasks)
        if self.jobs is None:
            return _on_cores_if_long(function, tasks)
        if self.jobs > 1 and len(tasks) > 1:
            return _on_cores(self.jobs, function, tasks)
        return ((i, function(task)) for i, task in tasks.items())


def usable_cores(jobs: int | None) -> int:
    from joblib import cpu_count

    return min(jobs or _MOST_CORES_UNASKED, cpu_count())


@contextmanager
def threads_allowed(jobs: int | None) -> Iterator[None]:
    """Within it, `on_threads` may use this many cores. Worker processes keep to one each."""
    token = _threads.set(usable_cores(jobs))
    try:
        yield
    finally:
        _threads.reset(token)


def on_threads(function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> list[Outcome]:
    """For kernels that release the GIL, where the work is too short to start processes for."""
    threads = min(_threads.get(), len(tasks))
    if threads < 2:
        return [function(task) for task in tasks]
    with ThreadPoolExecutor(threads) as pool:
        futures = [pool.submit(copy_context().run, function, task) for task in tasks]
    return [future.result() for future in futures]


def _numbered(function: Callable[[Any], Any], number: int, task: Any) -> tuple[int, Any]:
    return number, function(task)


def _on_own_threads(
    cores: int, function: Callable[[Any], Any], tasks: dict[int, Any]
) -> Iterator[tuple[int, Any]]:
    pool = ThreadPoolExecutor(cores)
    try:
        futures = {number: pool.submit(copy_context().run, function, task) for number, task in tasks.items()}
        yield from ((number, future.result()) for number, future in futures.items())
    finally:
        pool.shutdown(cancel_futures=True)


def _on_cores_if_long(function: Callable[[Any], Any], tasks: dict[int, Any]) -> Iterator[tuple[int, Any]]:
    """Starting the workers takes seconds. The first task may include compiling, so the quickest one is the measure."""
    durations_s: list[float] = []
    for number in list(tasks):
        is_long = len(durations_s) > 1 and min(durations_s) * len(tasks) > _LONG_S
        if is_long and (cores := min(usable_cores(None), len(tasks))) > 1:
            yield from _on_cores(cores, function, tasks)
            return
        start = time.perf_counter()
        outcome = function(tasks.pop(number))
        durations_s.append(time.perf_counter() - start)
        yield number, outcome


def _on_cores(jobs: int, function: Callable[[Any], Any], tasks: dict[int, Any]) -> Iterator[tuple[int, Any]]:
    from joblib import Parallel, delayed, parallel_config
    from joblib.externals.loky import BrokenProcessPool

    for _ in range(_DEATHS_ALLOWED):
        calls = [delayed(_numbered)(function, *entry) for entry in tasks.items()]
        try:
            with parallel_config(
                "loky", inner_max_num_threads=1, initializer=_end_with, initargs=(os.getpid(),)
            ):
                for number, outcome in Parallel(jobs, return_as="generator_unordered", max_nbytes=None)(
                    calls
                ):
                    del tasks[number]
                    yield number, outcome
            return
        except (BrokenProcessPool, PicklingError) as error:
            # A user's function may hold what cannot be sent, or live where a worker cannot import it.
            if isinstance(error, PicklingError) or "un-serialize" in str(error):
                yield from ((number, function(task)) for number, task in tasks.items())
                return
    raise refusal(
        "workers-keep-dying",
        "the worker processes keep dying",
        "The memory may be short: try fewer --jobs.",
        page="The memory may be short: close other programs, and run again.",
        python="The memory may be short: try fewer jobs.",
    )


def _end_with(parent: int) -> None:
    """Ends this worker when its run is killed, which gives the run no time to end it."""

    def watch() -> None:
        if sys.platform == "win32":
            import _winapi

            _winapi.WaitForSingleObject(
                _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE
            )
        else:
            while os.getppid() == parent:
                time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C reaches every process, and the run ends its workers
    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(
    client: Any, function: Callable[[Any], Any], tasks: dict[int, Any]
) -> Iterator[tuple[int, Any]]:
    import cloudpickle
    from distributed import KilledWorker, as_completed
    from distributed.comm import CommClosedError

    try:
        # Submitted, not scattered, so that the scheduler can make it again when a worker dies.
        shared = client.submit(cloudpickle.loads, cloudpickle.dumps(function), pure=False)
        futures = [
            client.submit(_single_threaded_call, shared, *entry, pure=False) for entry in tasks.items()
        ]
        for future in as_completed(futures):
            yield future.result()
    except KilledWorker:
        raise refusal(
            "workers-keep-dying", "the cluster's workers keep dying", "Their memory may be short."
        ) from None
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError | CommClosedError):
            raise
        raise refusal(
            "scheduler-lost",
            "the connection to the scheduler was lost",
            "Run the same command again once it is back: the work done so far is kept.",
        ) from None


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
        raise refusal(
            "extra-missing",
            "--scheduler needs the 'cluster' extra",
            "Run `{command}`, and try again.",
            command=command_to_add("cluster"),
            extra="cluster",
        ) from None
    try:
        client = Client(scheduler, timeout=15, set_as_default=True)
    except (OSError, ValueError, RuntimeError):
        raise refusal(
            "scheduler-not-answering",
            "no scheduler answers at {scheduler}",
            "Start one with `dask scheduler`, and give the address that it prints.",
            scheduler=scheduler,
        ) from None
    with _without_log("distributed", "tornado"), client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise refusal(
                "scheduler-without-workers",
                "the scheduler at {scheduler} has no workers",
                "Start some with `dask worker`.",
                scheduler=scheduler,
            ) from None
        yield client


@contextmanager
def _without_log(*packages: str) -> Iterator[None]:
    """dask logs a traceback for each connection that it loses."""
    names = [name for name in logging.root.manager.loggerDict if name.startswith(packages)]
    loggers = [logger for logger in map(logging.getLogger, names) if not logger.disabled]
    for logger in loggers:
        logger.disabled = True
    try:
        yield
    finally:
        for logger in loggers:
            logger.disabled = False


def single_threaded() -> Any:
    """A context in which linear algebra uses one thread, since its sums depend on how many it has."""
    if "scipy.linalg" not in sys.modules:
        require_room(250)  # OpenBLAS tries for ever to get its buffers
    import scipy.linalg  # noqa: F401  # its own BLAS must be loaded before it can be limited
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)
