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
from contextlib import nullcontext, suppress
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

from heliofit.app.actions import ACTIONS, Actions
from heliofit.app.folder import MOST_TEXT_BYTES, MOST_UPLOAD_BYTES, Folder, error_text
from heliofit.app.guard import Guard
from heliofit.app.runs import Runs
from heliofit.app.view import Studies
from heliofit.data.inputs import on_disk, only_within, real
from heliofit.disk import is_full, sync
from heliofit.errors import InputError, refusal
from heliofit.shortage import shortage

_STATIC = Path(__file__).with_name("static")
_WITHOUT_WAITING = ("progress", "cancel")
# A report needs no script, and a file in a run's folder may be anyone's.
_INERT = (
    "sandbox allow-same-origin allow-modals; default-src 'none'; style-src 'unsafe-inline'; img-src data:"
)
# After a 409 the page asks the user to choose between two versions of a file.
_STATUS = {"study-changed-elsewhere": 409, "file-name-taken": 409, "upload-too-large": 413}


class Page:
    def __init__(self, folder: Folder) -> None:
        self.folder, self.lock = folder, threading.Lock()
        self.actions = Actions(folder, Studies(folder), Runs(folder))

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
        ]

    def script(self, request: Request) -> Response:
        """Windows may know .js files as plain text, which a browser will not run."""
        found = [path for path in _STATIC.glob("*.js") if path.stem == request.path_params["name"]]
        return FileResponse(found[0], media_type="text/javascript") if found else Response(status_code=404)

    async def act(self, request: Request) -> Response:
        name, body = request.path_params["action"], bytearray()
        await _receive(request, body.extend, 3 * MOST_TEXT_BYTES)
        try:
            action, keywords = getattr(self.actions, ACTIONS[ACTIONS.index(name)]), json.loads(body)
            inspect.signature(action).bind(**keywords)
        except (ValueError, TypeError):
            raise refusal("request-unknown", "the page asked for something unknown", "Reload it.") from None
        return JSONResponse(
            await run_in_threadpool(self._guarded, partial(action, **keywords), name in _WITHOUT_WAITING)
        )

    def _guarded(self, work: Callable[[], Any], at_once: bool = False) -> Any:
        with nullcontext() if at_once else self.lock, only_within(self.folder.root):
            return work()

    async def upload(self, request: Request) -> Response:
        name = request.query_params.get("name", "")
        self.folder.path(name)
        with self.folder.temporary() as waiting:
            try:
                with waiting.open("xb") as file:
                    await _receive(request, file.write, MOST_UPLOAD_BYTES)
                    await run_in_threadpool(sync, file)
            except OSError:
                with suppress(RuntimeError):  # a browser that is still sending would not read the answer
                    await _receive(request, len, MOST_UPLOAD_BYTES)
                raise
            await run_in_threadpool(
                self._guarded, partial(self.folder.keep, waiting, name, "replace" in request.query_params)
            )
        return JSONResponse({})

    def download(self, request: Request) -> Response:
        name, runs = request.path_params["name"], self.actions.runs
        path = runs.file(name)
        if path.is_dir():
            saved_as = {"Content-Disposition": 'attachment; filename="results.zip"'}
            return Response(runs.zipped(name), media_type="application/zip", headers=saved_as)
        is_shown = path.suffix == ".html" and "download" not in request.query_params
        return FileResponse(
            path,
            filename=None if is_shown else path.name,
            headers={"Content-Security-Policy": _INERT} if is_shown else None,
        )

    def refuse(self, _: Request, error: Exception) -> Response:
        error = shortage(error) or error
        if not isinstance(error, InputError):
            error = refusal(
                "file-unusable",
                "the file cannot be used ({reason})",
                "Check the folder's permissions.",
                reason=getattr(error, "strerror", error),
            )
        return JSONResponse({"error": error_text(error)}, _STATUS.get(error.code, 400))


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
    page.actions.runs.cancel()


def _is_news(record: logging.LogRecord) -> bool:
    """Not so for a request that Ctrl+C or a closed tab cuts short."""
    cut_short = (asyncio.CancelledError, KeyboardInterrupt, ClientDisconnect, ConnectionError)
    has_waited = "graceful shutdown" in str(record.msg)
    return not has_waited and not (record.exc_info and isinstance(record.exc_info[1], cut_short))
