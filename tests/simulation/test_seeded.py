"""A seed gives the same numbers in every release, so that a protocol's figures can be rerun.

After a deliberate change to a design's rule, run this file as a script to renew the sample.
"""

import json

import numpy as np
import pandas as pd
import pytest

import dosefind
from dosefind.designs.counterpart import counterpart
from dosefind.designs.registry import DESIGNS
from dosefind.examples import example_design
from dosefind.files.scenarios import scenarios_frame
from dosefind.scenarios.published import LIBRARY
from dosefind.scenarios.virtual_patients import BLOCK, VirtualPatients
from tests.samples import SAMPLES

SAMPLE = SAMPLES / "seeded_totals.json"
TRIALS = 100
MADE_UP_PATIENTS = pd.DataFrame(
    {"patient": f"{dose}-{n}", "dose": dose, "Neuropathy": dose * n // 7, "Low platelets": n % 3}
    for dose in range(1, 6)
    for n in range(7)
)
CASES = {
    "as it is": ({}, {}),
    "titration, correlated": ({"titration": True}, {"correlation": 0.5}),
    "pairs, no guard, resampled": (
        {"cohort_size": 2, "stop_at": 12, "dlt_guard": False},
        {"resample": True, "dose_as": "level"},
    ),
}


def totals(key, case):
    """The selections, patients and DLTs at each dose, over all trials."""
    (settings, options), kind = CASES[case], DESIGNS[key]
    free = {k: v for k, v in settings.items() if k in kind.model_fields and k not in kind.fixed}
    design = counterpart(example_design().replace(window=28), key, **free)
    published = scenarios_frame(LIBRARY["two_types"].scenarios()[1:2])
    scenarios = MADE_UP_PATIENTS if "resample" in options else published
    by_dose = dosefind.simulate(design, scenarios, trials=TRIALS, seed=5, **options).by_dose
    means = by_dose[["selection", "patients", "dlts"]].to_numpy().T
    return (means * TRIALS).round().astype(int).tolist()


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("key", DESIGNS)
def test_a_seed_gives_the_numbers_in_the_sample(key, case):
    assert totals(key, case) == json.loads(SAMPLE.read_text())[f"{key}: {case}"]


def test_virtual_patients_are_numpys_own_uniform_numbers():
    blocks = [np.random.default_rng([9, 4, b]).random((7, BLOCK), np.float32) for b in (1, 2)]
    drawn = VirtualPatients(seed=9, first_trial=BLOCK + 300, trials=BLOCK).uniforms(4, 7)
    assert (drawn == np.hstack(blocks)[:, 300 : 300 + BLOCK]).all()


if __name__ == "__main__":
    lines = [f'"{key}: {case}": {totals(key, case)}' for key in DESIGNS for case in CASES]
    SAMPLE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
