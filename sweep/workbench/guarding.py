"""Who may speak to the workbench: its own page, on this computer, with the token."""

import secrets
from collections.abc import Mapping

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
TOKEN_HEADER = "x-geosweep-token"

_HEADERS = {
    "cache-control": "no-store",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "x-frame-options": "SAMEORIGIN",
}


class Guard:
    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self.app, self.token = app, token.encode()
        # A browser leaves the usual port out.
        ports = [f":{port}", *[""] * (port == 80)]
        self.hosts = {name + end for name in (HOST, "localhost") for end in ports}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        request = Request(scope)
        refusal = self._refusal(request.headers, request.query_params)
        app = PlainTextResponse(refusal, 403) if refusal else self.app
        await app(scope, receive, send_marked)

    def _refusal(self, headers: Mapping[str, str], query: Mapping[str, str]) -> str:
        # Another site's name may be pointed at this computer.
        if (host := headers.get("host")) not in self.hosts:
            return f"The workbench answers only at {HOST}."
        if headers.get("origin") not in (None, f"http://{host}"):
            return "The workbench takes no requests from other pages."
        token = headers.get(TOKEN_HEADER) or query.get("token") or ""
        if not secrets.compare_digest(token.encode(errors="replace"), self.token):
            return "The token is missing or wrong. Open the address that `geosweep serve` printed."
        return ""
