"""The user's choices that turn SDTM domains into patients, and a first draft of them."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Annotated, Literal, TypeVar

from pydantic import Field, field_validator

from dosefind.designs.base import Design
from dosefind.files.doses import level_of
from dosefind.files.rows import Row
from dosefind.files.sdtm.domains import Domains, amount_of, coded, in_capitals, short_exposure_of
from dosefind.patients.follow_up import window_in_days
from dosefind.toxicity.types import as_listed
from dosefind.validated import Model, Name, Whole

ANOTHER_DRUG = 0
_MOST_DAYS = 3650
_UNRELATED = {"NONE", "N", "NO", "NOT RELATED", "UNRELATED"}
Choice = TypeVar("Choice")


class SdtmMapping(Model):
    """Its keys match the files' values in any letter case."""

    format_version: Literal[1] = 1
    window_days: Whole = Field(ge=1, le=_MOST_DAYS)
    """The day of the first dose is day 1."""
    terms: dict[str, Name] = Field(default_factory=dict)
    """The design's type for each adverse event term."""
    relationships: dict[str, bool] = Field(default_factory=dict)
    """Whether events with this AEREL count. One that is not here counts."""
    severity_grades: dict[str, Annotated[Whole, Field(ge=1, le=5)]] = Field(default_factory=dict)
    """The grade of each AESEV, for events with no AETOXGR. It is never assumed."""
    doses: dict[str, Annotated[Whole, Field(ge=0)]] = Field(default_factory=dict)
    """The position of each exposure among the doses, from 1; 0 for another drug."""
    dose_from: Literal["first", "highest"] = "first"
    """Of the doses begun within the window."""

    @field_validator("terms", "relationships", "severity_grades")
    @classmethod
    def _in_capitals(cls, choices: dict[str, Choice]) -> dict[str, Choice]:
        """Where two keys differ only in case, the one in capitals is the one that 1.0.0 used."""
        found: dict[str, Choice] = {}
        for key, choice in choices.items():
            if in_capitals(key) in choices:
                choice = choices[in_capitals(key)]
            if found.setdefault(in_capitals(key), choice) != choice:
                raise ValueError(f'"{key[:40]}" is given twice, in different ways')
        return found

    def levels(self, domains: Domains) -> dict[str, int]:
        """The choice for each exposure in the files that has one, by its name in capitals.

        An older name, without the frequency, serves only where it means one exposure.
        """
        given: dict[str, set[int]] = defaultdict(set)
        for name, level in self.doses.items():
            given[in_capitals(name)].add(level)
        short = {
            name: in_capitals(short_exposure_of(row)) for name, row in domains.exposures.items()
        }
        sharing, levels = Counter(short.values()), {}
        for name, short_name in short.items():
            choices = given[in_capitals(name)]
            if not choices and (sharing[short_name] == 1 or given[short_name] == {ANOTHER_DRUG}):
                choices = given[short_name]
            if len(choices) == 1:
                levels[in_capitals(name)] = min(choices)
        return levels

    def types_in(self, design: Design) -> dict[str, str]:
        """The terms whose type the design lists, each with the design's spelling of it."""
        types = {term: as_listed(name, design.toxicity_names) for term, name in self.terms.items()}
        return {term: name for term, name in types.items() if name}

    def counts(self, event: Row) -> bool:
        """Whether its relationship to the drug lets it count."""
        as_written = in_capitals(event.cells.get("AEREL", ""))  # "NA" may be a choice of its own
        return self.relationships.get(
            as_written, self.relationships.get(coded(event, "AEREL"), True)
        )


def days_in_window(design: Design) -> int | None:
    """As a mapping would give them. None if the design does not say."""
    days = window_in_days(design)
    return min(max(round(days), 1), _MOST_DAYS) if days else None


def draft_mapping(
    domains: Domains, design: Design, earlier: SdtmMapping | None = None
) -> SdtmMapping:
    """The earlier choices, and for the rest only what the names themselves say."""
    types = {term: as_listed(term, design.toxicity_names) for term in domains.terms}
    chosen = earlier.levels(domains) if earlier else {}
    doses = _draft_doses(domains, design, chosen)
    doses |= {
        name: chosen[key] for name in domains.exposures if (key := in_capitals(name)) in chosen
    }
    draft = SdtmMapping(
        window_days=days_in_window(design) or 28,
        terms={term: name for term, name in types.items() if name},
        relationships={value: value not in _UNRELATED for value in domains.relationships},
        doses=doses,
    )
    if not earlier:
        return draft
    return earlier.replace(
        terms=draft.terms | earlier.terms,
        relationships=draft.relationships | earlier.relationships,
        doses=earlier.doses | doses,
    )


def _draft_doses(domains: Domains, design: Design, chosen: Mapping[str, int]) -> dict[str, int]:
    """A companion drug can be given in just the amount of one of the trial's doses."""
    by_drug: dict[str, dict[str, int]] = defaultdict(dict)
    for name, row in domains.exposures.items():
        level = level_of(f"{amount_of(row)} {row.text('EXDOSFRQ') or ''}", "label", design)
        by_drug[coded(row, "EXTRT")][name] = level or level_of(amount_of(row), "label", design)

    known = [d for d, levels in by_drug.items() if any(chosen.get(in_capitals(n)) for n in levels)]
    # The trial's drug is the one whose dose is being varied.
    varied = [drug for drug, levels in by_drug.items() if len(levels) > 1]
    candidates = known or (list(by_drug) if len(by_drug) == 1 else varied)
    if len(candidates) != 1:
        return {}
    levels = by_drug[candidates[0]]
    if not known and len(by_drug) > 1 and len(set(levels.values()) - {0}) < 2:
        return {}
    # Once and twice daily cannot both be one dose.
    times = Counter(levels.values())
    return {name: level for name, level in levels.items() if level and times[level] == 1}
