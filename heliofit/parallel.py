"""Runs independent tasks on one core or several, with a progress bar."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Workers:
    """Callers cut work into tasks that do not depend on `jobs`, so that the numbers do not either."""

    jobs: int = 1
    progress: bool = False

    def map(self, function: Callable[[Task], Outcome], tasks: Sequence[Task], label: str) -> list[Outcome]:
        """The outcomes, in the order of the tasks."""
        outcomes = []
        with self.bar(label, len(tasks)) as advance:
            for outcome in self._run(function, tasks):
                outcomes.append(outcome)
                advance(1)
        return outcomes

    @contextmanager
    def bar(self, label: str, total: int) -> Iterator[Callable[[int], None]]:
        """Shows progress on a terminal; yields the function that advances it."""
        from rich.console import Console
        from rich.progress import Progress

        console = Console(stderr=True)
        with Progress(
            console=console, transient=True, disable=not (self.progress and console.is_terminal)
        ) as bar:
            task = bar.add_task(label, total=total)
            yield lambda steps: bar.advance(task, steps)

    def _run(self, function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> Iterator[Outcome]:
        if self.jobs == 1 or len(tasks) < 2:
            return (function(task) for task in tasks)
        from joblib import Parallel, delayed, parallel_config

        with parallel_config("loky", inner_max_num_threads=1):
            return Parallel(self.jobs, return_as="generator")(delayed(function)(task) for task in tasks)


def single_threaded() -> Any:
    """A context in which linear algebra uses one thread, since its sums depend on how many it has."""
    import scipy.linalg  # noqa: F401  # its own BLAS must be loaded before it can be limited
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)
