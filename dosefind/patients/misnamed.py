"""Events that seem to be a listed toxicity under another name, and so miss its count."""

import re
from functools import lru_cache
from typing import NamedTuple

from dosefind.designs.base import Design, Endpoint
from dosefind.patients.assessment import Assessment, listed_events
from dosefind.patients.patient import Patient
from dosefind.toxicity.types import GRADES, name_key

_FEWEST_LETTERS_WITH_A_SLIP = 5  # ALT is not AST misspelt


def misnamed_events(design: Design, patient: Patient, assessment: Assessment) -> dict[str, str]:
    """By listed type: an unlisted event of a like name, whose grade would raise that type's."""
    _, unlisted = listed_events(design, patient.events)
    names, found = design.toxicity_names, {}
    for event in unlisted:
        if not event.toxicity or not event.grade:
            continue
        grade = min(event.grade, GRADES - 1)
        for at in names_like(event.toxicity, names):
            recorded = assessment.grades_so_far[at]
            would_be_a_dlt = grade >= design.toxicities[at].dlt_grade
            if grade > recorded and (would_be_a_dlt or design.endpoint is Endpoint.GRADES):
                found[names[at]] = event.toxicity
    return found


@lru_cache(maxsize=4096)
def names_like(name: str, names: tuple[str, ...]) -> tuple[int, ...]:
    """The places of those that have every word of this name, or whose every word it has."""
    ours = _words(name)
    return tuple(
        at
        for at, theirs in enumerate(map(_words, names))
        if theirs.has_all(ours) or ours.has_all(theirs)
    )


class _Words(NamedTuple):
    each: list[set[str]]
    """Each word's spellings."""
    together: set[str]

    def has_all(self, other: "_Words") -> bool:
        return bool(other.each) and not any(map(self.together.isdisjoint, other.each))


@lru_cache(maxsize=64)
def _words(name: str) -> _Words:
    each = [_spellings(word) for word in re.findall(r"\w+", name_key(name))]
    return _Words(each, set().union(*each))


def _spellings(word: str) -> set[str]:
    """Two words share one of these if a letter was added, dropped, changed or moved."""
    if len(word) < _FEWEST_LETTERS_WITH_A_SLIP:
        return {word}
    return {word, *(word[:at] + word[at + 1 :] for at in range(len(word)))}
