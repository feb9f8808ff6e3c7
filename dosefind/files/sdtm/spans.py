"""SDTM's dates, which may be partial, have a time of day, or be an interval of uncertainty."""

import calendar
import re
from datetime import date
from typing import NamedTuple

from dosefind.files.rows import Row

_DATE = re.compile(
    r"(\d{4})(?:-(\d\d)(?:-(\d\d))?|---\d\d)?(?:-*[T ](\d\d(?::\d\d){0,2})?.*)?", re.ASCII
)


class Span(NamedTuple):
    """The days that a date could be."""

    first: date
    last: date
    time: str = ""
    """Of a whole date, as much as is known, such as "14" or "14:05"."""

    @property
    def is_whole(self) -> bool:
        return self.first == self.last

    def is_before(self, other: "Span") -> bool:
        """Whether it surely is. On the same day that needs both times."""
        if self.last != other.first:
            return self.last < other.first
        known = min(len(self.time), len(other.time))
        return self.time[:known] < other.time[:known]


ANY_DAY = Span(date.min, date.max)


def span_of(row: Row, column: str) -> Span:
    text = row.text(column) or ""
    if not text or text.startswith("--"):
        return ANY_DAY
    try:
        ends = [_span(part) for part in text.split("/", 1)]
        if ends[0].first > ends[-1].last:
            raise ValueError
    except ValueError:
        raise row.refuse(column, "is not an ISO 8601 date, such as 2026-03-04") from None
    return ends[0] if len(ends) == 1 else Span(ends[0].first, ends[1].last)


def _span(text: str) -> Span:
    match = _DATE.fullmatch(text)
    if not match or not 1900 <= (year := int(match[1])) <= 2200:
        raise ValueError
    if match[3]:
        day = date(year, int(match[2]), int(match[3]))
        return Span(day, day, match[4] or "")
    first_month, last_month = (int(match[2]),) * 2 if match[2] else (1, 12)
    first = date(year, first_month, 1)
    return Span(first, date(year, last_month, calendar.monthrange(year, last_month)[1]))
