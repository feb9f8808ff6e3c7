"""What a trial is waiting for, in words."""

from datetime import date, timedelta
from math import ceil

from dosefind.conduct.replay import Replay
from dosefind.numeric import TOLERANCE
from dosefind.patients.follow_up import window_in_days
from dosefind.patients.patient import Patient, Status, name_patients
from dosefind.wording import counted, in_sentence, listed


def unlisted_toxicities(replay: Replay) -> list[str]:
    """A clause for each patient with a serious, unlisted toxicity that has had no review."""
    return [
        f"patient {code} had severe or dose-limiting {listed(map(in_sentence, names))}"
        for code, assessment in replay.assessments.items()
        if (names := assessment.unreviewed_unlisted)
    ]


def what_is_awaited(replay: Replay, patients: list[Patient]) -> str:
    """Patients who lack the same thing are named together."""
    lacking: dict[tuple[str, str], list[Patient]] = {}
    for patient in patients:
        lacking.setdefault(_missing(replay, patient), []).append(patient)
    plurals = {"is": "are", "has": "have"}
    return "; ".join(
        f"{name_patients(group)} {verb if len(group) == 1 else plurals[verb]} {what}"
        for (verb, what), group in lacking.items()
    )


def _missing(replay: Replay, patient: Patient) -> tuple[str, str]:
    assessment, design = replay.assessments[patient.id], replay.design
    is_pending = patient.status is Status.PENDING
    if design.treats_on_arrival and assessment.elapsed is None:
        if assessment.dlt:
            return "has", "no time for their DLT"
        if is_pending:
            return "is", "pending, with no follow-up time or start date"
    if is_pending and assessment.dlt:
        return "is", "pending after a DLT, until their grades are confirmed as final"
    if assessment.in_follow_up or (is_pending and not assessment.elapsed):
        return "is", "still in follow-up"
    if is_pending:
        return "is", "past the window, and their outcome is now due to be confirmed as final"
    grades = zip(design.toxicity_names, assessment.grades, strict=True)
    if names := [in_sentence(name) for name, grade in grades if grade is None]:
        return "has", f"no grade for {listed(names, 'or')}"
    if patient.events:
        return "has", "an event with no grade"
    return "has", "no DLT outcome" if assessment.dlt is None else "no grade"


def _last_to_wait_for(replay: Replay) -> Patient:
    """In a pause: the patient with whose window enough at the current dose are resolved."""
    here = [patient for patient in replay.unresolved if patient.dose - 1 == replay.current]
    here.sort(key=lambda patient: replay.assessments[patient.id].elapsed or 0, reverse=True)
    resolved = int(replay.trial.patients[0, replay.current])
    return here[: replay.design.resolved_to_escalate - resolved][-1]


def pause_ends_on(replay: Replay) -> date | None:
    """The day on which enough windows will have ended, if the patients have start dates."""
    start, days = _last_to_wait_for(replay).start_date, window_in_days(replay.design)
    return start + timedelta(ceil(days - TOLERANCE)) if start and days else None


def pause_in_words(replay: Replay) -> str:
    design, last = replay.design, _last_to_wait_for(replay)
    left = (design.window or 0) * (1 - (replay.assessments[last.id].elapsed or 0))
    unit = design.time_unit.replace("s of", " of").rstrip("s") if left == 1 else design.time_unit
    when = f"on {day}" if (day := pause_ends_on(replay)) else f"in {left:.3g} {unit}"
    return (
        f"Wait: enrolment is paused. The design would escalate from "
        f"{design.dose_labels[replay.current]}, but that needs "
        f"{counted(design.resolved_to_escalate, 'patient')} there with a DLT or full follow-up, "
        f"and it has {replay.trial.patients[0, replay.current]}. Enrolment can resume {when}, when "
        f"patient {last.id}'s window ends, or sooner if a DLT changes the answer."
    )
