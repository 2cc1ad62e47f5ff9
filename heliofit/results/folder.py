"""A folder to write into: locked for one run, and checked before any long work."""

import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from heliofit.data.inputs import on_disk, same_file
from heliofit.errors import InputError, refusal
from heliofit.messages import phrase
from heliofit.results.checkpoint import CHECKPOINTS
from heliofit.results.replacement import finish_or_undo, replace_files

LOCK = ".heliofit.lock"
_ANOTHER = phrase("Choose another folder.")


@dataclass
class NewFolder:
    """Stands for the first free one of `name`, name-2, name-3 and so on. Once claimed, it is that one."""

    name: str

    def __fspath__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Folder:
    """A folder whose lock is held."""

    path: Path

    def check(self, names: Collection[str], force: bool, inputs: Iterable[Path] = ()) -> None:
        """Refuses unless all these files can be written without loss."""
        taken = [self.path / name for name in names if os.path.lexists(on_disk(self.path / name))]
        if clash := [path for source in inputs for path in taken if same_file(path, source)]:
            raise refusal(
                "output-replaces-input", "the results would replace this input", _ANOTHER, file=clash[0]
            )
        if taken and not force:
            raise refusal(
                "output-exists",
                "{name} is already there",
                "Choose another folder, or add --force to replace it.",
                python="Choose another folder, or pass force=True to replace it.",
                file=self.path,
                name=taken[0].relative_to(self.path).as_posix(),
            )
        for path in taken:
            _require_closed(on_disk(path))
        for parent in {(self.path / name).parent for name in names}:
            if os.path.lexists(parent) and not (parent.is_dir() and os.access(parent, os.W_OK | os.X_OK)):
                raise _not_a_folder(parent)

    def replace(self, files: Mapping[str, str | bytes], stale: Collection[str] = ()) -> None:
        """Writes `files` and removes `stale` ones, all or nothing. The last of `files` appears last."""
        self.check([*files, *stale], force=True)
        with _writing(self.path):
            replace_files(self.path, files, stale)


@contextmanager
def claimed(where: str | os.PathLike[str], checkpoint: str | None = None) -> Iterator[Folder]:
    """A NewFolder becomes one that holds nothing but this `checkpoint`, if there is such a folder."""
    with ExitStack() as stack:
        if isinstance(where, NewFolder):
            where.name = str(_lock_first_free(stack, where.name, checkpoint))
        else:
            stack.enter_context(_locked(on_disk(Path(where))))
        yield Folder(on_disk(Path(where)))


def write_files(where: str | os.PathLike[str], files: Mapping[str, str | bytes], force: bool = False) -> None:
    with claimed(where) as folder:
        folder.check(files, force)
        folder.replace(files)


def _lock_first_free(stack: ExitStack, name: str, checkpoint: str | None) -> Path:
    def is_free(path: Path) -> bool:
        try:
            others = set(os.listdir(path)) - {LOCK}
            resumes = others == {CHECKPOINTS} and checkpoint in os.listdir(path / CHECKPOINTS)
        except OSError:
            return not os.path.lexists(path)
        return resumes or not others

    def candidates() -> Iterator[Path]:
        yield from sorted(path.parent.parent for path in Path().glob(f"{name}*/{CHECKPOINTS}/{checkpoint}"))
        yield Path(name)
        yield from (Path(f"{name}-{number}") for number in count(2))

    paths = filter(is_free, candidates())
    while True:
        path = next(paths)
        with ExitStack() as attempt:
            try:
                attempt.enter_context(_locked(path))
            except InputError as error:
                if error.code == "output-busy":
                    continue
                raise
            if is_free(path):  # another run may have filled it meanwhile
                stack.push(attempt.pop_all())
                return path


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The system lets go of the lock however the process ends. Folders made for nothing are removed."""
    from filelock import FileLock, Timeout

    made = [folder for folder in (path, *path.parents) if not os.path.lexists(folder)]
    lock = FileLock(path / LOCK, timeout=0)
    with _writing(path, may_be_open=False):
        while not lock.is_locked:
            path.mkdir(parents=True, exist_ok=True)
            with (path / LOCK).open("a") as pinned:
                try:
                    lock.acquire()
                except Timeout:
                    raise refusal(
                        "output-busy",
                        "another run is writing to this folder",
                        "Wait for it to end, or choose another folder.",
                        file=path,
                    ) from None
                # A run that was just ending may have removed the file that is now locked.
                if not (
                    os.path.exists(lock.lock_file)
                    and os.path.samestat(os.fstat(pinned.fileno()), os.stat(lock.lock_file))
                ):
                    lock.release()
    try:
        with _writing(path):
            finish_or_undo(path)
        yield
    finally:
        with suppress(OSError):  # Windows removes no open file, so there the release does it
            (path / LOCK).unlink()
        lock.release()
        with suppress(OSError):
            for folder in made:
                folder.rmdir()


def _require_closed(path: Path) -> None:
    """Windows refuses to open a file that is in use. Elsewhere, office programs leave a mark beside it."""
    with _writing(path), suppress(FileNotFoundError):
        path.open("r+b").close()
    for mark in (f"~${path.name}", f".~lock.{path.name}#"):
        if path.with_name(mark).exists():
            raise refusal(
                "output-open",
                "the file is open in another program",
                "Close it. If no program has it open, delete {mark} beside it.",
                file=path,
                mark=mark,
            )


@contextmanager
def _writing(path: Path, may_be_open: bool = True) -> Iterator[None]:
    try:
        yield
    except FileExistsError:
        raise _not_a_folder(path) from None
    except OSError as error:
        raise refusal(
            "output-unwritable",
            "cannot write here: {why}",
            "Close the file if another program has it open, or choose another folder."
            if may_be_open
            else _ANOTHER,
            file=path,
            why=error.strerror or error,
        ) from None


def _not_a_folder(path: Path) -> InputError:
    return refusal(
        "output-unwritable", "this is not a folder that can be written to", "Choose another.", file=path
    )
