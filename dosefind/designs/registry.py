"""Every design, by the name that it has in a design file, and that file's keys."""

from collections.abc import Mapping
from typing import Any

from dosefind.designs.base import Design, Family
from dosefind.designs.graded.gboin import Gboin
from dosefind.designs.graded.ti3plus3 import Ti3Plus3
from dosefind.designs.interval.boin import Boin
from dosefind.designs.interval.i3plus3 import I3Plus3
from dosefind.designs.interval.mtpi import Mtpi
from dosefind.designs.interval.mtpi2 import Mtpi2
from dosefind.designs.interval.three_plus_three import ThreePlusThree
from dosefind.designs.interval.up_and_down import UpAndDown
from dosefind.designs.isotonic.eid import Eid
from dosefind.designs.isotonic.isotonic import Isotonic
from dosefind.designs.late_onset.tite_crm import TiteCrm
from dosefind.designs.late_onset.tite_ir import TiteIr
from dosefind.designs.model.blrm import Blrm
from dosefind.designs.model.crm import Crm
from dosefind.designs.model.crm_mc import CrmMc
from dosefind.designs.model.logistic_crm import LogisticCrm
from dosefind.errors import InputError, check_format_version, did_you_mean

FORMAT_VERSION = 2

_IN_MENU_ORDER: tuple[type[Design], ...] = (
    Ti3Plus3,
    I3Plus3,
    Boin,
    Mtpi2,
    Mtpi,
    Gboin,
    ThreePlusThree,
    UpAndDown,
    Crm,
    Blrm,
    CrmMc,
    LogisticCrm,
    TiteIr,
    TiteCrm,
    Isotonic,
    Eid,
)
DESIGNS = {design.key: design for design in _IN_MENU_ORDER}
MENU = {
    family: {key: kind.label for key, kind in DESIGNS.items() if kind.family is family}
    for family in Family
}


def design_from_dict(data: Mapping[str, Any]) -> Design:
    """The design that a design file's keys describe. A `preset` fills in the keys left out."""
    if not isinstance(data, Mapping):
        raise InputError('A design must be a set of named values, such as {"design": "i3+3", …}.')
    settings = dict(data)
    check_format_version(settings.pop("format_version", 1), FORMAT_VERSION, "design")
    if "design" not in settings:
        raise InputError(f"design: a value is needed. Choose from: {', '.join(DESIGNS)}.")
    key = str(settings.pop("design")).strip().lower()
    if key not in DESIGNS:
        raise InputError(f'design: "{key[:60]}" is not a design. {did_you_mean(key, DESIGNS)}')
    design = DESIGNS[key]
    return design.parse(_preset(design, settings.pop("preset", None)) | settings)


def _preset(design: type[Design], name: Any) -> dict[str, Any]:
    if name is None:
        return {}
    presets = design.all_presets()
    for known, settings in presets.items():
        if known.lower() == str(name).lower():
            return settings
    raise InputError(f'preset: {design.label} has no "{name}". {did_you_mean(str(name), presets)}')


def design_to_dict(design: Design) -> dict[str, Any]:
    """Every setting, defaults too, so that a saved design never changes its meaning."""
    settings = design.model_dump(mode="json")
    return {"format_version": FORMAT_VERSION, "design": design.key, **settings}
