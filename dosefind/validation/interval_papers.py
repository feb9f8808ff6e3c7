"""The tables of the Ti3+3 and i3+3 papers."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import pandas as pd

from dosefind.designs.registry import DESIGNS, design_from_dict
from dosefind.numeric import Interval
from dosefind.scenarios.published import LIBRARY
from dosefind.scenarios.scenario import Scenario
from dosefind.simulation.studies.execution import run_study
from dosefind.simulation.studies.study import Study, arms_of
from dosefind.validation.figure import Check, Figure, reference_table

_PRINTED_WEIGHTS = [
    {"name": "Neuropathy", "weights": [0, 0.03, 0.11, 0.17, 0.42], "target": 0.3},
    {
        "name": "Low platelets",
        "weights": [0, 0.03, 0.03, 0.07, 0.14],
        "target": 0.3,
        "dlt_grade": 4,
    },
]
_GBOIN_TYPE = {
    "name": "Toxicity",
    "weights": [0, 0, 1, 2, 3],
    "target": 0.47 / 1.5,
    "interval": [0.249, 0.377],
}


def by_dose(
    settings: dict[str, Any], scenario: Scenario, trials: int | None = None
) -> pd.DataFrame:
    """Under the published preset: exactly where that can be had, else from 10,000 trials."""
    design = design_from_dict({"preset": "published"} | settings)
    return run_study(
        Study(arms=tuple(arms_of([design])), scenarios=(scenario,), trials=trials)
    ).by_dose


def _ti3_table(
    table: int, numbers: Sequence[int], within: float, trials: int | None = None, **settings: Any
) -> Iterator[Figure]:
    library = LIBRARY["two_types" if table == 3 else "one_type"]
    settings, published = library.settings | settings, reference_table(f"ti3_table{table}")
    for number in numbers:
        ours = by_dose(settings, library.scenarios()[number - 1], trials)
        rows = published[(published.design == settings["design"]) & (published.scenario == number)]
        ours["allocation"] = ours.patients / ours.patients.sum()
        for measure in ("selection", "allocation"):
            for dose, (theirs, mine) in enumerate(
                zip(rows[measure], ours[measure], strict=True), 1
            ):
                yield Figure(f"scenario {number}, dose {dose}", measure, theirs, mine, within)


def _appendix_c(key: str) -> Iterator[Figure]:
    published = reference_table("i3_appendix_c")
    for (target, number), rows in published[published.design == key].groupby(
        ["target", "scenario"]
    ):
        library = LIBRARY[f"dlt_{float(str(target)) * 100:.0f}"]
        settings = library.settings | {"design": key}
        if "interval" in DESIGNS[key].model_fields:
            settings["interval"] = Interval.around(settings["target"])
        ours = by_dose(settings, library.scenarios()[int(str(number)) - 1])
        for measure, within in (("selection", 0.045), ("patients", 1)):
            for dose, (theirs, mine) in enumerate(
                zip(rows[measure], ours[measure], strict=True), 1
            ):
                yield Figure(
                    f"target {target}, scenario {number}, dose {dose}",
                    measure,
                    theirs,
                    mine,
                    within,
                )


_TABLE_3, _TABLE_4, _APPENDIX_C = (
    "Ti3+3 paper, Table 3",
    "Ti3+3 paper, Table 4",
    "i3+3 paper, Appendix C",
)
_crm_mc = partial(_ti3_table, 3, within=0.07, design="crm-mc", toxicities=_PRINTED_WEIGHTS)
_gboin = partial(_ti3_table, 4, design="gboin", toxicities=[_GBOIN_TYPE])

CHECKS = (
    Check(
        _TABLE_3,
        "Ti3+3",
        partial(_ti3_table, 3, range(1, 9), 0.07),
        "With the unrounded weights, and exclusion on the overall burden alone.",
    ),
    Check(
        _TABLE_3,
        "Ti3+3, as the text has it",
        partial(
            _ti3_table, 3, range(1, 9), 0.07, toxicities=_PRINTED_WEIGHTS, exclusion_scope="all"
        ),
        "The printed, rounded weights and the written rule, by which any burden can exclude a "
        "dose, do not give the table. The written rule is safer, and is the default here.",
        known_gap=True,
    ),
    Check(
        _TABLE_3,
        "CRM-MC, scenarios 1-4",
        partial(_crm_mc, range(1, 5)),
        "Scenarios 3 and 4 keep an unexplained shift of about 0.04 towards higher doses.",
    ),
    Check(
        _TABLE_3,
        "CRM-MC, scenarios 5-8",
        partial(_crm_mc, range(5, 9), trials=3000, cohort_size=1),
        "These match cohorts of 1, not the stated 3: dose 1's share in scenario 8 is below 3 in "
        "30. They are slow, and are run with 3,000 trials.",
    ),
    Check(_TABLE_4, "Ti3+3", partial(_ti3_table, 4, range(1, 11), 0.08, exclusion_scope="all")),
    Check(_TABLE_4, "gBOIN, scenarios 1-8", partial(_gboin, range(1, 9), 0.08)),
    Check(
        _TABLE_4,
        "gBOIN, scenarios 9-10",
        partial(_gboin, range(9, 11), 0.12),
        "These hinge on grade 2 weighing almost exactly the target.",
    ),
    *(
        Check(_APPENDIX_C, DESIGNS[key].label, partial(_appendix_c, key))
        for key in ("i3+3", "mtpi", "mtpi-2", "boin", "3+3", "crm")
    ),
    Check(
        _APPENDIX_C,
        "BLRM",
        tuple,
        "The paper does not print its prior, so its BLRM columns cannot be recomputed. The default "
        "prior was fitted to them, so agreement with them would show nothing. BLRM is held to "
        "Neuenschwander's trial instead.",
        known_gap=True,
    ),
)
