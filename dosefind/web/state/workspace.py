"""The one draft or trial that all the tabs of a visit show."""

import secrets
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from shiny import Session, reactive

from dosefind.designs.base import Design
from dosefind.designs.registry import design_from_dict, design_to_dict
from dosefind.errors import InputError
from dosefind.examples import example_design
from dosefind.record.roles import Actor, Role
from dosefind.storage.database import Unavailable
from dosefind.storage.drafts import CHANGED_ELSEWHERE
from dosefind.storage.members import EDITOR
from dosefind.storage.trials import StoredTrial
from dosefind.web.state.place import BLANK, EXAMPLE, Place
from dosefind.web.state.server import ServerState
from dosefind.web.state.visit import Visit, calc_of_a_visit

STARTING_NAMES: dict[Any, str] = {EXAMPLE: "Example design", BLANK: "New design"}
LOCKED = "A trial's design is locked. To change it, choose Amend under Design file."
_SECONDS_TO_THE_NEXT_TRY = 3  # at a store that is locked


def starting_items(design: Design) -> dict[str, Any]:
    return {"design": design_to_dict(design), "edition": secrets.token_hex(4)}


def _unsaved_items(start: Any) -> dict[str, Any]:
    items = starting_items(example_design()) | {"edition": "first"}
    if start == BLANK:
        why = "The interview under Weights is not finished."
        return items | {"blank": True, "unfinished": {"interview": why}}
    return items


class Workspace(Visit):
    def __init__(
        self,
        session: Session,
        shared: ServerState,
        actor: Callable[[], Actor | None],
        tab_memory: dict[str, Any],
        place: Place,
    ) -> None:
        self.place, self.is_locked, self._rechecks = (
            place,
            place.trial is not None,
            reactive.Value(0),
        )

        @calc_of_a_visit
        def stored_trial() -> StoredTrial:
            assert place.trial is not None
            self._rechecks()
            shared.follow(place.trial)
            try:
                return shared.trials.load(place.trial)
            except Unavailable:
                reactive.invalidate_later(_SECONDS_TO_THE_NEXT_TRY)
                raise

        self.stored_trial, self._role = stored_trial, reactive.Value(EDITOR)
        super().__init__(session, shared, actor, tab_memory)
        self._check_it_may_go_on()
        self._draft = place.draft if isinstance(place.draft, int) else None
        if place.trial is not None:
            self._draft = shared.drafts.of_trial(place.trial)
        self._items, self._revision = {} if self.is_locked else _unsaved_items(place.draft), ""
        if self._draft is not None:
            self._items, self._revision = shared.drafts.load(self._draft)
        self._is_over = False
        self._unsaved, self._changes = set[str](), reactive.Value(0)
        self._unfinished = reactive.Value[dict[str, str]](self.recall("unfinished") or {})
        self._design = reactive.Value(self._stored_design())
        self.edition = reactive.Value[str](self.recall("edition") or "first")
        """Changes when the design is replaced as a whole, so that its forms start afresh."""
        self.not_kept = reactive.Value[str | None](None)
        """Why changes on this page are not being kept, if they are not."""
        self.undo = reactive.Value[tuple[int, str] | None](tab_memory.pop("undo", None))
        """The version before the last change that discarded work, and that change in words."""
        reactive.effect(priority=1)(self._follow)
        reactive.effect(priority=-1)(self._keep_changes)

    def _check_it_may_go_on(self) -> None:
        super()._check_it_may_go_on()
        self.shared.memberships()  # also for a draft that is stored later in this visit
        if thing := self.place.thing:
            self._role.set(self.actor_in(thing).role)
            if thing.kind == "draft" and thing.id not in self.shared.every_draft():
                raise InputError("That draft is not on this server.")
        if (trial := self.place.trial) is not None:
            if trial not in self.shared.every_trial():
                raise InputError("That trial is not on this server.")
            self.stored_trial().checked()

    def check_the_trial_again(self) -> None:
        """For a report or a save: it may have been altered since the page last read it."""
        if (
            self.place.trial is not None
            and (stored := self.shared.trials.load(self.place.trial)).fault
        ):
            with reactive.isolate():
                self._rechecks.set(self._rechecks() + 1)
            stored.checked()

    @property
    def actor(self) -> Actor:
        """With their role here. A draft that is not yet stored is theirs to edit."""
        return self.account._replace(role=self._role())

    # The design

    def name(self) -> str:
        if self.place.trial is not None:
            return self.shared.every_trial().get(self.place.trial, "")
        draft = self.shared.every_draft().get(self._draft or 0)
        return draft.name if draft else STARTING_NAMES.get(self.place.draft, "")

    def design(self) -> Design:
        return self._design()

    def design_for_form(self) -> Design:
        """The design, for a form that must not redraw under the typing that changes it."""
        self.edition()
        with reactive.isolate():
            return self._design()

    def ready_design(self) -> Design:
        """The design, to save, print, simulate or start: never one that is being replaced."""
        self.check_the_trial_again()
        if self.not_kept() == CHANGED_ELSEWHERE:
            raise InputError(CHANGED_ELSEWHERE)
        if unfinished := self.unfinished():
            raise InputError("This design is not ready.", *unfinished)
        return self._design()

    def edit(self, design: Design) -> None:
        """A change that a form has made, and already shows."""
        if self.is_locked:
            raise InputError(LOCKED)
        self._design.set(design)
        self.remember("design", design_to_dict(design))

    def load(self, design: Design) -> None:
        self.edit(design)
        self.edition.set(edition := secrets.token_hex(4))
        self.remember("edition", edition)

    def unfinished(self) -> list[str]:
        return list(self._unfinished().values())

    def mark_unfinished(self, source: str, why: str | None) -> None:
        """With no `why`, this source is finished."""
        before = self.recall("unfinished") or {}
        after = {key: text for key, text in (before | {source: why}).items() if text}
        if after != before and not self.is_locked:
            self._unfinished.set(after)
            self.remember("unfinished", after)

    # What is kept on the server

    def recall(self, key: str) -> Any:
        return self._items.get(key)

    def remember(self, key: str, value: Any) -> None:
        """Keep a JSON value with the draft or trial."""
        # A list that its owner has changed in place would compare as equal to itself.
        is_same_object = isinstance(value, list | dict) and value is self._items.get(key)
        # A colleague may have changed what a trial keeps since this page read it.
        may_be_out_of_date = self.is_locked
        if is_same_object or may_be_out_of_date or value != self._items.get(key):
            self._items[key] = value
            self._unsaved.add(key)
            with reactive.isolate():
                self._changes.set(self._changes() + 1)

    def undoable(self, change: str) -> None:
        """To be called before a change that discards work, such as "Removed Nausea"."""
        if self._may_store():
            self.undo.set(
                (self.shared.drafts.keep_version(self.stored(), self.account, change), change)
            )

    def stored(self) -> int:
        """The draft's id, once all that the page holds is in the store."""
        drafts, who = self.shared.drafts, self.account
        if self._draft is None and self.place.trial is not None:
            self._draft = drafts.of_trial(self.place.trial)
        changed = {key: self._items[key] for key in self._unsaved}
        if self._draft is None:
            name = STARTING_NAMES.get(self.place.draft, "A trial's studies")
            items = changed if self.is_locked else self._items
            self._draft, self._revision = drafts.create(name, who, items, trial=self.place.trial)
        elif changed:
            after = None if self.is_locked else self._revision
            self._revision = drafts.save(self._draft, who, changed, after=after)
        self._unsaved.clear()
        if not self.is_locked:
            self.place = Place(draft=self._draft)
            self.tell("stored", {"place": self.place.query, "revision": self._revision})
            self.shared.refresh()
        return self._draft

    @property
    def stored_draft(self) -> int | None:
        return self._draft

    def start_again(self, undo: tuple[int, str] | None = None) -> None:
        """After the stored draft has been replaced: the page loads anew, with nothing typed."""
        self._is_over = True
        self.tell("again", {"undo": undo})

    def copy_of_items(self) -> dict[str, Any]:
        with reactive.isolate():
            return self._items | {"design": design_to_dict(self._design())}

    def _may_store(self) -> bool:
        """A viewer can simulate a trial, but what the team has kept with it stays as it is."""
        return not self.is_locked or self.actor.may(Role.DATA_ENTRY)

    def _keep_changes(self) -> None:
        self._changes()
        may_pass = False
        with reactive.isolate():
            try:
                if self._unsaved and not self._may_store():
                    self._unsaved.clear()  # or a later change of role would store it
                if self._unsaved and not self._is_over:
                    self.stored()
                    self.not_kept.set(None)
            except InputError as error:
                self.not_kept.set(str(error))
                may_pass = isinstance(error, Unavailable)
        if may_pass:
            reactive.invalidate_later(_SECONDS_TO_THE_NEXT_TRY)

    def _stored_design(self) -> Design:
        if self.place.trial is None:
            return design_from_dict(self._items["design"])
        return self.shared.record_of(self.stored_trial(), None, None).design

    def _follow(self) -> None:
        """A trial can be amended, and a draft changed, from another page."""
        if self.place.trial is None:
            draft = self.shared.every_draft().get(self._draft or 0)
            if (
                self._draft
                and not self._is_over
                and (not draft or draft.revision != self._revision)
            ):
                self.not_kept.set(CHANGED_ELSEWHERE)
            return
        with suppress(InputError):  # the page is being ended, or the store is locked
            design = self._stored_design()
            with reactive.isolate():
                if design != self._design():
                    self._design.set(design)
                    self.edition.set(secrets.token_hex(4))
