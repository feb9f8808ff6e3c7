"""The login page, which also makes the first administrator. Its links are relative, for proxies."""

import asyncio
import secrets
import sys
from html import escape
from urllib.parse import parse_qsl

from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from dosefind.errors import InputError
from dosefind.record.roles import Actor, Role
from dosefind.storage.users import SHORTEST_PASSWORD, User
from dosefind.web.access.logins import Logins

COOKIE = "dosefind_login"
_PAGE = """<!doctype html><html lang="en"><meta charset="utf-8"><title>Log in to dosefind</title>
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<style>
body {{ background: #f4f6f8; color: #1c2733; font: 16px/1.4 system-ui, sans-serif; }}
main {{ max-width: 22rem; margin: 8vh auto; padding: 1rem 2rem 2rem; border: 1px solid #d5dce3;
  border-radius: 8px; background: #fff; }}
h1 {{ color: #0b4f7c; }} label {{ display: block; margin-bottom: 1rem; }}
input, button {{ box-sizing: border-box; width: 100%; padding: 0.5rem; font: inherit;
  border: 1px solid #6b7a89; border-radius: 5px; }}
button {{ background: #0b4f7c; color: #fff; }} [role=alert] {{ color: #9b1c1c; font-weight: 600; }}
</style><main><h1>dosefind</h1>{intro}<p role="alert">{problem}</p>
<form method="post" action="login">{fields}<button>{action}</button></form></main></html>"""


def _field(label: str, name: str, value: str = "", kind: str = "text", fills: str = "off") -> str:
    return (
        f'<label>{label} <input name="{name}" type="{kind}" value="{escape(value)}" '
        f'autocomplete="{fills}" required></label>'
    )


class LoginPage:
    def __init__(self, logins: Logins) -> None:
        self._logins, self._users, self._code = logins, logins.users, ""
        self._hashing = asyncio.Semaphore(2)  # each hash takes 64 MB
        self._needs_first_user()

    def _needs_first_user(self) -> bool:
        if self._users.all():
            self._code = ""
        elif not self._code:
            self._code = "-".join(secrets.token_hex(2) for _ in range(4))
            print(
                f"One-time code for the first administrator: {self._code}",
                file=sys.stderr,
                flush=True,
            )
        return bool(self._code)

    async def respond(self, request: Request) -> Response:
        if request.method != "POST":
            return self._page({})
        form = dict(parse_qsl((await request.body())[:4000].decode("ascii", "replace")))
        name, peer = form.get("name", ""), request.client.host if request.client else ""
        if wait := self._logins.attempt("" if self._code else name, peer):
            return self._page(form, f"Too many attempts. Try again in {wait} seconds.", 429)
        try:
            async with self._hashing:
                user = await asyncio.to_thread(self._user_for, form)
        except InputError as error:
            return self._page(form, str(error), 401)
        self._logins.succeeded(name, peer)
        self._logins.end(request.cookies.get(COOKIE, ""))
        return _redirect(request, "./", self._logins.begin(user))

    def log_out(self, request: Request) -> Response:
        self._logins.end(request.cookies.get(COOKIE, ""))
        response = _redirect(request, "login", "")
        response.headers["clear-site-data"] = '"storage"'  # half-typed patients too
        return response

    def _user_for(self, form: dict[str, str]) -> User:
        name, password = form.get("name", ""), form.get("password", "")
        if self._needs_first_user():
            if not secrets.compare_digest(
                form.get("code", "").strip().encode(), self._code.encode()
            ):
                raise InputError("That is not the code in the server's log.")
            self._users.add(
                Actor("one-time code", Role.ADMINISTRATOR),
                name,
                Role.ADMINISTRATOR,
                password,
                only_if_first=True,
            )
            self._code = ""
        if not (user := self._users.verified(name, password)):
            raise InputError("The user name or the password is wrong.")
        return user

    def _page(self, form: dict[str, str], problem: str = "", status: int = 200) -> Response:
        name = _field("User name", "name", form.get("name", ""), fills="username")
        if self._needs_first_user():
            intro = "<p>Make the first administrator. The one-time code is in the server's log.</p>"
            new = f"New password, of {SHORTEST_PASSWORD} characters or more"
            fields = _field("One-time code", "code", form.get("code", "")) + name
            fields, action = (
                fields + _field(new, "password", "", "password", "new-password"),
                "Create and log in",
            )
        else:
            intro, action = "", "Log in"
            fields = name + _field("Password", "password", "", "password", "current-password")
        return HTMLResponse(
            _PAGE.format(intro=intro, problem=escape(problem), fields=fields, action=action), status
        )


def _redirect(request: Request, to: str, token: str) -> Response:
    """The cookie has no path, so the browser keeps it to the path that the app is under."""
    response = RedirectResponse(to, 303)
    secure = request.url.scheme == "https" or request.headers.get("origin", "").startswith("https:")
    response.set_cookie(
        COOKIE, token, max_age=None if token else 0, path=None, secure=secure, httponly=True
    )
    return response
