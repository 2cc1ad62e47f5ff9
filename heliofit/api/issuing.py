"""`issue` and `verify`, as functions."""

from pathlib import Path

from heliofit.api.output import Where, checked
from heliofit.issuing.issuer import issue_study
from heliofit.issuing.register import Issued
from heliofit.issuing.unpacking import MOST_GB
from heliofit.issuing.verifier import Verification, verify_archive
from heliofit.parallel import Workers, threads_allowed
from heliofit.study.opened import open_study


def issue(path: Where, out: Where, *, jobs: int | None = 1, progress: bool = False) -> Issued:
    """Runs a study, and issues its report as NUMBER.pdf, with the archive NUMBER.zip.

    Args:
        path: The study file, or a folder that holds study.toml. Its [report] gives the number.
        out: The laboratory's folder of issued reports. A number is written there only once.
        jobs: The cores to use; None takes all where the work is long. The numbers do not depend on it.
        progress: Show progress bars, if there is a terminal.

    Returns:
        The report's `number`, and the paths of its `pdf` and its `archive`.

    Raises:
        InputError: If the number is taken, the result has a fault, or a doubt lacks the signer's reason.

    Example:
        >>> heliofit.issue("signed.toml", "issued").pdf
    """
    workers = checked(Workers(jobs, progress))
    with threads_allowed(jobs), open_study(Path(path)) as opened:
        opened.workers = workers
        return issue_study(opened, Path(out))


def verify(
    path: Where,
    *,
    run_code: bool = False,
    max_gb: float = MOST_GB,
    jobs: int | None = 1,
    progress: bool = False,
) -> Verification:
    """Checks an archive's hashes, and runs its study again from the archive alone.

    The hashes show damage and careless changes. They are not a signature.

    Args:
        path: The NUMBER.zip that `issue` wrote.
        run_code: Run a Python model or estimator that the archive holds. Without it, such a study is not run.
        max_gb: A larger archive, packed or unpacked, is refused.
        jobs: The cores to use; None takes all where the work is long. The numbers do not depend on it.
        progress: Show progress bars, if there is a terminal.

    Returns:
        Whether the archive is `whole` and its figures are `reproduced`, with the `messages` and `differences`.

    Example:
        >>> found = heliofit.verify("issued/2024-017.zip")
        >>> found.whole, found.reproduced
    """
    with threads_allowed(jobs):
        return verify_archive(Path(path), run_code, max_gb, checked(Workers(jobs, progress)))
