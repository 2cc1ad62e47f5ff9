"""Who may talk to the page: only its own address, with its token."""

import hmac
from dataclasses import dataclass

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# The token is in the path, not in a cookie: a browser sends cookies to every port of this computer.
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'self'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


@dataclass
class Guard:
    app: ASGIApp
    token: str
    port: int

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "websocket":  # the page has none
            await send({"type": "websocket.close"})
            return

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        forbidden = PlainTextResponse("Open the address that heliofit printed when it started.", 403)
        await (self.app if self._admits(scope) else forbidden)(scope, receive, with_headers)

    def _admits(self, scope: Scope) -> bool:
        headers, hosts = Headers(scope=scope), (f"127.0.0.1:{self.port}", f"localhost:{self.port}")
        token = scope["path"].removeprefix("/").partition("/")[0]
        return (
            hmac.compare_digest(token.encode(errors="replace"), self.token.encode())
            and headers.get("host") in hosts
            and headers.get("origin") in (None, *(f"http://{host}" for host in hosts))
        )
