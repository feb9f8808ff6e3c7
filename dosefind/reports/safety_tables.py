"""Who was treated at each dose, and what they suffered. Everyone who was treated is counted."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from dosefind.designs.base import Design
from dosefind.patients.patient import FATAL_GRADE, worst_so_far
from dosefind.reports.document import (
    ALARM,
    DLT_SIGN,
    FAINT,
    GRADE_LOOKS,
    PLAIN,
    STRONG,
    Cell,
    Look,
    section,
    table_of,
)
from dosefind.reports.overview import PatientLine
from dosefind.tables.printed import Table
from dosefind.toxicity.types import name_key

_UNNAMED = "Unnamed toxicity"


def _by_dose(
    design: Design, patients: Sequence[PatientLine]
) -> list[tuple[str, list[PatientLine]]]:
    """The doses that were tried, and then all of them together."""
    groups = [
        (label, here)
        for level, label in enumerate(design.dose_labels, 1)
        if (here := [line for line in patients if line.patient.dose == level])
    ]
    return [*groups, ("All doses", list(patients))] if len(groups) > 1 else groups


def _count(count: int, look: Look) -> Cell:
    return Cell(str(count), look) if count else Cell("0", FAINT)


def toxicity_table(design: Design, patients: Sequence[PatientLine]) -> Table:
    """Patients at each dose, by their worst grade of each type."""
    labels, groups = zip(*_by_dose(design, patients), strict=True)
    rows: list[list[Any]] = [
        ["Treated", *(Cell(str(len(group)), STRONG) for group in groups)],
        [f"{DLT_SIGN} DLT", *(_count(sum(s.dlt for s in g), STRONG) for g in groups)],
        ["Deaths", *(_count(sum(s.died for s in g), ALARM) for g in groups)],
    ]
    for at, name in enumerate(design.toxicity_names if has_grades(patients) else ()):
        counts = [Counter(line.grades[at].grade for line in group) for group in groups]
        rows += [section(name), *_grade_rows(counts, always=range(FATAL_GRADE))]
    unlisted = (event.toxicity or _UNNAMED for line in patients for event in line.others)
    for key, name in {name_key(name): name for name in unlisted}.items():
        counts = [Counter(grade for line in g for grade in _worst(line, key)) for g in groups]
        title = f"{name} (not listed in the design)" if design.toxicities else name
        rows += [section(title), *_grade_rows(counts, always=())]
    caption = "Everyone treated is counted, also those who are pending or not evaluable."
    if has_grades(patients) or any(line.others for line in patients):
        caption += " Each is under their worst grade so far."
    return table_of(caption, ["Patients", *labels], rows)


def has_grades(patients: Sequence[PatientLine]) -> bool:
    """Of the listed types. A trial on DLTs need not record them."""
    return any(worst.grade is not None for line in patients for worst in line.grades)


def _worst(line: PatientLine, key: str) -> list[int | None]:
    """Of an unlisted type: the patient's worst grade, or nothing if it has no entry."""
    events = [e for e in line.others if name_key(e.toxicity or _UNNAMED) == key]
    return [worst_so_far(events)] if events else []


def _grade_rows(counts: list[Counter[int | None]], always: Sequence[int]) -> list[list[Any]]:
    rows = []
    for grade in (*range(FATAL_GRADE + 1), None):
        if grade in always or any(here[grade] for here in counts):
            look = GRADE_LOOKS[grade] if grade else PLAIN
            title = "Unknown" if grade is None else f"Grade {grade}"
            rows.append([title, *(_count(here[grade], look) for here in counts)])
    return rows


def flow_table(design: Design, patients: Sequence[PatientLine]) -> Table:
    """A row for each dose, which runs from treatment to outcome."""

    def is_evaluable(line: PatientLine) -> bool:
        return line.patient.counts and not line.is_pending

    stages: dict[str, Callable[[PatientLine], bool]] = {
        "Treated": lambda line: True,
        "− Not evaluable": lambda line: not line.patient.counts,
        "− Outcome awaited": lambda line: line.patient.counts and line.is_pending,
        "= Evaluable": is_evaluable,
        "Evaluable, no DLT": lambda line: is_evaluable(line) and not line.dlt,
        "Evaluable, with a DLT": lambda line: is_evaluable(line) and line.dlt,
        "Deaths, of all treated": lambda line: line.died,
    }
    if any(line.patient.backfill for line in patients):
        stages["Backfill, of all treated"] = lambda line: line.patient.backfill
    looks = {name: ALARM if name.startswith("Deaths") else STRONG for name in stages}
    rows = [
        [label, *(_count(sum(map(holds, group)), looks[name]) for name, holds in stages.items())]
        for label, group in _by_dose(design, patients)
    ]
    return table_of("", ["Dose", *stages], rows)
