"""What a patient file can hold, and what reading one gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from dosefind.designs.base import Design
from dosefind.files.columns import GRADE_OF
from dosefind.files.headers import PATIENT_HEADERS
from dosefind.patients.patient import Patient
from dosefind.toxicity.types import name_key

_HEADERS_OF_A_TYPE = (
    "{}",
    "{} grade",
    "grade of {}",
    "grade {}",
    "{} worst grade",
    "worst {} grade",
    "{} max grade",
    "max {} grade",
    "{} CTCAE grade",
    "{} gr",
)


@dataclass(frozen=True)
class PatientFile:
    patients: list[Patient]
    fields: set[str]
    """The fields of a patient that the file speaks of. An import leaves the others as they are.

    "event_dlt" and "event_weight" stand for those two fields of each event.
    """
    only_types: tuple[str, ...] | None = None
    """For a wide file, the types that it grades."""
    warnings: list[str] = field(default_factory=list)
    headers: dict[str, str] = field(default_factory=dict)
    doses: dict[str, int] = field(default_factory=dict)
    """The level that each dose, as the file writes it, was taken for."""
    void: tuple[str, ...] = ()
    """The study codes of which every row is void. They are not among `patients`."""


def grade_column(toxicity: str) -> str:
    return GRADE_OF + toxicity


def patient_columns(design: Design) -> dict[str, Sequence[str]]:
    """Each column that a file for this design can have, with the headers that it goes by."""
    types: dict[str, Sequence[str]] = {
        grade_column(name): [form.format(name) for form in _HEADERS_OF_A_TYPE]
        for name in design.toxicity_names
    }
    # A type's name outranks a looser spelling of another column, such as "Event".
    fixed = {name_key(name) for name in PATIENT_HEADERS}
    taken = {name_key(name) for name in design.toxicity_names} - fixed
    others: dict[str, Sequence[str]] = {
        column: [alias for alias in aliases if name_key(alias) not in taken]
        for column, aliases in PATIENT_HEADERS.items()
    }
    return others | types
