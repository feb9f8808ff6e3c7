"""Patients from SDTM domains under a mapping. Whatever is not counted is listed."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, timedelta

from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.files.patients import PatientFile
from dosefind.files.sdtm import Domains, SdtmMapping, coded, exposure_of, span_of, term_of
from dosefind.files.sheet import Problems, Row
from dosefind.limits import MAX_NAME_LENGTH
from dosefind.patients.patient import FATAL_GRADE, Patient, Status
from dosefind.wording import counted

PLACEBO = "Placebo subjects, left out"
UNDOSED = "Undosed subjects, left out"
NO_START = "Subjects whose first dose has a partial date, left out"
PARTIAL = "Events with partial dates"
UNMAPPED = "Unmapped terms in the window, kept as unlisted toxicities"
_Grades = dict[str, list[int | None]]


@dataclass(frozen=True)
class SdtmImport:
    file: PatientFile
    listed: dict[str, list[str]]
    """Under a heading, each subject, event or term that a user should look at."""
    events: dict[str, int]
    """What became of the AE rows. Each is under one heading."""


def sdtm_patients(
    domains: Domains, mapping: SdtmMapping, design: Design, as_of: date
) -> SdtmImport:
    """`as_of` is the date up to which the files are complete."""
    _check(domains, mapping, design)
    reader, problems = _Reader(domains, mapping, design, as_of), Problems()
    patients = []
    for subject in dict.fromkeys([*reader.ex, *reader.dm, *reader.ae]):
        with problems.noted(f"Subject {subject[:40]}: "):
            if patient := reader.patient(subject):
                patients.append(patient)
            else:
                reader.events["Of subjects who are left out"] += len(reader.ae[subject])
    problems.raise_any()
    patients.sort(key=lambda patient: (patient.start_date, patient.id))
    reader.listed[UNMAPPED] = [
        f"{term} ({counted(n, 'event')})" for term, n in reader.unmapped.most_common()
    ]
    listed = {heading: items for heading, items in reader.listed.items() if items}
    file = PatientFile(patients, {"dose", "events", "status", "start_date"})
    return SdtmImport(file, listed, {heading: n for heading, n in reader.events.items() if n})


def _check(domains: Domains, mapping: SdtmMapping, design: Design) -> None:
    problems = [
        (
            f'doses: say which dose level "{name}" is, from 1 to {design.dose_count}, or that it '
            "is another drug."
        )
        for name in domains.exposures
        if mapping.doses.get(name, -1) not in range(design.dose_count + 1)
    ]
    problems += [
        f'terms: "{name}" is not one of the design\'s toxicity types.'
        for name in sorted(set(mapping.terms.values()) - set(design.toxicity_names))
    ]
    if missing := [value for value in domains.severities if value not in mapping.severity_grades]:
        problems.append(
            "severity_grades: some events have a severity (AESEV) and no grade (AETOXGR). "
            f"Confirm the grade of each of: {', '.join(missing)}."
        )
    if problems:
        raise InputError(*problems)


def _by_subject(rows: list[Row]) -> dict[str, list[Row]]:
    found = defaultdict(list)
    for row in rows:
        found[row.required("USUBJID")].append(row)
    return found


class _Reader:
    def __init__(self, domains: Domains, mapping: SdtmMapping, design: Design, as_of: date) -> None:
        self.mapping, self.design, self.as_of = mapping, design, as_of
        self.ae, self.ex, self.dm = map(_by_subject, (domains.ae, domains.ex, domains.dm))
        self.listed: dict[str, list[str]] = defaultdict(list)
        self.events, self.unmapped = Counter[str](), Counter[str]()

    def patient(self, subject: str) -> Patient | None:
        if not (dosing := self._dosing(subject)):
            return None
        start, end, dose = dosing
        grades = self._grades(subject, start, end)
        complete = self._followed_until(subject, end)
        for name in self.design.toxicity_names or [""] * (not grades):
            if complete and name not in grades:
                grades[name] = [0]
        events = [{"toxicity": n or None, "grade": g} for n, found in grades.items() for g in found]
        status = Status.EVALUABLE if complete else Status.PENDING
        return Patient.parse(
            {"id": subject, "dose": dose, "events": events, "status": status, "start_date": start}
        )

    def _dosing(self, subject: str) -> tuple[date, date, int] | None:
        """The first and last day of the window, and the dose level."""
        given = sorted(
            (span_of(row, "EXSTDTC"), level)
            for row in self.ex[subject]
            if (level := self.mapping.doses.get(exposure_of(row) or "", 0))
        )
        if not given:
            placebo = any("PLACEBO" in coded(row, "EXTRT") for row in self.ex[subject])
            self.listed[PLACEBO if placebo else UNDOSED].append(subject)
            return None
        if not (first := given[0][0]).is_whole or first.first > self.as_of:
            late = f"Subjects first dosed after {self.as_of}, left out"
            self.listed[late if first.is_whole else NO_START].append(subject)
            return None
        end = first.first + timedelta(self.mapping.window_days - 1)
        levels = [level for span, level in given if span.first <= end]
        if len(set(levels)) > 1:
            heading = (
                f"Subjects whose dose changed within the window; the {self.mapping.dose_from} "
                "counts"
            )
            self.listed[heading].append(subject)
        return first.first, end, levels[0] if self.mapping.dose_from == "first" else max(levels)

    def _followed_until(self, subject: str, end: date) -> bool:
        exits = [
            span_of(row, c).first
            for row in self.dm[subject]
            for c in ("RFPENDTC", "DTHDTC")
            if row.text(c)
        ]
        if min(exits, default=end) < end:
            self.listed["Subjects who left before the window ended, marked pending"].append(subject)
            return False
        return self.as_of >= end

    def _grades(self, subject: str, start: date, end: date) -> _Grades:
        """The grade of every event that counts, by type. None is a grade that is not known."""
        sure, doubtful = defaultdict[str, list[int | None]](list), []
        for row in self.ae[subject]:
            span, term, grade = span_of(row, "AESTDTC"), term_of(row), self._grade(row)
            name, fatal = self.mapping.terms.get(term, term[:MAX_NAME_LENGTH]), grade == FATAL_GRADE
            last = self.as_of if fatal else min(end, self.as_of)  # a death counts whenever it comes
            if not fatal and not self.mapping.relationships.get(coded(row, "AEREL"), True):
                fate = "Not related to the drug"
            elif span.first > last or (span.last < start and not fatal):
                fate = "Outside the window"
            elif fatal or (start <= span.first and span.last <= last):
                fate = "Counted"
                sure[name].append(grade)
                self.unmapped.update([term] * (term not in self.mapping.terms))
            else:
                fate = "May be in the window"
                doubtful.append((name, grade))
            self.events[fate] += 1
            if not span.is_whole:
                when = row.text("AESTDTC") or "no date"
                self.listed[PARTIAL].append(f"{subject}, {term}, {when}: {fate.lower()}")
        for name, grade in doubtful:
            # It leaves the worst grade unknown, unless it could not have raised it.
            if grade is None or grade > max(filter(None, sure[name]), default=0):
                sure[name].append(None)
        return {name: grades for name, grades in sure.items() if grades}

    def _grade(self, row: Row) -> int | None:
        if coded(row, "AEOUT") == "FATAL" or coded(row, "AESDTH") == "Y":
            return FATAL_GRADE
        if row.known("AETOXGR"):
            return row.grade("AETOXGR")
        return self.mapping.severity_grades.get(coded(row, "AESEV"))
