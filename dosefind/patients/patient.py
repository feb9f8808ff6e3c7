"""A patient of a real trial, as recorded. Nothing here is derived, and None is unknown."""

from datetime import date
from enum import StrEnum
from typing import Self

from pydantic import Field, model_validator

from dosefind.limits import MAX_DOSES, MAX_EVENTS_PER_PATIENT
from dosefind.model import Fraction, Model, Name, Note, Number, Whole

FATAL_GRADE = 5


class Status(StrEnum):
    EVALUABLE = "evaluable"
    PENDING = "pending"
    NOT_EVALUABLE = "not evaluable"


class AdverseEvent(Model):
    """One event, or the worst of its type. Grade 0 records that the type was absent."""

    toxicity: Name | None = None
    """The type's name, listed in the design or not. None where the design has at most one."""
    grade: Whole | None = Field(default=None, ge=0, le=FATAL_GRADE)
    dlt: bool | None = None
    weight: Fraction | None = None
    """How much the event counts in the toxicity score; 1 if it is not given."""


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
    backfill: bool = False
    reviewed: bool = False
    """A safety review of this patient's grade 5 or unlisted toxicity has been recorded."""
    followup: Number | None = Field(default=None, ge=0, le=1e9)
    """In the window's unit: how long the patient has been followed, or the time of their DLT."""
    start_date: date | None = None
    dlt_date: date | None = None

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
        return self
