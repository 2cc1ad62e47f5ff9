"""The page's routes, and its server on this computer's loopback address."""

import asyncio
import inspect
import json
import logging
import secrets
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from heliofit.app.actions import StudyActions
from heliofit.app.folder import MOST_TEXT_BYTES, MOST_UPLOAD_BYTES, Folder, error_text
from heliofit.app.guard import Guard
from heliofit.app.laboratory import Laboratory
from heliofit.app.laboratory_actions import LaboratoryActions
from heliofit.app.uploads import Clash
from heliofit.data.inputs import on_disk, only_within, real
from heliofit.disk import is_full, sync
from heliofit.errors import InputError, refusal
from heliofit.report.language import in_language
from heliofit.shortage import shortage

_STATIC = Path(__file__).with_name("static")
_WITHOUT_WAITING = ("progress", "cancel")
# A report needs no script, and a file in a run's folder may be anyone's.
_INERT = (
    "sandbox allow-same-origin allow-modals; default-src 'none'; style-src 'unsafe-inline'; img-src data:"
)
_SHOWN = {".html": "text/html", ".pdf": "application/pdf"}  # Windows may know them as something else
# After a 409 the page asks the user to choose between two versions of a file.
_STATUS = {"study-changed-elsewhere": 409, "file-name-taken": 409, "upload-too-large": 413}


class Page:
    def __init__(self, folder: Folder) -> None:
        self.folder, self.lab = folder, Laboratory(folder)
        self.lock, self.drawing = threading.Lock(), threading.Lock()
        self.actions: dict[str, Callable[..., Any]] = {
            name: getattr(group, name)
            for group in (LaboratoryActions(self.lab), StudyActions(self.lab))
            for name in dir(type(group))
            if not name.startswith("_")
        }

    def routes(self) -> list[Route | Mount]:
        return [
            Route("/", lambda _: FileResponse(_STATIC / "index.html")),
            Route(
                "/plotly.js",
                lambda _: FileResponse(
                    str(files("plotly") / "package_data" / "plotly.min.js"), media_type="text/javascript"
                ),
            ),
            Route("/static/{name}.js", self.script),
            Mount("/static", StaticFiles(directory=_STATIC)),
            Route("/do/{action}", self.act, methods=["POST"]),
            Route("/upload", self.upload, methods=["PUT"]),
            Route("/files/{name:path}", self.download),
            Route("/plot/{number:int}/{source:path}", self.plot),
            Route("/draft/{study:path}", self.draft),
        ]

    def script(self, request: Request) -> Response:
        """Windows may know .js files as plain text, which a browser will not run."""
        found = [path for path in _STATIC.glob("*.js") if path.stem == request.path_params["name"]]
        return FileResponse(found[0], media_type="text/javascript") if found else Response(status_code=404)

    async def act(self, request: Request) -> Response:
        name, body = request.path_params["action"], bytearray()
        await _receive(request, body.extend, 3 * MOST_TEXT_BYTES)
        try:
            action, keywords = self.actions[name], json.loads(body)
            inspect.signature(action).bind(**keywords)
        except (KeyError, ValueError, TypeError):
            raise refusal("request-unknown", "the page asked for something unknown", "Reload it.") from None
        lock = nullcontext() if name in _WITHOUT_WAITING else self.lock
        return JSONResponse(await run_in_threadpool(self.guarded, partial(action, **keywords), lock))

    def guarded(self, work: Callable[[], Any], lock: AbstractContextManager[Any] | None = None) -> Any:
        with lock or self.lock, only_within(self.folder.root), in_language(self.lab.language):
            return work()

    async def upload(self, request: Request) -> Response:
        """Into a new test's `batch`, or beside a `study`. The answer has the name that the file was given."""
        asked = request.query_params
        self.lab.uploads.require_plain(name := asked.get("name", ""))
        with self.folder.temporary() as waiting:
            try:
                with waiting.open("xb") as file:
                    await _receive(request, file.write, MOST_UPLOAD_BYTES)
                    await run_in_threadpool(sync, file)
            except OSError:
                with suppress(RuntimeError):  # a browser that is still sending would not read the answer
                    await _receive(request, len, MOST_UPLOAD_BYTES)
                raise
            if "batch" in asked:
                keep = partial(self.lab.uploads.hold, waiting, name, asked["batch"])
            else:
                clash: Clash = "replace" if "replace" in asked else "both" if "both" in asked else "ask"
                keep = partial(
                    self.lab.keep, waiting, name, asked.get("study"), clash, asked.get("field", "")
                )
            return JSONResponse({"name": await run_in_threadpool(self.guarded, keep)})

    def download(self, request: Request) -> Response:
        name, runs = request.path_params["name"], self.lab.runs
        path = runs.file(name)
        if path.is_dir():
            saved_as = {"Content-Disposition": 'attachment; filename="results.zip"'}
            return Response(runs.zipped(name), media_type="application/zip", headers=saved_as)
        is_shown = path.suffix in (".html", ".pdf") and "download" not in request.query_params
        return FileResponse(
            path,
            filename=path.name,
            media_type=_SHOWN.get(path.suffix),
            content_disposition_type="inline" if is_shown else "attachment",
            headers={"Content-Security-Policy": _INERT} if path.suffix == ".html" else None,
        )

    def plot(self, request: Request) -> Response:
        def draw() -> bytes:
            blocks, number = (
                self.lab.stored.blocks(request.path_params["source"]),
                request.path_params["number"],
            )
            return blocks.svg(number) if number < len(blocks.plots) else b""

        inert = {"Content-Security-Policy": _INERT}
        return Response(self.guarded(draw, self.drawing), media_type="image/svg+xml", headers=inert)

    def draft(self, request: Request) -> Response:
        draw = partial(self.lab.signing.draft_pdf, request.path_params["study"])
        named = {"Content-Disposition": 'inline; filename="draft.pdf"'}
        return Response(self.guarded(draw, self.drawing), media_type="application/pdf", headers=named)

    def refuse(self, _: Request, error: Exception) -> Response:
        error = shortage(error) or error
        if not isinstance(error, InputError):
            error = refusal(
                "file-unusable",
                "the file cannot be used ({reason})",
                "Check the folder's permissions.",
                reason=getattr(error, "strerror", error),
            )
        with in_language(self.lab.language):
            return JSONResponse(
                {"error": error_text(error), "code": error.code}, _STATUS.get(error.code, 400)
            )


async def _receive(request: Request, take: Callable[[bytes], object], most: int) -> None:
    too_large = refusal(
        "upload-too-large",
        "this is larger than {most_mb:g} MB",
        "Copy the file into the page's folder instead.",
        most_mb=most / 1e6,
    )
    size = 0
    if int(request.headers.get("content-length", 0)) > most:
        raise too_large
    async for chunk in request.stream():
        if (size := size + len(chunk)) > most:
            raise too_large
        take(chunk)


def serve(root: Path, port: int, browser: bool) -> None:
    try:
        on_disk(root).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        if is_full(error):
            raise
        raise refusal(
            "page-folder-unusable",
            "this is no folder to work in ({reason})",
            "Name another.",
            file=root,
            reason=error.strerror,
        ) from None
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError:
        raise refusal(
            "port-taken", "port {port} is taken", "Leave out --port, or give another.", port=port
        ) from None
    page, token, port = (
        Page(Folder(on_disk(real(root)))),
        secrets.token_urlsafe(24),
        listener.getsockname()[1],
    )
    # Otherwise an uploaded file could be imported in place of a library.
    sys.path[:] = [entry for entry in sys.path if real(Path(entry)) != real(root)]
    handlers: dict[Any, Any] = dict.fromkeys((InputError, OSError, MemoryError), page.refuse)
    routes = Starlette(routes=[Mount(f"/{token}", routes=page.routes())], exception_handlers=handlers)
    address = f"http://127.0.0.1:{port}/{token}/"
    print(f"{address}\nThe page works in {real(root)}. Keep this window open; Ctrl+C ends it.", flush=True)
    if browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    config = uvicorn.Config(
        Guard(routes, token, port),
        log_level="warning",
        lifespan="off",
        proxy_headers=False,
        timeout_graceful_shutdown=2,
    )
    for log in ("uvicorn.error", "asyncio"):
        logging.getLogger(log).addFilter(_is_news)
    with suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # another Ctrl+C need not wait for a request's thread
    page.lab.jobs.cancel()


def _is_news(record: logging.LogRecord) -> bool:
    """Not so for a request that Ctrl+C or a closed tab cuts short."""
    cut_short = (asyncio.CancelledError, KeyboardInterrupt, ClientDisconnect, ConnectionError)
    has_waited = "graceful shutdown" in str(record.msg)
    return not has_waited and not (record.exc_info and isinstance(record.exc_info[1], cut_short))
