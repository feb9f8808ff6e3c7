"""Each trial in a line: its state, its course and its next action."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import partial
from html import escape
from typing import NamedTuple, cast

from shiny import ui
from shiny.types import SilentOperationInProgressException

from dosefind.conduct.answer import Decision
from dosefind.errors import InputError
from dosefind.interruption import stop_if_unwanted
from dosefind.patients.follow_up import today
from dosefind.record.roles import Actor, Role
from dosefind.record.trial_record import TrialRecord
from dosefind.reports.overview import patient_lines
from dosefind.reports.status import (
    Counts,
    NextAction,
    counts_of,
    day_in_words,
    planned_patients,
    status_of,
)
from dosefind.storage.members import Thing
from dosefind.storage.trials import StoredTrial
from dosefind.web.conduct.banner import DRAWER_OF_ACTION, PANEL_OF_ACTION
from dosefind.web.state.place import Place
from dosefind.web.state.server import ServerState
from dosefind.web.state.visit import Visit
from dosefind.web.widgets.background import in_thread
from dosefind.web.widgets.signs import icon, meter, move_badge
from dosefind.wording import counted

MOST_RECENT = 25
_URGENCY = (NextAction.REVIEW, NextAction.CLOSE, NextAction.DECIDE)


class TrialLine(NamedTuple):
    id: int
    name: str
    move: Decision
    headline: str
    note: str
    changed_on: date
    design: str = ""
    counts: Counts | None = None
    planned: int = 0
    course: str = ""
    action: NextAction | None = None

    @property
    def word(self) -> str:
        first = self.headline.split()[0].strip(":")
        return self.move.capitalize() if first == "The" else first

    @property
    def needs_attention(self) -> bool:
        return self.move is Decision.SUSPEND or self.action in _URGENCY

    @property
    def urgency(self) -> tuple[bool, bool, bool]:
        """Least first: a suspension, then the committee's turn, and closed trials last."""
        return (
            self.move is not Decision.SUSPEND,
            self.action not in _URGENCY,
            self.action is NextAction.READ_REPORT,
        )


def when_in_words(day: date) -> str:
    return "today" if day == today() else day_in_words(day)


def _course(record: TrialRecord) -> str:
    """A small picture of each patient's dose, in order."""
    lines, doses = patient_lines(record), record.design.dose_count
    across = min(7, 204 / max(len(lines), 1))

    def height(dose: int) -> float:
        return round(42 - 36 * (dose - 1) / max(doses - 1, 1), 1)

    marks = [f'<path class="rung" d="M0 {height(dose)}h216"/>' for dose in range(1, doses + 1)]
    for at, line in enumerate(lines):
        x, y = round(6 + at * across, 1), height(line.patient.dose)
        if line.died:
            marks.append(f'<path class="death" d="M{x} {y}m-3.5-3.5l7 7m0-7l-7 7"/>')
        elif line.dlt:
            marks.append(f'<path class="dlt" d="M{x} {y}m0-4.5l4.5 4.5-4.5 4.5-4.5-4.5z"/>')
        else:
            kind = "pending" if line.is_pending else ""
            marks.append(f'<circle class="{kind}" cx="{x}" cy="{y}" r="2.6"/>')
    return f'<svg class="course" viewBox="0 0 216 48" aria-hidden="true">{"".join(marks)}</svg>'


def _line(trial: int, stored: StoredTrial) -> TrialLine:
    changed_on = today()
    with suppress(IndexError, ValueError):  # a damaged trial may have no entry, or no date in it
        changed_on = date.fromisoformat(stored.entries[-1].at[:10])
    try:
        if stored.fault:
            raise InputError(f"It fails its check: {stored.fault}.")
        record = TrialRecord(stored.events)
        status = status_of(record)
    except InputError as error:
        return TrialLine(trial, stored.name, Decision.SUSPEND, "Damaged", str(error), changed_on)
    note = status.decided or status.detail
    if (
        status.action is NextAction.DECIDE
        and record.recommendation.next_dose
        and not status.decided
        and status.move is not Decision.WAIT
    ):
        note = "Recommended; the committee has not decided"
    return TrialLine(
        trial,
        stored.name,
        status.move,
        status.headline,
        note,
        changed_on,
        record.design.name,
        counts_of(record),
        planned_patients(record),
        _course(record),
        status.action,
    )


class Listing(NamedTuple):
    lines: list[TrialLine]
    """The recent trials, and any older one that needs attention, the most urgent first."""
    is_whole: bool
    """False while the older trials are still being worked out."""


def _current_line(shared: ServerState, trial: int, head: tuple[str, str], check: bool) -> TrialLine:
    """Worked out once for each change. With `check`, damage done since then is found too."""
    version = head, today()
    made_from, line = shared.summaries.get(trial, (None, None))
    if made_from != version or (check and not shared.trials.is_sound(trial)):
        stored = shared.trials.glance_at(trial)
        line = _line(trial, stored)
        # A damaged trial is looked at afresh each time, as a restore can mend it.
        shared.summaries[trial] = None if stored.fault else version, line
    return cast(TrialLine, line)


def _trials_by_age(visit: Visit, which: slice, *, check: bool) -> Callable[[], list[TrialLine]]:
    """Some of the user's trials, counted from the one that changed last, in a thread."""
    shared = visit.shared

    def lines(heads: dict[int, tuple[str, str]]) -> list[TrialLine]:
        found = []
        for trial in [trial for trial in shared.trials.last_changed() if trial in heads][which]:
            stop_if_unwanted()
            with shared.working_on(heads[trial][0]):
                found.append(_current_line(shared, trial, heads[trial], check))
        return sorted(found, key=lambda line: line.urgency)

    def prepare() -> Callable[[], list[TrialLine]]:
        for trial in (mine := visit.trials()):
            shared.follow(trial)
        heads = shared.trials.heads()
        return partial(lines, {trial: heads[trial] for trial in mine if trial in heads})

    return in_thread(prepare)


def latest_trials(visit: Visit, most: int) -> Callable[[], list[TrialLine]]:
    return _trials_by_age(visit, slice(most), check=True)


def listed_trials(visit: Visit) -> Callable[[], Listing]:
    """The recent trials do not wait for the older ones, of which there can be hundreds."""
    recent = latest_trials(visit, MOST_RECENT)
    older = _trials_by_age(visit, slice(MOST_RECENT, None), check=False)

    def listing() -> Listing:
        lines, is_whole = recent(), True
        if len(visit.trials()) > MOST_RECENT:
            try:
                lines = lines + [line for line in older() if line.needs_attention]
            except SilentOperationInProgressException:
                is_whole = False
        return Listing(sorted(lines, key=lambda line: line.urgency), is_whole)

    return listing


def _action(line: TrialLine, actor: Actor, is_first: bool) -> str:
    place, text = Place(trial=line.id), "Open"
    address = place.address("conduct")
    if line.action and actor.may(line.action.needs):
        text, address = line.action.value, place.address("conduct", PANEL_OF_ACTION[line.action])
        if line.action in DRAWER_OF_ACTION:
            address += f"#{DRAWER_OF_ACTION[line.action]}"
    style = "btn-primary" if is_first and line.action in _URGENCY else "btn-outline-secondary"
    return f'<a class="btn {style}" href="{escape(address)}">{text}{icon("next")}</a>'


def _row(line: TrialLine, actor: Actor, is_first: bool) -> str:
    enrolled = dlts = ""
    if counts := line.counts:
        enrolled = (
            f"<b>{counts.enrolled}</b> <small>of {line.planned}</small><br>"
            f"{meter(counts.enrolled / line.planned)}"
        )
        dlts = f"<b>{counts.dlts}</b>"
        if counts.deaths:
            dlts += f'<small class="deaths">{counted(counts.deaths, "death")}</small>'
    waits_for = line.action.needs if line.action and line.action.needs is not Role.VIEWER else "–"
    about = " · ".join(filter(None, [line.design, f"updated {when_in_words(line.changed_on)}"]))
    cells = [
        f'{move_badge(line.move, line.headline)}<small class="why">{escape(line.note)}</small>',
        line.course,
        enrolled,
        dlts,
        f"<small>{waits_for}</small>",
        _action(line, actor, is_first),
    ]
    return (
        f'<tr><th scope="row"><a href="{escape(Place(trial=line.id).address("conduct"))}">'
        f"{escape(line.name)}</a><small>{escape(about)}</small></th>"
        f"{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
    )


def trials_table(lines: list[TrialLine], visit: Visit) -> ui.HTML:
    course = (
        'Dose of each patient <span class="key"><span class="diamond"></span> DLT × Death</span>'
    )
    headings = ("Trial", "Status", course, "Enrolled", "DLTs", "Waiting for", "Next action")
    head = "".join(f'<th scope="col">{heading}</th>' for heading in headings)
    body = "".join(
        _row(line, visit.actor_in(Thing("trial", line.id)), line is lines[0]) for line in lines
    )
    return ui.HTML(
        f'<table class="trials"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
    )


def trials_in_words(lines: list[TrialLine]) -> str:
    suspended = sum(line.move is Decision.SUSPEND for line in lines)
    to_decide = sum(line.move is not Decision.SUSPEND and line.action in _URGENCY for line in lines)
    parts = []
    if suspended:
        parts.append(f"{suspended} suspended")
    if to_decide:
        parts.append(f"{to_decide} waiting for a decision")
    return ", and ".join(parts)
