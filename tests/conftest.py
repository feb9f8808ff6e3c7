"""Designs and histories written briefly, so that a test reads like a case."""

import pytest

from dosefind.conduct.patient import AdverseEvent, Patient
from dosefind.designs.registry import design_from_dict


@pytest.fixture
def i3():
    """i3+3 at target 0.3, with any other settings."""
    base = {"design": "i3+3", "doses": 5, "sample_size": 30, "target": 0.3}
    return lambda **settings: design_from_dict(base | settings)


@pytest.fixture
def ti3():
    """Ti3+3 with the paper's weights for neuropathy and low platelets."""

    def build(interval=(0.25, 0.35), **settings):
        shared = {"target": 0.3, "interval": interval}
        toxicities = [
            {"name": "Neuropathy", "weights": [0, 0.03, 0.11, 0.17, 0.42], **shared},
            {"name": "Low platelets", "weights": [0, 0.03, 0.03, 0.07, 0.14], "dlt_grade": 4}
            | shared,
        ]
        base = {"design": "ti3+3", "doses": 5, "sample_size": 30, "toxicities": toxicities}
        return design_from_dict(base | settings)

    return build


@pytest.fixture
def history():
    """Patients from "1NNN 2NTP" or "1:00,12 2:3?".

    N has no DLT, T has one, P is pending and X not evaluable. After a colon come each patient's
    grades of neuropathy and low platelets, "?" being blank. A leading "b" marks backfill.
    """
    letters = {
        "N": {"dlt": False},
        "T": {"dlt": True},
        "P": {"status": "pending"},
        "X": {"status": "not evaluable"},
    }

    def graded(grades):
        return {
            "events": [
                AdverseEvent(toxicity=name, grade=None if grade == "?" else int(grade))
                for name, grade in zip(("Neuropathy", "Low platelets"), grades, strict=True)
            ]
        }

    def build(text):
        patients = []
        for cohort in text.split():
            dose, *rest = cohort.removeprefix("b")
            outcomes = (
                map(graded, "".join(rest[1:]).split(","))
                if rest[0] == ":"
                else map(letters.get, rest)
            )
            for outcome in outcomes:
                code = str(len(patients) + 1)
                patients.append(
                    Patient(id=code, dose=int(dose), backfill=cohort[0] == "b", **outcome)
                )
        return patients

    return build
