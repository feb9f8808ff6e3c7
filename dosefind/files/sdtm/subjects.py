"""Patients from SDTM domains under a mapping. Whatever is not counted is listed."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.files.cells import as_flag, as_grade
from dosefind.files.patients import PatientFile
from dosefind.files.patients.words import as_attribution
from dosefind.files.rows import Problems, Row
from dosefind.files.sdtm.domains import Domains, coded, exposure_of, in_capitals, term_of
from dosefind.files.sdtm.mapping import SdtmMapping, days_in_window
from dosefind.files.sdtm.spans import ANY_DAY, Span, span_of
from dosefind.limits import MAX_NAME_LENGTH
from dosefind.patients.assessment import SERIOUS_GRADE
from dosefind.patients.follow_up import is_mistyped
from dosefind.patients.patient import FATAL_GRADE, Patient, Status
from dosefind.toxicity.types import as_listed
from dosefind.wording import counted

PLACEBO = "Placebo subjects, left out"
UNDOSED = "Undosed subjects, left out"
NO_START = "Subjects whose first dose has a partial date, left out"
PARTIAL = "Events with partial dates"
FUTURE = "Events dated in the future, taken as undated"
UNCOUNTED_DEATHS = "Deaths that are not counted"
SEVERE_BEFORE = "Events of grade 3 or worse dated before the first dose, not counted"
SEVERE_LEFT_OUT = "DLTs and events of grade 3 or worse whose subjects are left out, not counted"
NOT_IN_AE = "Subjects with no row in AE, taken to have had no toxicity"
UNMAPPED = "Unmapped terms in the window, kept as unlisted toxicities"
DIED = "Subjects who died, with no fatal event in AE to say of what"
LATE_DLT = "Events flagged as DLTs that are outside the window, and not counted"
OTHER_WINDOW = "The window is not the design's"
NO_TERM = "Check the unmapped terms. These toxicities have no term mapped, and so get grade 0"
UNREAD = "Not read"
NOT_UNDERSTOOD = "Values that are not understood, and so are not shown with their events"
GRAVE = (
    UNCOUNTED_DEATHS,
    DIED,
    OTHER_WINDOW,
    NO_TERM,
    SEVERE_LEFT_OUT,
    LATE_DLT,
    SEVERE_BEFORE,
    NOT_IN_AE,
)
"""The lists that could hide a wrong dose, and so must not be passed over."""
_Event = dict[str, Any]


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
    if reader.unmapped and any(patient.status is Status.EVALUABLE for patient in patients):
        mapped = set(reader.types.values())
        reader.listed[NO_TERM] = [name for name in design.toxicity_names if name not in mapped]
    if (days := days_in_window(design)) and days != mapping.window_days:
        reader.listed[OTHER_WINDOW] = [
            f"events are read up to day {mapping.window_days}, but the design's window ends on "
            f"day {days}"
        ]
    reader.listed[UNREAD] = domains.unread
    reader.listed[NOT_UNDERSTOOD] = _not_understood(domains.ae)
    listed = {heading: items for heading, items in reader.listed.items() if items}
    fields = {"dose", "events", "status", "start_date", "site"}
    if any(row.text("AEDLT") for row in domains.ae):
        fields.add("event_dlt")
    file = PatientFile(patients, fields, doses=reader.doses)
    return SdtmImport(file, listed, {heading: n for heading, n in reader.events.items() if n})


def _check(domains: Domains, mapping: SdtmMapping, design: Design) -> None:
    levels = mapping.levels(domains)
    problems = [
        (
            f'doses: say which dose level "{name}" is, from 1 to {design.dose_count}, or that it '
            "is another drug."
        )
        for name in domains.exposures
        if levels.get(in_capitals(name), -1) not in range(design.dose_count + 1)
    ]
    problems += [
        f'terms: "{name}" is not one of the design\'s toxicity types.'
        for name in sorted(set(mapping.terms.values()))
        if not as_listed(name, design.toxicity_names)
    ]
    if missing := [value for value in domains.severities if value not in mapping.severity_grades]:
        problems.append(
            "severity_grades: some events have a severity (AESEV) and no grade (AETOXGR). "
            f"Confirm the grade of each of: {', '.join(missing)}."
        )
    if problems:
        raise InputError(*problems)


def _not_understood(events: list[Row]) -> list[str]:
    """These change no dose, so they need not stop the import."""
    found = Counter(
        f'{column} "{text[:40]}"'
        for column, read in (("AEREL", as_attribution), ("AESER", as_flag))
        for row in events
        if (text := row.known(column)) and read(text) is None
    )
    return [f"{value} ({counted(times, 'event')})" for value, times in found.most_common()]


def _by_subject(rows: list[Row]) -> dict[str, list[Row]]:
    found = defaultdict(list)
    for row in rows:
        found[row.required("USUBJID")].append(row)
    return found


def _in_a_list(subject: str, row: Row) -> str:
    return f"{subject}, {term_of(row)}, {row.text('AESTDTC') or 'no date'}"


class _Reader:
    def __init__(self, domains: Domains, mapping: SdtmMapping, design: Design, as_of: date) -> None:
        self.mapping, self.design, self.as_of = mapping, design, as_of
        self.ae, self.ex, self.dm = map(_by_subject, (domains.ae, domains.ex, domains.dm))
        self.listed: dict[str, list[str]] = defaultdict(list)
        self.events, self.unmapped = Counter[str](), Counter[str]()
        self.levels = mapping.levels(domains)
        self.doses = {
            name: level for name in domains.exposures if (level := self.levels[in_capitals(name)])
        }
        self.types = mapping.types_in(design)

    def patient(self, subject: str) -> Patient | None:
        if not (dosing := self._dosing(subject)):
            return None
        first_dose, end, dose = dosing
        events = self._events(subject, first_dose, end)
        complete = self._followed_until(subject, end)
        if complete:
            recorded = {event["toxicity"] for event in events}
            events += [
                {"toxicity": n, "grade": 0} for n in self.design.toxicity_names if n not in recorded
            ]
            events = events or [{"grade": 0}]
            if not self.ae[subject]:  # as an empty file, or one that lacks a site, would have it
                self.listed[NOT_IN_AE].append(subject)
        has_died = any(row.text("DTHDTC") or coded(row, "DTHFL") == "Y" for row in self.dm[subject])
        if has_died and not any(event["grade"] == FATAL_GRADE for event in events):
            self.listed[DIED].append(subject)
        return Patient.parse(
            {
                "id": subject,
                "dose": dose,
                "events": events,
                "status": Status.EVALUABLE if complete else Status.PENDING,
                "start_date": first_dose.first,
                "site": next((row.text("SITEID") for row in self.dm[subject]), None),
            }
        )

    def _dosing(self, subject: str) -> tuple[Span, date, int] | None:
        """The first dose, the last day of the window, and the dose level."""
        given = sorted(
            (span_of(row, "EXSTDTC"), level)
            for row in self.ex[subject]
            if (level := self.levels.get(in_capitals(exposure_of(row) or ""), 0))
        )
        if not given:
            if any("PLACEBO" in coded(row, "EXTRT") for row in self.ex[subject]):
                self.listed[PLACEBO].append(subject)
            else:
                self._leave_out(subject, UNDOSED)
            return None
        if not (first := given[0][0]).is_whole or first.first > self.as_of:
            late = f"Subjects first dosed after {self.as_of}, left out"
            self._leave_out(subject, late if first.is_whole else NO_START)
            return None
        end = first.first + timedelta(self.mapping.window_days - 1)
        levels = [level for span, level in given if span.first <= end]
        if len(set(levels)) > 1:
            heading = (
                f"Subjects whose dose changed within the window; the {self.mapping.dose_from} "
                "counts"
            )
            self.listed[heading].append(subject)
        return first, end, levels[0] if self.mapping.dose_from == "first" else max(levels)

    def _leave_out(self, subject: str, heading: str) -> None:
        """The cause may be a row missing from EX, or a mistyped date, so grave events are named."""
        self.listed[heading].append(subject)
        for row in self.ae[subject]:
            grade = self._legible_grade(row) or 0
            is_severe = grade >= SERIOUS_GRADE and self.mapping.counts(row)
            if grade == FATAL_GRADE:
                self.listed[UNCOUNTED_DEATHS].append(_in_a_list(subject, row))
            elif is_severe or as_flag(row.known("AEDLT") or ""):
                self.listed[SEVERE_LEFT_OUT].append(_in_a_list(subject, row))

    def _followed_until(self, subject: str, end: date) -> bool:
        exits = [
            span_of(row, c).first
            for row in self.dm[subject]
            for c in ("RFPENDTC", "DTHDTC")
            # A death with no date may have been on any day.
            if row.text(c) or (c == "DTHDTC" and coded(row, "DTHFL") == "Y")
        ]
        if min(exits, default=end) < end:
            self.listed["Subjects who left before the window ended, marked pending"].append(subject)
            return False
        return self.as_of >= end

    def _events(self, subject: str, first_dose: Span, end: date) -> list[_Event]:
        """Every event that counts. A grade of None is not known."""
        sure, doubtful = list[_Event](), list[_Event]()
        for row in self.ae[subject]:
            span, term, event = span_of(row, "AESTDTC"), term_of(row), self._event(row)
            why_unsure = None if span.is_whole else PARTIAL
            if is_mistyped(span.first, self.as_of):
                span, why_unsure = ANY_DAY, FUTURE
            is_fatal = event["grade"] == FATAL_GRADE
            # A death counts after the window too.
            last = self.as_of if is_fatal else min(end, self.as_of)
            if not is_fatal and not event["dlt"] and not self.mapping.counts(row):
                fate = "Not related to the drug"
            elif span.first > last or (span.is_before(first_dose) and not is_fatal):
                fate = "Outside the window"
                if heading := self._why_to_look(event, span, first_dose, end):
                    self.listed[heading].append(_in_a_list(subject, row))
            elif is_fatal or event["dlt"] or (first_dose.first <= span.first and span.last <= last):
                fate = "Counted"
                sure.append(event)
                self.unmapped.update([] if term in self.types else [term])
            else:
                fate = "May be in the window"
                doubtful.append(event)
            self.events[fate] += 1
            if why_unsure:
                self.listed[why_unsure].append(f"{_in_a_list(subject, row)}: {fate.lower()}")
        for event in doubtful:
            # It leaves the worst grade unknown, unless it could not have raised it.
            grades = [e["grade"] or 0 for e in sure if e["toxicity"] == event["toxicity"]]
            if event["grade"] is None or event["grade"] > max(grades, default=0):
                sure.append({"toxicity": event["toxicity"], "grade": None})
        types = list(dict.fromkeys(event["toxicity"] for event in sure))
        return sorted(sure, key=lambda event: types.index(event["toxicity"]))

    def _why_to_look(self, event: _Event, span: Span, first_dose: Span, end: date) -> str | None:
        """The heading under which an event that its date leaves out is listed, if it is."""
        if event["grade"] == FATAL_GRADE:
            return UNCOUNTED_DEATHS
        if self.as_of < span.first <= end:
            return f"Events in the window but after {self.as_of}, not counted"
        is_severe = (event["grade"] or 0) >= SERIOUS_GRADE
        # Few are dosed after such an event, so its year may be last year's, typed from habit.
        if is_severe and span.is_before(first_dose):
            return SEVERE_BEFORE
        return LATE_DLT if event["dlt"] else None

    def _event(self, row: Row) -> _Event:
        term, grade = term_of(row), self._legible_grade(row)
        if grade is None:
            grade = row.grade("AETOXGR")  # a blank stays unknown, and other text is refused
        return {
            "toxicity": self.types.get(term, term[:MAX_NAME_LENGTH]),
            "grade": grade,
            "dlt": row.flag("AEDLT"),
            "attribution": as_attribution(row.known("AEREL") or ""),
            "serious": as_flag(row.known("AESER") or ""),
        }

    def _legible_grade(self, row: Row) -> int | None:
        """It refuses nothing, as the row of a subject who is left out must not stop an import."""
        if coded(row, "AEOUT") == "FATAL" or coded(row, "AESDTH") == "Y":
            return FATAL_GRADE
        if text := row.known("AETOXGR"):
            return as_grade(text)
        return self.mapping.severity_grades.get(coded(row, "AESEV"))
