"""Who may do what. Each role can do all that the ones before it can."""

from enum import StrEnum
from typing import NamedTuple

from dosefind.errors import InputError


class Role(StrEnum):
    VIEWER = "viewer"
    DATA_ENTRY = "data entry"
    COMMITTEE = "committee"
    ADMINISTRATOR = "administrator"


class Actor(NamedTuple):
    name: str
    role: Role

    def may(self, needed: Role) -> bool:
        return list(Role).index(self.role) >= list(Role).index(needed)

    def require(self, needed: Role) -> None:
        if not self.may(needed):
            raise InputError(
                f"This needs the {needed} role, and yours is {self.role}. Nothing was saved."
            )
