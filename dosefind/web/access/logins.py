"""Open logins, kept on the server so that it can end them; and slowing failed attempts."""

import math
import secrets
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass

from dosefind.record.roles import Actor
from dosefind.storage.users import User, UserStore

IDLE_SECONDS, LONGEST_SECONDS = 60 * 60, 12 * 60 * 60
_FREE_FAILURES = {"name": 3, "peer": 20}
_LONGEST_WAIT, _FORGOTTEN_AFTER, _MOST_TRACKED = 300, 3600, 10_000


@dataclass
class _Login:
    user: User
    began: float
    active: float


class Logins:
    def __init__(self, users: UserStore, clock: Callable[[], float] = time.time) -> None:
        self.users, self._clock = users, clock
        self._open: dict[str, _Login] = {}
        self._failures = OrderedDict[tuple[str, str], tuple[int, float]]()

    def begin(self, user: User) -> str:
        for token in list(self._open):
            self.actor(token)  # drops those that have expired
        token, now = secrets.token_urlsafe(32), self._clock()
        self._open[token] = _Login(user, now, now)
        return token

    def end(self, token: str) -> None:
        self._open.pop(token, None)

    def actor(self, token: str, *, is_activity: bool = False) -> Actor | None:
        """None once the login has expired, or the user has been changed in any way since."""
        login, now = self._open.get(token), self._clock()
        if login is None:
            return None
        expired = now - login.active > IDLE_SECONDS or now - login.began > LONGEST_SECONDS
        if expired or self.users.get(login.user.name) != login.user:
            self.end(token)
            return None
        login.active = now if is_activity else login.active
        return Actor(login.user.name, login.user.role)

    def attempt(self, name: str, peer: str) -> int:
        """The seconds left to wait; or 0, and the attempt counts as failed until `succeeded`."""
        now, keys = self._clock(), self._keys(name, peer)
        past = {key: self._failures.get(key, (0, now)) for key in keys}
        waits = [
            last + min(2 ** min(count - _FREE_FAILURES[kind] + 1, 20), _LONGEST_WAIT) - now
            for (kind, _), (count, last) in past.items()
            if count >= _FREE_FAILURES[kind]
        ]
        if (wait := max(waits, default=0)) > 0:
            return math.ceil(wait)
        for key, (count, last) in past.items():
            self._failures[key] = (1 if now - last > _FORGOTTEN_AFTER else count + 1, now)
            self._failures.move_to_end(key)
        while len(self._failures) > _MOST_TRACKED:
            self._failures.popitem(last=False)
        return 0

    def succeeded(self, name: str, peer: str) -> None:
        by_name, by_peer = self._keys(name, peer)
        self._failures.pop(by_name, None)
        count, last = self._failures.get(by_peer, (1, 0))
        self._failures[by_peer] = (count - 1, last)

    @staticmethod
    def _keys(name: str, peer: str) -> tuple[tuple[str, str], tuple[str, str]]:
        return ("name", name.strip().casefold()[:100]), ("peer", peer)
