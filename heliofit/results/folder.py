"""A folder to write into: locked for one run, and checked before any long work."""

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from heliofit.data.inputs import on_disk, same_file
from heliofit.disk import is_full, is_held, patiently
from heliofit.errors import InputError, refusal
from heliofit.foreign import recognised
from heliofit.messages import phrase
from heliofit.results.checkpoint import CHECKPOINTS
from heliofit.results.lock import LOCK, held
from heliofit.results.replacement import REPLACING, finish_or_undo, replace_files
from heliofit.shortage import disk_full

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
    confirm_lock: Callable[[], None]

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
        with writing(self.path):
            self.confirm_lock()
            replace_files(self.path, files, stale)


@contextmanager
def claimed(where: str | os.PathLike[str], checkpoint: str | None = None) -> Iterator[Folder]:
    """A NewFolder becomes one that holds nothing but this `checkpoint`, if there is such a folder."""
    with ExitStack() as stack:
        if isinstance(where, NewFolder):
            where.name, folder = _lock_first_free(stack, where.name, checkpoint)
        else:
            folder = stack.enter_context(_locked(on_disk(Path(where))))
        yield folder


def write_files(where: str | os.PathLike[str], files: Mapping[str, str | bytes], force: bool = False) -> None:
    with claimed(where) as folder:
        folder.check(files, force)
        folder.replace(files)


def _lock_first_free(stack: ExitStack, name: str, checkpoint: str | None) -> tuple[str, Folder]:
    def is_free(path: Path) -> bool:
        path = on_disk(path)
        try:
            others = {entry for entry in os.listdir(path) if not entry.startswith(LOCK)}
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
                folder = attempt.enter_context(_locked(on_disk(path)))
            except InputError as error:
                if error.code == "output-busy":
                    continue
                raise
            if is_free(path):  # another run may have filled it meanwhile
                stack.push(attempt.pop_all())
                return str(path), folder


@contextmanager
def _locked(path: Path) -> Iterator[Folder]:
    """Folders made for nothing are removed."""
    made = [folder for folder in (path, *path.parents) if not os.path.lexists(folder)]
    try:
        with ExitStack() as stack:
            with writing(path, may_be_open=False):
                confirm_lock = stack.enter_context(held(path))
            with writing(path):
                finish_or_undo(path)
            yield Folder(path, confirm_lock)
    finally:
        with suppress(OSError):
            for folder in made:
                folder.rmdir()


def _require_closed(path: Path) -> None:
    """Windows refuses to open a file that is in use. Elsewhere, office programs leave a mark beside it."""
    with writing(path), suppress(FileNotFoundError):
        (patiently(path.open, "r+b") if os.access(path, os.W_OK) else path.open("r+b")).close()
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
def writing(path: Path, may_be_open: bool = True) -> Iterator[None]:
    try:
        yield
    except FileExistsError:
        raise _not_a_folder(path) from None
    except OSError as error:
        if is_full(error):
            raise disk_full(error, path) from None
        if is_held(error):  # a move names two files, and the user knows one of them
            named = (Path(file) for file in (error.filename, error.filename2) if file and may_be_open)
            path = next((file for file in named if REPLACING not in file.parts), path)
        raise refusal(
            "output-unwritable",
            "cannot write here: {why}",
            "Close the file if another program has it open, or choose another folder."
            if may_be_open
            else _ANOTHER,
            file=path,
            why=recognised(error),
        ) from None


def _not_a_folder(path: Path) -> InputError:
    return refusal(
        "output-unwritable", "this is not a folder that can be written to", "Choose another.", file=path
    )
