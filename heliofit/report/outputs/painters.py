"""Draws a report's plots, in other processes where a command has asked for them.

Loading matplotlib and drawing take a third of a short run. Painters load it while the study is still being worked out,
and draw the test's own plots before its budgets are ready.
The workers of parallel.py cannot do this: they start only when they are given the plots, and starting them and loading
matplotlib in each takes longer than drawing every plot here.
"""

import gc
import io
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from queue import SimpleQueue
from typing import NamedTuple

from heliofit.parallel import usable_cores
from heliofit.report.document import Block, Document, Folded, Plot
from heliofit.report.language import in_language
from heliofit.report.names import Symbols
from heliofit.report.own_words import Display

_PAINTERS = 2


class Picture(NamedTuple):
    svg: bytes
    keys_shown: dict[str, str]  # for the glossary


Drawing = Callable[[], Picture]


class _Painters:
    def __init__(self) -> None:
        self._all = [_started() for _ in range(_PAINTERS)]
        self._idle: SimpleQueue[subprocess.Popen[bytes]] = SimpleQueue()
        for painter in self._all:
            self._idle.put(painter)
        self._threads = ThreadPoolExecutor(_PAINTERS)
        self._asked: dict[bytes, Future[Picture]] = {}

    def begun(self, draw: Drawing) -> Drawing:
        """What fails in a painter is drawn here, where an error can be seen."""
        pickler = pickle.Pickler(stream := io.BytesIO())
        pickler.fast = True  # by value alone, so that a plot that was drawn ahead is known again
        try:
            pickler.dump(draw)
        except (pickle.PicklingError, AttributeError, TypeError):
            return draw
        if (order := stream.getvalue()) not in self._asked:
            self._asked[order] = self._threads.submit(self._ask, order)
        future = self._asked[order]
        return lambda: draw() if future.exception() else future.result()

    def _ask(self, order: bytes) -> Picture:
        painter = self._idle.get()
        try:
            assert painter.stdin and painter.stdout
            painter.stdin.write(order)
            painter.stdin.flush()
            return pickle.load(painter.stdout)
        finally:
            self._idle.put(painter)

    def close(self) -> None:
        for painter in self._all:
            painter.kill()
        self._threads.shutdown(cancel_futures=True)
        for painter in self._all:
            with suppress(OSError), painter:
                pass


_painters: _Painters | None = None


@contextmanager
def painters(jobs: int | None) -> Iterator[None]:
    """Within it, other processes draw the plots, if more than one core may be used."""
    global _painters
    with suppress(OSError):
        _painters = _Painters() if usable_cores(jobs) > 1 else None
    try:
        yield
    finally:
        if _painters:
            _painters.close()
        _painters = None


def painters_at_hand() -> bool:
    return _painters is not None


def pictures(document: Document, language: str) -> dict[int, Drawing]:
    """By the id of each plot, a call that gives its picture. Painters begin at once, with the largest."""
    blocks = (block for section in document.sections for block in (*section.brief, *section.detail))
    drawings: dict[int, Drawing] = {
        id(plot): partial(_picture, plot, language, document.symbols)
        for plot in sorted(_plots(blocks), key=lambda plot: -plot.height_in)
    }
    return {key: _painters.begun(draw) if _painters else draw for key, draw in drawings.items()}


def _plots(blocks: Iterable[Block]) -> Iterator[Plot]:
    for block in blocks:
        if isinstance(block, Plot):
            yield block
        elif isinstance(block, Folded):
            yield from _plots(block.blocks)


def _picture(plot: Plot, language: str, symbols: Symbols | None) -> Picture:
    from heliofit.report.outputs.figures import drawn, laid_out, saved

    show = Display(symbols)
    with in_language(language):
        svg = saved(laid_out(drawn(plot, show)), format="svg", metadata={"Date": None, "Creator": None})
    return Picture(svg, show.used)


def _started() -> "subprocess.Popen[bytes]":
    painter = subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )
    if sys.platform != "win32":
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, painter.pid, os.nice(0) + 5)  # the study comes first
    return painter


def serve() -> None:
    """A painter's life. It ends with its command, which closes the pipe however it ends."""
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    gc.set_threshold(100_000, 50, 100)
    import heliofit.report.sections.outline  # noqa: F401

    _picture(Plot("", lambda figure: figure.subplots()), "en", None)
    while True:
        answers.write(pickle.dumps(pickle.load(sys.stdin.buffer)()))
        answers.flush()
