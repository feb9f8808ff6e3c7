"""With no logins, only this computer's own pages may reach the app."""

from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from dosefind.files.source import MAX_FILE_BYTES

LOOPBACK = ("127.0.0.1", "localhost", "::1")


def refusal(scope: Scope) -> str | None:
    headers = Headers(scope=scope)
    host, length = headers.get("host", ""), headers.get("content-length", "0")
    try:
        local = urlsplit(f"//{host}").hostname in LOOPBACK
    except ValueError:
        local = False
    own_page = headers.get("origin") in (None, f"http://{host}")
    if not (local and own_page and (scope.get("client") or [""])[0] in LOOPBACK):
        return "dosefind serves only the computer that it runs on."
    if "transfer-encoding" in headers or not length.isdecimal() or int(length) > MAX_FILE_BYTES:
        return f"The file is larger than the limit of {MAX_FILE_BYTES // 10**6} MB."
    return None


class LoopbackOnly:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or (why := refusal(scope)) is None:
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await PlainTextResponse(why, 403)(scope, receive, send)
