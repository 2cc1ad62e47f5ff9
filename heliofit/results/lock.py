"""One run at a time in a folder.

The system's lock ends with its process, however that ends. Where the file system has no locks, as on some shares, each
run leaves a mark with its computer and process, and gives way to any other mark whose run is alive.
"""

import errno
import hashlib
import os
import random
import re
import secrets
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from heliofit.errors import InputError, refusal

LOCK = ".heliofit.lock"  # a mark's name starts with it too
_MARK = re.compile(re.escape(LOCK) + r"-(\w+)-(\d{1,9})-\w+")
_RENEWED_S, _ABANDONED_S = 5, 120
_ATTEMPTS = 4


@contextmanager
def held(folder: Path) -> Iterator[Callable[[], None]]:
    """Makes the folder and holds it. Gives a check that it is still held, to be called before writing."""
    with ExitStack() as stack:
        yield (lambda: None) if _take_system_lock(stack, folder) else _leave_mark(stack, folder)


def _take_system_lock(stack: ExitStack, folder: Path) -> bool:
    """False where the file system has none that works."""
    path = folder / LOCK
    for _ in range(_ATTEMPTS):
        folder.mkdir(parents=True, exist_ok=True)
        # A run that is just ending may remove the folder, or the file that is being locked.
        with suppress(FileNotFoundError), ExitStack() as attempt:
            file = attempt.enter_context(path.open("ab"))
            try:
                _lock(file.fileno())
            except OSError as error:
                if error.errno in (errno.EAGAIN, errno.EACCES, errno.EDEADLK) and _has_locks(folder):
                    raise _busy(folder) from None
                break
            if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                if sys.platform == "win32":  # which removes no open file
                    stack.callback(_remove, path)
                else:
                    attempt.callback(_remove, path)
                stack.push(attempt.pop_all())
                return True
    stack.callback(_remove, path)
    return False


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _has_locks(folder: Path) -> bool:
    """Some shares refuse every lock as if it were taken. Nobody else can hold that of a new file."""
    path = folder / f"{LOCK}.{secrets.token_hex(4)}"
    try:
        with path.open("xb") as file:
            _lock(file.fileno())
    except OSError:
        return False
    finally:
        _remove(path)
    return True


def _leave_mark(stack: ExitStack, folder: Path) -> Callable[[], None]:
    """Each run marks first and looks second, so of two that come at once, at least one sees the other."""
    mark, ended = folder / f"{LOCK}-{_computer()}-{os.getpid()}-{secrets.token_hex(4)}", threading.Event()
    stack.callback(_remove, mark)
    for _ in range(_ATTEMPTS):
        mark.touch()
        now = mark.stat().st_mtime  # by the share's clock
        others = [path for path in folder.iterdir() if _MARK.fullmatch(path.name) and path != mark]
        if not any(_is_alive(other, now) for other in others):
            break
        mark.unlink()
        time.sleep(random.SystemRandom().uniform(0, 0.1))  # both may have given way
    else:
        raise _busy(folder)
    for other in others:
        other.unlink(missing_ok=True)

    def renew() -> None:
        while not ended.wait(_RENEWED_S):
            with suppress(OSError):
                os.utime(mark)

    def confirm() -> None:
        try:
            os.utime(mark)
        except FileNotFoundError:  # this run slept for so long that another took over
            raise _busy(folder) from None

    threading.Thread(target=renew, daemon=True).start()
    stack.callback(ended.set)
    return confirm


def _is_alive(mark: Path, now: float) -> bool:
    computer, process, _ = mark.name.split("-")[1:]
    try:
        is_fresh = now - mark.stat().st_mtime < _ABANDONED_S
    except FileNotFoundError:
        return False
    return is_fresh and (computer != _computer() or _is_running(int(process)))


def _is_running(process: int) -> bool:
    try:
        if sys.platform == "win32":
            import _winapi

            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, process)
            is_running = _winapi.WaitForSingleObject(handle, 0) == _winapi.WAIT_TIMEOUT
            _winapi.CloseHandle(handle)
            return is_running
        os.kill(process, 0)
    except OSError as error:
        return isinstance(error, PermissionError)  # another user's
    return True


def _computer() -> str:
    return hashlib.sha256(os.fsencode(socket.gethostname())).hexdigest()[:8]


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _busy(folder: Path) -> InputError:
    return refusal(
        "output-busy",
        "another run is writing to this folder",
        "Wait for it to end, or choose another folder.",
        file=folder,
    )
