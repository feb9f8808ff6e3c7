"""What the text of one cell means. Each function gives None where it means no such thing."""

import math
import re
from datetime import date

UNKNOWN = {
    "",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "null",
    "-",
    "–",
    "—",
    ".",
    "?",
    "unk",
    "unknown",
    "missing",
}
_FLAGS = {"y": True, "yes": True, "true": True, "n": False, "no": False, "false": False}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
_TIME = re.compile(r"[t ,]+\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m|z|[+-]\d\d:?\d\d)?$")


def as_number(text: str) -> float | None:
    text = text if text.isascii() else text.translate(_FULL_WIDTH)
    if not _NUMBER.fullmatch(text.strip()):
        return None
    value = float(text.replace(",", "."))
    return value if math.isfinite(value) else None


def as_flag(text: str) -> bool | None:
    return (
        {0.0: False, 1.0: True}.get(number)
        if (number := as_number(text)) is not None
        else _FLAGS.get(text.lower())
    )


def as_grade(text: str) -> int | None:
    """3 from "3", "G3" or "Grade 3"."""
    value = as_number(re.sub(r"^(grade|gr\.?|g)", "", text.strip().lower()))
    return int(value) if value is not None and value in range(6) else None


def as_date(text: str, order: str) -> date | None:
    """`order`, "dmy" or "mdy", says how to read 03/04/2026. With dots, the day is always first."""
    text = _TIME.sub("", text.strip().lower())
    parts = re.findall(r"[0-9]+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    if re.fullmatch(r"[0-9]{8}", text):
        parts = [text[:4], text[4:6], text[6:]]
    if len(parts) != 3 or len(text) > 30:
        return None
    if len(parts[0]) == 4 and parts[0].isdecimal():
        year, month, day = parts
    elif parts[0].isalpha() or (parts[1].isdecimal() and order == "mdy" and "." not in text):
        month, day, year = parts
    else:
        day, month, year = parts
    named = [n for n, name in enumerate(_MONTHS, 1) if len(month) > 2 and name.startswith(month)]
    try:
        found = date(
            int(year) + 2000 * (len(year) == 2), named[0] if named else int(month), int(day)
        )
    except (ValueError, OverflowError):
        return None
    return found if 1900 <= found.year <= 2200 else None
