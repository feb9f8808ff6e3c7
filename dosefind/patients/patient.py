"""A patient of a real trial, as recorded. Nothing here is derived, and None is unknown."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from enum import StrEnum
from typing import Self

from pydantic import Field, model_validator

from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.limits import MAX_DOSES, MAX_EVENTS_PER_PATIENT, MAX_PATIENTS
from dosefind.toxicity.types import name_key
from dosefind.validated import Fraction, Model, Name, Note, Number, Whole
from dosefind.wording import counted, listed

FATAL_GRADE = 5


class Status(StrEnum):
    EVALUABLE = "evaluable"
    PENDING = "pending"
    NOT_EVALUABLE = "not evaluable"
    VOID = "void"  # an entry made in error


class Attribution(StrEnum):
    """How likely it is that the drug caused an event."""

    UNRELATED = "unrelated"
    UNLIKELY = "unlikely"
    POSSIBLE = "possible"
    PROBABLE = "probable"
    DEFINITE = "definite"
    RELATED = "related"  # where a trial records only related or not


class AdverseEvent(Model):
    """One event, or the worst of its type. Grade 0 records that the type was absent."""

    toxicity: Name | None = None
    """The type's name, listed in the design or not. None where the design has at most one."""
    grade: Whole | None = Field(default=None, ge=0, le=FATAL_GRADE)
    dlt: bool | None = None
    weight: Fraction | None = None
    """How much the event counts in the toxicity score; 1 if it is not given."""
    attribution: Attribution | None = None
    serious: bool | None = None
    """These two are for the committee to read. Neither changes how the event counts."""


def of_type(events: Iterable[AdverseEvent], toxicity: str | None) -> list[AdverseEvent]:
    return [e for e in events if name_key(e.toxicity or "") == name_key(toxicity or "")]


def worst_so_far(events: Iterable[AdverseEvent]) -> int | None:
    """Of the grades that are known; None if none is."""
    return max((event.grade for event in events if event.grade is not None), default=None)


class Patient(Model):
    id: Name
    """A study code, never a name."""
    dose: Whole = Field(ge=1, le=MAX_DOSES)
    """The level received, from 1."""
    events: tuple[AdverseEvent, ...] = Field(default=(), max_length=MAX_EVENTS_PER_PATIENT)
    dlt: bool | None = None
    """The clinician's judgement of the patient as a whole, which overrides `dlt_grade`."""
    status: Status = Status.EVALUABLE
    status_reason: Note = ""
    cohort: Name | None = None
    cohort_closed: bool = False
    """The user has taken this patient's cohort as complete, although it is short."""
    site: Name | None = None
    backfill: bool = False
    reviewed: bool = False
    """A safety review of this patient's death, unlisted toxicity or DLT has been recorded."""
    followup: Number | None = Field(default=None, ge=0, le=1e9)
    """In the window's unit: how long the patient has been followed, or the time of their DLT."""
    start_date: date | None = None
    dlt_date: date | None = None
    response: bool | None = None
    """Whether the sign of activity that the protocol names has been seen. It opens backfill."""
    response_date: date | None = None

    @model_validator(mode="after")
    def _dates_are_possible(self) -> Self:
        if self.dlt_date and not self.start_date:
            raise ValueError("start_date: a patient with a DLT date needs a start date")
        if self.dlt_date and self.start_date and self.dlt_date < self.start_date:
            raise ValueError(f"dlt_date: {self.dlt_date} is before the start, {self.start_date}")
        if self.dlt_date and self.dlt is False:
            raise ValueError(
                "dlt_date: there is a date, but the patient is marked as having no DLT"
            )
        if self.response_date and self.response is False:
            raise ValueError(
                "response_date: there is a date, but the patient is marked as having no response"
            )
        if self.response_date and self.start_date and self.response_date < self.start_date:
            raise ValueError(
                f"response_date: {self.response_date} is before the start, {self.start_date}"
            )
        return self

    @property
    def has_responded(self) -> bool:
        return bool(self.response or self.response_date)

    @property
    def counts(self) -> bool:
        """Whether the patient takes a place in a cohort, and in the sample size."""
        return self.status in (Status.EVALUABLE, Status.PENDING)


def name_patients(patients: Sequence[Patient]) -> str:
    """ "patient 4", or "patients 4, 5 and 6"."""
    noun = "patient" if len(patients) == 1 else "patients"
    return f"{noun} {listed(patient.id for patient in patients)}"


def check_patients(design: Design, patients: Sequence[Patient]) -> None:
    if len(patients) > MAX_PATIENTS:
        raise InputError(f"A trial holds at most {MAX_PATIENTS} patients (got {len(patients)}).")
    spelling = {name_key(patient.id): patient.id for patient in patients}
    problems = [
        f"Patient {code} is listed {times} times."
        for code, times in Counter(spelling[name_key(p.id)] for p in patients).items()
        if times > 1
    ] + [
        f"Patient {patient.id}, dose: there is no dose {patient.dose} among "
        f"{counted(design.dose_count, 'dose')}."
        for patient in patients
        if patient.dose > design.dose_count
    ]
    if problems:
        raise InputError(*problems)
