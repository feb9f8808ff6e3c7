"""A patient of a real trial, as recorded. Nothing here is derived, and None is unknown."""

from enum import StrEnum

from pydantic import Field

from dosefind.limits import MAX_DOSES, MAX_EVENTS_PER_PATIENT
from dosefind.model import Model, Name, Note, Whole

FATAL_GRADE = 5


class Status(StrEnum):
    EVALUABLE = "evaluable"
    PENDING = "pending"
    NOT_EVALUABLE = "not evaluable"


class AdverseEvent(Model):
    """One event, or the worst of its type. Grade 0 records that the type was absent."""

    toxicity: Name | None = None
    """The type's name, listed in the design or not. None where the design has at most one."""
    grade: Whole | None = Field(None, ge=0, le=FATAL_GRADE)
    dlt: bool | None = None


class Patient(Model):
    id: Name
    """A study code, never a name."""
    dose: Whole = Field(ge=1, le=MAX_DOSES)
    """The level received, from 1."""
    events: tuple[AdverseEvent, ...] = Field((), max_length=MAX_EVENTS_PER_PATIENT)
    dlt: bool | None = None
    """The clinician's judgement of the patient as a whole, which overrides `dlt_grade`."""
    status: Status = Status.EVALUABLE
    status_reason: Note = ""
    cohort: Name | None = None
    backfill: bool = False
    reviewed: bool = False
    """A safety review of this patient's grade 5 or unlisted toxicity has been recorded."""
