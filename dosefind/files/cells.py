"""What the text of one cell means. Each function gives None where it means no such thing."""

import math
import re
from datetime import date

UNKNOWN = {
    *("", "na", "n/a", "#n/a", "nan", "null", "-", "–", "—", ".", "?", "unk", "unknown", "missing"),
    *(
        "ne",
        "nd",
        "nk",
        "not evaluable",
        "not evaluated",
        "not assessed",
        "not done",
        "pending",
        "tbd",
    ),
}
_FLAGS = dict.fromkeys(("y", "yes", "true", "t", "checked", "dlt", "✓", "✔", "☑"), True)
_FLAGS |= dict.fromkeys(
    ("n", "no", "false", "f", "unchecked", "no dlt", "not a dlt", "none", "☐"), False
)
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "v": 5}
_SEVERITIES = (
    "none|absent|nil|normal|no( toxicity| ae)?|not present",
    "mild",
    "moderate",
    "severe",
    "life[- ]threatening( or disabling)?|disabling",
    "death|fatal|death related to ae",
)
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
_TIME = re.compile(
    r"(?:[t ,]+|(?<=[a-z]\d{4}):|(?<=[a-z]\d\d):)"
    r"\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m|z|[+-]\d\d:?\d\d)?$"
)


def as_number(text: str) -> float | None:
    text = text if text.isascii() else text.translate(_FULL_WIDTH)
    if not _NUMBER.fullmatch(text.strip()):
        return None
    value = float(text.replace(",", "."))
    return value if math.isfinite(value) else None


def as_flag(text: str) -> bool | None:
    """From "yes", "1", "Checked", "No DLT" or "1, Yes"."""
    parts = re.split(r"\s*[-–=,:(]\s*(?=[a-z])", text.strip().lower().removesuffix(")"), maxsplit=1)
    answers = {_FLAGS.get(part, {0.0: False, 1.0: True}.get(_or_nan(part))) for part in parts}
    return answers.pop() if len(answers) == 1 else None


def _or_nan(text: str) -> float:
    return math.nan if (value := as_number(text)) is None else value


def as_grade(text: str) -> int | None:
    """3 from "3", "G3", "III" or "Grade 3 - Severe"; 0 from "none". "Severe" alone is none."""
    text = re.sub(r"^(ctcae )?(grade|gr\.?|g)\s*", "", text.strip().lower())
    if re.fullmatch(_SEVERITIES[0], text):
        return 0
    number, *word = re.split(
        r"\s*[-–—=,:(]\s*(?=[a-z])|\s+(?=[a-z])", text.removesuffix(")"), maxsplit=1
    )
    value = _ROMAN.get(number, _or_nan(number))
    if value not in range(6) or (word and not re.fullmatch(_SEVERITIES[int(value)], word[0])):
        return None
    return int(value)


def as_date(text: str, order: str) -> date | None:
    """`order`, "dmy", "mdy" or "ymd", says how to read 03/04/26.

    With dots the month is never first, and with a month's name a short year is last.
    """
    text = _TIME.sub("", text.strip().lower())
    parts = re.findall(r"[0-9]+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    if re.fullmatch(r"[0-9]{8}", text):
        parts = [text[:4], text[4:6], text[6:]]
    if len(parts) != 3 or len(text) > 30:
        return None
    if len(parts[0]) == 4 and parts[0].isdecimal():
        year, month, day = parts
    elif order == "ymd" and "".join(parts).isdecimal():
        year, month, day = parts
        if len(year) != 2 or len(day) > 2:
            return None
    elif parts[0].isalpha() or (parts[1].isdecimal() and order == "mdy" and "." not in text):
        month, day, year = parts
    else:
        day, month, year = parts
    named = [n for n, name in enumerate(_MONTHS, 1) if len(month) > 2 and name.startswith(month)]
    century = 2000 if len(year) == 2 else 0
    try:
        found = date(century + int(year), named[0] if named else int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return found if 1900 <= found.year <= 2200 else None
