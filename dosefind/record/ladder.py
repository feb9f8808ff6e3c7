"""Following a dose from one list of doses to another, when an amendment changes the list."""

from dosefind.designs.base import Design
from dosefind.designs.parts.amounts import same_dose


def new_levels(old: Design, new: Design) -> dict[int, int]:
    """The level in `new` of each of `old`'s doses that is still there. Both count from 1."""
    levels = {label: level for level, label in enumerate(new.dose_labels, 1)}
    found = {}
    for level, label in enumerate(old.dose_labels, 1):
        if label in levels:
            found[level] = levels[label]
            continue
        respelled = [at for text, at in levels.items() if same_dose(label, text)]
        if len(respelled) == 1 and new.dose_labels[respelled[0] - 1] not in old.dose_labels:
            found[level] = respelled[0]
    return found
