"""An estimator from outside, a user's function or one of lmfit's solvers: how it is called, and what it may return."""

import inspect
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from heliofit.arrays import Array
from heliofit.data.inputs import watching
from heliofit.errors import InputError, refusal, suggest
from heliofit.identify.problem import Problem
from heliofit.messages import Message, Phrase, at_line, phrase, verbatim
from heliofit.models.kinds import defined_in, model_file

_ONE_AT_A_TIME = threading.RLock()  # threads share numpy's global generator


class Answer(NamedTuple):
    theta: Array
    covariance: Array | None = None
    converged: bool = True


@dataclass(frozen=True)
class Estimator:
    function: Callable[[Any], Any]
    name: str
    seed: int
    file: str | None = None
    line: int | None = None
    folders: tuple[Path, ...] = field(default=(), kw_only=True)  # in which the files that it opens are inputs

    # Whether it is known to seek the least sum of squares, so that a descent from its result is its refit.
    seeks_least_squares = False

    @classmethod
    def of(cls, function: Callable[[Any], Any], seed: int, name: str | None = None) -> Self:
        inner = inspect.unwrap(getattr(function, "func", function))
        code = getattr(inner if inspect.isroutine(inner) else type(inner).__call__, "__code__", None)
        where = (code.co_filename, code.co_firstlineno) if code else ()
        return cls(function, name or name_of(function), seed, *where)

    @classmethod
    def from_file(cls, method: str, folder: Path, seed: int) -> Self:
        """Runs the file of "file.py:name"."""
        file, name = model_file(method, folder), method.rpartition(":")[2]
        assert file is not None
        defined = defined_in(file, folder, "fit.method")
        if not callable(defined.get(name)):
            own = [k for k, v in defined.items() if inspect.isfunction(v) and v.__module__ == "<run_path>"]
            raise refusal(
                "estimator-missing",
                "there is no function '{name}'",
                suggest(name, own) if own else "Define it as def {name}(problem).",
                file=file,
                name=name,
            )
        return replace(cls.of(defined[name], seed, name), folders=(folder, file.parent))

    @property
    def label(self) -> Phrase:
        """For messages, which are stored, and so hold no folder."""
        if self.file is None:
            return verbatim(self.name)
        name, file = verbatim(self.name), verbatim(Path(self.file).name)
        return phrase("{name} ({file}, line {line})", name=name, file=file, line=str(self.line))

    def notes(self, problem: Problem) -> list[Message]:
        return []

    def __call__(self, problem: Problem) -> Answer:
        """Its answer, of the right shape. The numbers may be anything."""
        try:
            with _seeded(self.seed), np.errstate(all="ignore"), watching(*self.folders):
                returned = self._run(problem)
        except (InputError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == self.file]
            failure = refusal(
                "estimator-failed",
                "the estimator {name} failed with {exception}: {text}",
                "Correct that line. An estimator takes one argument, the problem."
                if self.file
                else "Try another solver, or other start values.",
                name=self.name,
                exception=type(error).__name__,
                text=str(error),
            )
            raise self.blamed(failure, lines[-1] if lines else None) from error
        return self._read(returned, problem.names)

    def _run(self, problem: Problem) -> Any:
        from heliofit.identify.task import Task  # loads scipy

        return self.function(Task(problem, self.seed))

    def blamed(self, error: InputError, line: int | None = None) -> InputError:
        return error.at(self.file, at_line(line or self.line) if self.file else "fit.method")

    def _read(self, returned: Any, names: list[str]) -> Answer:
        values, covariance = returned, None
        try:
            if isinstance(returned, tuple) and len(returned) == 2 and not np.isscalar(returned[0]):
                values, covariance = returned
            converged = bool(getattr(values, "success", True))
            if isinstance(values, Mapping) and set(values) == set(names):
                values = [values[name] for name in names]
            elif isinstance(values, Mapping):  # scipy's OptimizeResult
                values = values["x"]
            elif set(getattr(values, "axes", [()])[0]) == set(names):  # a Series, in any order
                values = values[names]
            is_real = values is not None and not np.iscomplexobj(values)
            theta = np.array(values, float, ndmin=1) if is_real else None
            covariance = None if covariance is None else np.array(covariance, float, ndmin=2)
        except (TypeError, ValueError, KeyError):
            theta = None
        if theta is None or theta.shape != (len(names),):
            raise self.blamed(
                refusal(
                    "estimator-answer-misshapen",
                    "the estimator {name} returned {returned}, and not one number for each of {names}",
                    "Return the values in the order of problem.names, or a pair of them and their covariance.",
                    name=self.name,
                    returned=" ".join(repr(returned).split())[:80],
                    names=names,
                )
            )
        return Answer(theta, covariance, converged)


def name_of(function: Callable[..., Any]) -> str:
    inner = getattr(function, "func", function)
    return str(getattr(inner, "__name__", type(inner).__name__))


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Solvers that are given no seed draw from numpy's global generator. The caller gets it back as it was."""
    with _ONE_AT_A_TIME:
        state = np.random.get_state()  # noqa: NPY002
        np.random.seed(seed % 2**32)  # noqa: NPY002
        try:
            yield
        finally:
            np.random.set_state(state)  # noqa: NPY002
