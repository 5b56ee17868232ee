"""Let in only the person who has the printed address, from a page of this server."""

import re
import secrets

from starlette.datastructures import Headers, MutableHeaders, QueryParams
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MOST_BYTES = 64 * 1024
# Any port, since that of an SSH tunnel's near end may be another.
_THIS_MACHINE = re.compile(r"(localhost|127\.0\.0\.1|\[::1\])(:\d{1,5})?")


class Guard:
    """The token is in no cookie, which a browser would also send to every other server on this machine."""

    def __init__(self, app: ASGIApp, token: str, nonce: str) -> None:
        self._app, self._token = app, token.encode()
        self._headers = {
            "Content-Security-Policy": f"default-src 'self'; script-src 'self' 'nonce-{nonce}'; img-src 'self' data:; "
            "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
            "Referrer-Policy": "same-origin",
            "X-Content-Type-Options": "nosniff",
            "Cache-Control": "no-store",
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(self._headers)
            await send(message)

        refusal = self._refusal(scope)
        app = JSONResponse({"error": refusal[1]}, refusal[0]) if refusal else self._app
        await app(scope, receive, with_headers)

    def _refusal(self, scope: Scope) -> tuple[int, str] | None:
        headers = Headers(scope=scope)
        host, length = headers.get("host", ""), headers.get("content-length", "")
        if not _THIS_MACHINE.fullmatch(host) or headers.get("origin", f"http://{host}") != f"http://{host}":
            return 403, "Only this server's own page, at localhost or 127.0.0.1, is answered."
        token = headers.get("authorization", "").removeprefix("Bearer ") or QueryParams(scope["query_string"]).get(
            "token", ""
        )
        if not secrets.compare_digest(token.encode(), self._token):
            return 401, "Open the address that `quakemill review` printed, with its token. Each start has a new one."
        if "transfer-encoding" in headers or int(length or 0) > MOST_BYTES:
            return 413, f"A request must state its length, which is at most {MOST_BYTES} bytes."
        return None
