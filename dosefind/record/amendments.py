"""A trial's design: starting with it, and amending it. Nothing here stores anything."""

from itertools import pairwise
from typing import Any

from dosefind.designs.base import Design, Endpoint
from dosefind.designs.changes import value_in_words
from dosefind.designs.registry import design_to_dict
from dosefind.errors import InputError
from dosefind.patients.assessment import assess
from dosefind.patients.follow_up import window_in_days
from dosefind.record.entries import check_events_are_named, check_open, reasoned
from dosefind.record.ladder import new_levels
from dosefind.record.roles import Role
from dosefind.record.trial_record import Change, TrialRecord
from dosefind.validated import Model, Name
from dosefind.wording import listed

DEFAULT_CTCAE_VERSION = "5.0"


class _Grading(Model):
    ctcae_version: Name


def checked_ctcae_version(version: str) -> str:
    return _Grading.parse({"ctcae_version": version}).ctcae_version


def _settings(design: Design, ctcae_version: str) -> dict[str, Any]:
    if design.window and not design.window_unit:
        raise InputError(
            "Unit of time: a real trial with a window needs one. Set it under Decision table."
        )
    version = checked_ctcae_version(ctcae_version)
    return {"design": design_to_dict(design), "ctcae_version": version}


def _check_doses_were_questioned(doubts: list[str], confirmed: bool) -> None:
    if doubts and not confirmed:
        raise InputError(*doubts, "Mend these, or confirm that they are right as listed.")


def creation(
    design: Design, ctcae_version: str = DEFAULT_CTCAE_VERSION, *, doses_confirmed: bool = False
) -> Change:
    _check_doses_were_questioned(design.dose_doubts(), doses_confirmed)
    return Change("created", _settings(design, ctcae_version), Role.COMMITTEE)


def new_doubts(record: TrialRecord, design: Design) -> list[str]:
    old = record.design
    doubts = [doubt for doubt in design.dose_doubts() if doubt not in old.dose_doubts()]
    return doubts + _lists_left_behind(old, design)


def _lists_left_behind(old: Design, new: Design) -> list[str]:
    """With one dose added and one dropped, a list for the old doses still has the right length."""
    moved = [(was, now) for was, now in new_levels(old, new).items() if was != now]
    if not moved:
        return []
    was, now = moved[0]
    return [
        f"Is “{type(new).model_fields[name].title}” still right? The doses have moved to other "
        f"levels, but this list has not, so {new.dose_labels[now - 1]} would have "
        f"{value_in_words(values[now - 1])} in place of {value_in_words(values[was - 1])}. "
        "It is set under Decision table."
        for name in new.settings_tied_to("each dose")
        if (values := getattr(new, name)) and values == getattr(old, name, None)
    ]


def final_on_a_shorter_window(record: TrialRecord, design: Design) -> list[str]:
    """The patients whose outcome would stay final, though it was entered for a shorter window."""
    was, now = window_in_days(record.design), window_in_days(design)
    if record.is_closed or not (was and now and now > was):
        return []
    later = record.if_saved("design_amended", {"design": design_to_dict(design)})
    assessed = {p.id: assess(design, p, later.as_of) for p in later.patients if p.counts}
    # A DLT is all that a design on DLTs needs, but a grade can still worsen.
    needs_only_dlts = design.endpoint is Endpoint.DLT
    return [code for code, a in assessed.items() if a.known and not (a.dlt and needs_only_dlts)]


def as_amended(record: TrialRecord, design: Design) -> Design:
    """The design that the trial would take: a change of doses moves nothing that is tied to one."""
    old, levels = record.design, new_levels(record.design, design)
    limits = (record.held_exclusion, record.excluded_by_committee, record.cap)
    in_use = sorted({patient.dose for patient in record.patients} | set(filter(None, limits)))
    if lost := [old.dose_labels[level - 1] for level in in_use if level not in levels]:
        raise InputError(
            f"Doses: {listed(lost)} must stay in the list, as the trial has given or ruled on "
            f"{'it' if len(lost) == 1 else 'them'}. Doses can be added below, between or above."
        )
    for lower, higher in pairwise(in_use):
        if levels[lower] >= levels[higher]:
            below, above = old.dose_labels[lower - 1], old.dose_labels[higher - 1]
            raise InputError(f"Doses: {below} must stay below {above}.")
    if not record.patients or design.dose_labels == old.dose_labels:
        return design
    return design.replace(**design.carried_over(old, levels))


def amendment(
    record: TrialRecord,
    design: Design,
    ctcae_version: str,
    reason: str,
    *,
    doses_confirmed: bool = False,
) -> Change:
    """The design locks at the first patient: from then on a change needs its reason."""
    check_open(record)
    old, design = record.design, as_amended(record, design)
    settings = _settings(design, ctcae_version)
    if (design, settings["ctcae_version"]) == (old, record.ctcae_version):
        raise InputError("The design is the same as the trial's, so there is nothing to amend.")
    _check_doses_were_questioned(new_doubts(record, design), doses_confirmed)
    if len(old.toxicities) < 2 and design.toxicity_names != old.toxicity_names:
        check_events_are_named(record.patients)
    has_follow_up = any(patient.followup is not None for patient in record.patients)
    if old.window_unit != design.window_unit and has_follow_up:
        raise InputError("Unit of time: follow-up has been recorded in the present unit.")

    # What the old design excluded stays out until the committee reopens it.
    held, levels = record.held_exclusion, new_levels(old, design)
    payload = settings | {"excluded_from": levels.get(held or 0)}
    return Change(
        "design_amended", payload | reasoned(reason, needed=bool(record.patients)), Role.COMMITTEE
    )
