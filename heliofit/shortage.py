"""The errors for a machine that lacks room: on a disk, or in memory."""

from heliofit.disk import is_full
from heliofit.errors import File, InputError, refusal
from heliofit.foreign import recognised
from heliofit.memory import is_out_of_memory, memory_cap
from heliofit.messages import phrase


def disk_full(error: BaseException, file: File) -> InputError:
    return refusal(
        "disk-full",
        "the disk is full, or your quota on it is used up ({why})",
        "Make room, or write to another disk, and try again. Earlier results are unchanged.",
        page="Make room, and try again. The study and its earlier runs are unchanged.",
        file=file,
        why=recognised(error),
    )


def shortage(error: BaseException) -> InputError | None:
    """The shortage behind this error, if there is one. Libraries wrap it in errors of their own."""
    cause: BaseException | None = error
    while cause is not None and not isinstance(cause, InputError):
        if is_full(cause):
            return disk_full(cause, getattr(cause, "filename", None))
        if isinstance(cause, FileNotFoundError) and "No usable temporary directory" in str(cause):
            return refusal(
                "disk-full",
                "the temporary folder is full, or cannot be written to",
                "Make room, or name another folder in the environment variable TMPDIR.",
            )
        if is_out_of_memory(cause):
            return _memory_short()
        cause = cause.__cause__ or cause.__context__
    return None


def _memory_short() -> InputError:
    cap = memory_cap()
    return refusal(
        "memory-short",
        "there is not enough memory{cap}",
        "Free or allow more, or ask for less: fewer files, trials, samples or jobs. Earlier results are unchanged.",
        cap=phrase(", which is limited to {gb:.1f} GB here", gb=cap / 1e9) if cap else "",
    )
