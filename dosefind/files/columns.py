"""Which column each header is. Words in brackets can change that, and are never just dropped."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

from dosefind.errors import InputError, on_the_command_line
from dosefind.files.headers import meaning_of

GRADE_OF = "grade of "
"""With a toxicity's name after it, the column of that type's grades."""
_BRACKETS = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\W*$")
_TIME_UNIT = r"days?|d|weeks?|wks?|months?|mos?"
_DOSE_UNIT = r"(?:[mnuμ]|mc)?g|[mk]?(?:iu|u)|[mg]bq|mci|c?gy|ml|cells|[x×]? ?10 ?[\^e]?\d+.*"
_UNITS = {"dose": rf"(?:{_DOSE_UNIT})(?:[ /_].*)?", "followup": _TIME_UNIT}
# What brackets may say without changing the column: its unit, its coding or its scale.
_OF_A_GRADE = re.compile(
    r"nci|ctc(ae)?|v(ersion)? ?\d(\.\d+)?|\d\.\d+|worst|max(imum)?|highest|grades?|g|or|"
    r"[01] ?(-|–|to) ?[45]|pt|meddra|"
    r"(cycle ?|c)1|first cycle|dlt (window|period)|on (study|treatment)|if (any|applicable)"
)
_HARMLESS = re.compile(
    rf"{_OF_A_GRADE.pattern}|"
    r"%|percent|n|y(es)?|no?|true|false|(1 ?[=:-]? ?y(es)?)|(0 ?[=:-]? ?no?)|choice=yes|0|1|"
    r"dd|mm+|yy(yy)?|ddmmmyyyy|iso|date|level|number|code|id|true rate|probability|"
    r"evaluable|pending|not evaluable"
)
_ANOTHER_TIME = re.compile(
    r"baseline|screening|pre-?(dose|treatment)|prior|previous|history|planned|expected|"
    r"\b(cycles? ?|c)([2-9]|1\d)|\bbl\b"
)
_SINCE_BASELINE = re.compile(r"(post|after|since)[- ]?(baseline|screening|bl\b)|baseline to\b")
_FIRST_DAY = re.compile(r"\b(cycle ?|c)1[ ,]*(day ?|d)1\b")
_ONLY_NAMES = {"patient", "scenario", "site", "status_reason", "cohort"}


@lru_cache(maxsize=4096)
def header_key(header: str) -> str:
    """Headers are the same whatever their case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", _folded(header))


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", re.sub("(?<=10)(?=[⁰¹²³⁴-⁹])", "^", text)).casefold()


def is_of_another_time(text: str) -> bool:
    """Such as "Neuropathy (baseline)": not an outcome within the window."""
    return bool(_ANOTHER_TIME.search(_time_words(text)))


def is_before_treatment(visit: str) -> bool:
    """Such as "Screening (day -7)". "Cycle 2" and "Day 8 pre-dose" are not."""
    words = re.sub(r"\barm ?\d+.*", "", _time_words(visit))
    if re.search("baseline|screening", words):
        # "Screening/Cycle 1" is both, and its grades must not be lost.
        return not re.search(r"\b(cycle|c\d)", _FIRST_DAY.sub("", words))
    return is_of_another_time(words) and not re.search(r"\d", words)


def _time_words(text: str) -> str:
    """Without "post-baseline" and its like, which speak of the time on treatment."""
    return _SINCE_BASELINE.sub("", _folded(text).replace("_", " "))


def unit_in(header: str, column: str) -> str | None:
    """Of a dose or a follow-up time: "mg/m2" in "Dose (mg/m2)", or "days" in "followup_days"."""
    return _split_unit(header, column)[1]


def _split_unit(header: str, column: str) -> tuple[str, str | None]:
    units = _UNITS.get(column)
    text = _folded(header[:200]).strip()
    match = units and re.fullmatch(rf"(.+?)[\s_,(\[]+(?:in[ _])?({units})[)\]]?", text)
    if match:
        return match[1], re.sub("_per_|_", "/", match[2].rstrip(")]"))
    before = column == "followup" and re.match(rf"({_TIME_UNIT})[\s_](?:of[\s_])?(.*)", text)
    return (before[2], before[1]) if before else (header, None)


def _is_a_bare_type(header: str, column: str) -> bool:
    """A 1 under "Neuropathy (Y/N)", "Neuropathy?" or "Neuropathy (n)" is no grade 1."""
    return column.startswith(GRADE_OF) and "grade" not in header.lower()


def _has_a_sign_of_no_grade(header: str, column: str) -> bool:
    return _is_a_bare_type(header, column) and any(s in header and s not in column for s in "?#%")


def _is_harmless(note: str, name: str, column: str) -> bool:
    parts = re.split(r"\s*[/,;]\s*", _folded(note).strip())
    if column != "status" and "evaluable" in note.lower():
        return False
    is_known = (_OF_A_GRADE if _is_a_bare_type(name, column) else _HARMLESS).fullmatch
    return column in _ONLY_NAMES or all(
        is_known(part) or all(map(is_known, re.split(r"[\s.-]+(?!\d)", part))) for part in parts
    )


def match_headers(
    cells: Sequence[str], names: Mapping[str, Sequence[str]], chosen: Mapping[str, str]
) -> dict[str, str]:
    """The column that each header is, or "". `chosen` has the user's own answers."""
    headers = {cell: chosen.get(cell, "") for cell in cells if cell}
    if unknown := set(chosen.values()) - {"", *names}:
        raise InputError(
            f'--column: there is no "{min(unknown)[:40]}". Choose from: {", ".join(names)}.'
        )
    free = {h: header_key(h) for h in headers if h not in chosen and len(h) <= 200}

    def give(column: str, keys: Mapping[str, str]) -> None:
        """To the headers whose key is the first of the column's aliases that any of them has."""
        present = set(keys.values()) - {""}
        for alias in map(header_key, names[column]):
            if alias not in present:
                continue
            alike = [header for header, key in keys.items() if key == alias]
            if matching := [h for h in alike if not _has_a_sign_of_no_grade(h, column)]:
                for header in matching:
                    headers[header] = column
                    del free[header]
                return

    for column in names:
        if free and names[column] and column not in headers.values():
            give(column, free)
    # A header with a unit or a note in brackets matches only if no plainer one does.
    noted = {header: keys for header in free if (keys := _keys_with_fewer_notes(header))}
    for column in names:
        if column in headers.values():
            continue
        if column in _UNITS:
            give(column, {header: _key_without_note(header, column) for header in free})
        elif noted:
            # Judging a note is slow, so it is done only where the rest of the header fits.
            aliases = set(map(header_key, names[column]))
            fitting = [
                header for header, keys in noted.items() if keys & aliases and header in free
            ]
            give(column, {header: _key_without_note(header, column) for header in fitting})
    return headers


def _keys_with_fewer_notes(header: str) -> set[str]:
    """Its key without its last brackets, without its last two, and so on."""
    keys = set()
    while note := _BRACKETS.search(header):
        header = header[: note.start()]
        keys.add(header_key(header))
    return keys


@lru_cache(maxsize=4096)
def _key_without_note(header: str, column: str) -> str:
    name, unit = _split_unit(header, column)
    while not unit and (note := _BRACKETS.search(name)) and _is_harmless(note[1], name, column):
        name = name[: note.start()]
    return header_key(name)


def doubtful_headers(
    headers: Mapping[str, str], names: Mapping[str, Sequence[str]], chosen: Mapping[str, str]
) -> list[str]:
    """A problem for each header that would be a missing column, but for its words in brackets."""
    problems = []
    for header in (h for h, column in headers.items() if not column and h not in chosen):
        note = _BRACKETS.search(header[:200])
        if not note or is_of_another_time(note[1]):
            continue
        key = header_key(header[: note.start()])
        for column, aliases in names.items():
            if column not in headers.values() and key in map(header_key, aliases):
                problems.append(
                    f'The column "{header[:60]}" may or may not mean "{meaning_of(column)}", as '
                    "the words in brackets could change that. Say what it is."
                    + on_the_command_line(
                        f'--column "{header[:60]}={column}" reads it, and --column '
                        f'"{header[:60]}=" leaves it out'
                    )
                )
                break
    return problems
