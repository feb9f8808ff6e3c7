"""Headers that take two rows: headings, each over one column or several, and their parts."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import TypeAlias

from dosefind.files.cells import UNKNOWN, as_date, as_flag, as_grade, as_number
from dosefind.files.columns import GRADE_OF, header_key, is_of_another_time, match_headers
from dosefind.files.formats.lines import Merged

_Names: TypeAlias = Mapping[str, Sequence[str]]
_NOTE = re.compile(r"[(\[].*[)\]]|[^\d]*/[^\d]*|[mµu]c?g|days|weeks|months|(?i:(ctcae )?grade)")
_TIME_OF_A_GRADE = re.compile(
    r"(baseline|bl|screening|worst|max(imum)?|highest|on (study|treatment)|cycle ?1)( grade)?",
    re.I,
)


def under_headings(above: Sequence[str], cells: Sequence[str], names: _Names) -> list[str]:
    """A header row, under a row that may say what time or outcome some columns are of."""
    headings = _spread(above, len(cells))
    if len(set(headings) - {""}) < 2 and headings[:1] != [""]:
        return list(cells)  # a title
    headers = [
        f"{cell} ({heading})" if cell and cell != heading and is_of_another_time(heading) else cell
        for heading, cell in zip(headings, cells, strict=True)
    ]
    return _tied_to_outcomes(headings, headers, names)


def two_rows_as_one(upper: Sequence[str], lower: Sequence[str], names: _Names) -> list[str]:
    """Such as "Worst grade" over "Neuropathy", "DLT" over "Date", or "Dose" over "(mg)"."""
    headings = _spread(upper, max(len(upper), len(lower)))
    headers = [
        _joined(heading, part, names, or_alone=True) if part and part != own else own
        for own, heading, part in zip_longest(upper, headings, lower, fillvalue="")
    ]
    return _tied_to_outcomes(headings, headers, names)


def reads_as_parts(upper: Sequence[str], lower: Sequence[str]) -> bool:
    """Whether a row with no key of its own is plainly the rest of the header above it."""
    parts = [cell for cell in lower if cell and cell not in upper]
    if all(map(_NOTE.fullmatch, parts)):  # such as a row of units: "(mg)" and "Y/N"
        return True
    if sum(not isinstance(part, Merged) for part in parts) < 2:
        return False  # it may be a note, or a row with no patient
    if all(map(_TIME_OF_A_GRADE.fullmatch, parts)):
        return True
    has_a_wide_heading = any(
        part in parts and (not own or isinstance(own, Merged))
        for own, part in zip_longest(upper, lower, fillvalue="")
    )
    return has_a_wide_heading and holds_no_values(parts) and not _has_a_later_time(parts)


def _has_a_later_time(parts: Sequence[str]) -> bool:
    """Such as "Cycle 2", which the window may or may not reach."""
    return any(is_of_another_time(part) and not _TIME_OF_A_GRADE.fullmatch(part) for part in parts)


def holds_no_values(cells: Sequence[str]) -> bool:
    return not any(map(_is_a_value, filter(None, cells)))


def _is_a_value(cell: str) -> bool:
    if cell.upper() == "DLT":  # which is also a way to write "yes"
        return False
    readings = as_number(cell), as_grade(cell), as_flag(cell), as_date(cell, "dmy")
    return cell.lower() in UNKNOWN or any(reading is not None for reading in readings)


def _spread(row: Sequence[str], width: int) -> list[str]:
    """Each column's heading. In a CSV file, one stands only over its first column."""
    headings, heading = [], ""
    has_merges = any(isinstance(cell, Merged) for cell in row)
    for cell in [*row, *[""] * width][:width]:
        heading = cell if cell or has_merges else heading
        headings.append(heading)
    return headings


def _joined(heading: str, part: str, names: _Names, *, or_alone: bool) -> str:
    bracketed = f"{heading} ({part.strip('()[]')})"
    if is_of_another_time(heading):
        return f"{part} ({heading})"
    if is_of_another_time(part) or part[0] in "([":
        return bracketed
    spellings = [f"{heading} {part}", f"{part} {heading}", bracketed]
    if or_alone:
        spellings.append(part)
    known = (header for header in spellings if any(match_headers([header], names, {}).values()))
    return next(known, spellings[0]).strip()


def _tied_to_outcomes(headings: list[str], headers: list[str], names: _Names) -> list[str]:
    """Under "Neuropathy", "Start date" and "DLT" may be the neuropathy's and not the patient's.

    A header that is in such doubt gets its heading in brackets, and so the user is asked.
    """
    outcome_of = match_headers(headings, names, {})
    if not any(outcome_of.values()):
        return headers
    column_of = match_headers(headers, names, {})
    types = [column for column in names if column.startswith(GRADE_OF)]

    def is_in_doubt(heading: str, header: str) -> bool:
        outcome, column = outcome_of.get(heading), column_of.get(header)
        if column == "start_date" and header_key(header.split("(")[0]) == "startdate":
            return outcome in (*types, "dlt", "response")
        if column == "dlt":
            return outcome in types and len(types) > 1
        if column == "grade" and len(types) == 1 and heading and outcome not in types:
            # It would be taken for the only type's grade, though that type has its own heading.
            is_used = {*types, "toxicity"}.isdisjoint(column_of.values())
            return is_used and types[0] in outcome_of.values()
        return False

    # Such as "Grade", under each toxicity.
    repeated = [header for header, times in Counter(headers).items() if header and times > 1]
    parts = set() if _has_a_later_time(repeated) else set(repeated)

    tied = []
    for heading, header in zip(headings, headers, strict=True):
        if is_in_doubt(heading, header):
            tied.append(f"{header} ({heading})")
        elif outcome_of.get(heading) in types and header in parts and header != heading:
            tied.append(_joined(heading, header, names, or_alone=False))
        else:
            tied.append(header)
    return tied
