"""Reading the AE, EX and DM domains, and what their rows are called in a mapping."""

import re
from collections import Counter
from dataclasses import dataclass, field

from dosefind.caching import cached_property
from dosefind.errors import InputError, Question
from dosefind.files.cells import as_number
from dosefind.files.formats.grids import Source, is_text
from dosefind.files.rows import Problems, Row, Sheet
from dosefind.files.sheet import Layout, read_sheet
from dosefind.files.source import decode_unasked
from dosefind.limits import MAX_NAME_LENGTH

BLANK = "(BLANK)"
_VARIABLES = {
    "AE": (
        ("USUBJID", "AESTDTC"),
        ("AEDECOD", "AETERM", "AETOXGR", "AESEV", "AEREL", "AEOUT", "AESDTH", "AESER", "AEDLT"),
    ),
    "EX": (("USUBJID", "EXSTDTC"), ("EXDOSE", "EXDOSTXT", "EXTRT", "EXDOSU", "EXDOSFRQ")),
    "DM": (("USUBJID",), ("RFPENDTC", "DTHDTC", "DTHFL", "SITEID")),
}
_OTHER_NAMES = {"AEDLT": ("AEDLTFL", "DLTFL", "DLT", "AEDLTYN")}
_ONE_OF = ({"AEDECOD", "AETERM"}, {"AETOXGR", "AESEV"}, {"EXDOSE", "EXDOSTXT"})


def in_capitals(text: str) -> str:
    """Values and a mapping's keys match whatever their case and spacing."""
    return " ".join(text.upper().split())


def coded(row: Row, column: str) -> str:
    return in_capitals(row.text(column) or BLANK)


def term_of(row: Row) -> str:
    return coded(row, "AEDECOD" if row.text("AEDECOD") else "AETERM")


def amount_of(row: Row) -> str:
    """Such as "54 mg"."""
    number = as_number(row.text("EXDOSE") or "")
    amount = f"{number:.12g}" if number is not None else row.text("EXDOSE") or row.text("EXDOSTXT")
    return " ".join(filter(None, [amount or BLANK, row.text("EXDOSU")]))


def exposure_of(row: Row) -> str | None:
    """Such as "DRUG 54 mg BID"; None for placebo or no dose."""
    if as_number(row.text("EXDOSE") or "") == 0 or "PLACEBO" in coded(row, "EXTRT"):
        return None
    return " ".join(filter(None, [row.text("EXTRT"), amount_of(row), row.text("EXDOSFRQ")]))


def short_exposure_of(row: Row) -> str:
    """Its name in a mapping that release 1.0.0 saved, which knew no frequency or EXDOSTXT."""
    number = as_number(row.cells.get("EXDOSE", ""))
    parts = (
        row.cells.get("EXTRT"),
        BLANK if number is None else f"{number:g}",
        row.cells.get("EXDOSU"),
    )
    return " ".join(filter(None, parts))


@dataclass(frozen=True)
class Domains:
    ae: list[Row]
    ex: list[Row]
    dm: list[Row]
    unread: list[str] = field(default_factory=list)
    """What in the files was not read."""

    @property
    def terms(self) -> Counter[str]:
        return Counter(map(term_of, self.ae))

    @property
    def relationships(self) -> list[str]:
        return sorted({coded(row, "AEREL") for row in self.ae})

    @property
    def severities(self) -> list[str]:
        """Of the events that have no grade."""
        return sorted(
            {coded(row, "AESEV") for row in self.ae if not row.known("AETOXGR")} - {BLANK}
        )

    @cached_property
    def exposures(self) -> dict[str, Row]:
        """A row for each, from the smallest amount."""
        found = {
            in_capitals(name): (name, row)
            for row in reversed(self.ex)
            if (name := exposure_of(row))
        }
        by_amount = sorted(
            found.values(), key=lambda pair: (as_number(pair[1].text("EXDOSE") or "") or 0, pair[0])
        )
        return dict(by_amount)


def read_domains(ae: Source, ex: Source, dm: "Source | None" = None) -> Domains:
    problems, sheets = Problems(), dict[str, Sheet]()
    for domain, source in (("AE", ae), ("EX", ex), ("DM", dm)):
        with problems.noted(f"{domain}: "):
            sheets[domain] = Sheet({}, []) if source is None else _read(source, domain)
    problems.raise_any()
    _check_subjects_are_written_alike(sheets)
    unread = []
    for domain, sheet in sheets.items():
        if variables := [header[:40] for header, column in sheet.headers.items() if not column]:
            unread.append(f"{domain}: the variables {', '.join(variables)}")
        unread += [f"{domain}: {note}" for note in sheet.notes]
    return Domains(sheets["AE"].rows, sheets["EX"].rows, sheets["DM"].rows, unread)


def _check_subjects_are_written_alike(sheets: dict[str, Sheet]) -> None:
    """Otherwise a patient's events would go to an undosed subject, and the patient get grade 0."""
    dosed = {row.required("USUBJID") for row in sheets["EX"].rows}
    known = {row.required("USUBJID") for row in sheets["DM"].rows}
    by_parts = {_parts_of(code): code for code in dosed}
    by_ending = {ending: code for parts, code in by_parts.items() for ending in _endings_of(parts)}
    problems = Problems()
    for domain in ("AE", "DM"):
        first_rows = {row.required("USUBJID"): row for row in reversed(sheets[domain].rows)}
        for code in first_rows.keys() - dosed:
            parts = _parts_of(code)
            shorter = [by_parts[ending] for ending in _endings_of(parts) if ending in by_parts]
            other = shorter[0] if shorter else by_ending.get(parts)
            if other and not {code, other} <= known:  # DM may show that they are two people
                problems.found.append(
                    f'{domain}: Row {first_rows[code].number}, USUBJID: "{code[:40]}" is not in '
                    f'EX, which has "{other[:40]}". Write each subject alike in every file.'
                )
    problems.found.sort()
    problems.raise_any()


def _parts_of(code: str) -> tuple[str, ...]:
    """Without what a spreadsheet or a typist changes: "ab-007" is "AB 7"."""
    parts = re.findall(r"\d+|[^\W\d_]+", code[:MAX_NAME_LENGTH].upper())
    return tuple(part.lstrip("0") for part in parts)


def _endings_of(parts: tuple[str, ...]) -> list[tuple[str, ...]]:
    """A code is often given without its study, or its study and site."""
    return [parts[start:] for start in range(len(parts))]


def _read(source: Source, domain: str) -> Sheet:
    needed, others = _VARIABLES[domain]
    if isinstance(source, bytes) and is_text(source):
        source = decode_unasked(source)
    names = {name: (name, *_OTHER_NAMES.get(name, ())) for name in (*needed, *others)}
    try:
        sheet = read_sheet(source, [Layout(names, needed, is_kept_by_hand=False)])
    except Question as question:
        doubt = question.asks.rpartition(". Say")[0]
        raise InputError(
            f"{doubt}. Save only the rows that count, as a file of their own."
        ) from None
    for either in _ONE_OF:
        if either <= set(others) and not either & sheet.columns:
            raise InputError(f"The file needs the column {' or '.join(sorted(either))}.")
    for row in sheet.rows:
        row.required("USUBJID")
    return sheet
