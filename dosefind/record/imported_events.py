"""A stored patient's events, once a file has given them again.

The file decides the grades. What it does not speak of, such as a clinician's judgement that an
event was a DLT, stays while the event does.
"""

from collections.abc import Collection, Sequence

from dosefind.patients.patient import AdverseEvent, of_type, worst_so_far

Events = Sequence[AdverseEvent]


def after_worst_grades(recorded: Events, given: Events) -> list[AdverseEvent]:
    """From a wide file. A type has its worst grade, then an unknown one if a form left it open."""
    events = list(recorded)
    for toxicity in dict.fromkeys(event.toxicity for event in given):
        was, now = of_type(recorded, toxicity), of_type(given, toxicity)
        if not _agree(was, now):
            others = [event for event in events if event not in was]
            events = [*others, _with_marks_of(was, now[0]), *now[1:]]
    return events


def after_a_listing(recorded: Events, given: Events, fields: Collection[str]) -> list[AdverseEvent]:
    """From a file with a row for each event. `fields` are those that it speaks of."""
    unmatched, repeats = list(recorded), dict[int, AdverseEvent]()
    for at, event in enumerate(given):
        alike = (was for was in of_type(unmatched, event.toxicity) if was.grade == event.grade)
        if was := next(alike, None):
            unmatched.remove(was)
            repeats[at] = was

    events = []
    for at, event in enumerate(given):
        if was := repeats.get(at):
            merged = event.replace(
                dlt=was.dlt,
                weight=event.weight if "event_weight" in fields else was.weight,
                attribution=event.attribution or was.attribution,
                serious=was.serious if event.serious is None else event.serious,
            )
        else:
            merged = _with_marks_of(of_type(unmatched, event.toxicity), event)
        events.append(merged.replace(dlt=event.dlt) if "event_dlt" in fields else merged)
    return events


def _has_unknown(events: Events) -> bool:
    return any(event.grade is None for event in events)


def _agree(recorded: Events, given: Events) -> bool:
    """A blank agrees with any record whose worst grade is not yet known."""
    same_worst = worst_so_far(given) in (None, worst_so_far(recorded))
    return same_worst and _has_unknown(given) == _has_unknown(recorded)


def _with_marks_of(replaced: Events, event: AdverseEvent) -> AdverseEvent:
    """A DLT or a serious event is still one when its grade has risen, or has become known.

    A grade that falls is a correction, and is judged afresh. So is one that rises from "no DLT".
    """
    if event.grade == 0:
        return event
    no_worse = [was for was in replaced if event.grade is None or (was.grade or 0) <= event.grade]
    if any(was.dlt for was in no_worse):
        event = event.replace(dlt=True)
    if event.serious is None and any(was.serious for was in no_worse):
        event = event.replace(serious=True)
    return event
