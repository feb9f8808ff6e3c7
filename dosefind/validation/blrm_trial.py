"""BLRM on the trial of Neuenschwander, Branson and Gsponer (2008)."""

from collections.abc import Iterator

from dosefind.conduct.recommend import recommend
from dosefind.designs.registry import design_from_dict
from dosefind.patients.patient import Patient
from dosefind.validation.figure import Check, Figure

_AMOUNTS = (1, 2.5, 5, 10, 15, 20, 25, 30, 40, 50, 75, 100, 150, 200, 250)
_PATIENTS_AND_DLTS = {1: (3, 0), 2.5: (4, 0), 5: (5, 0), 10: (4, 0), 25: (2, 2)}
_MEAN_RATES = {1: 0.012, 2.5: 0.029, 5: 0.061, 10: 0.127, 15: 0.192, 20: 0.253, 25: 0.309}
_CHANCES_OF_OVERDOSE = {15: 0.095, 20: 0.222, 25: 0.372}


def _figures() -> Iterator[Figure]:
    design = design_from_dict(
        {
            "design": "blrm",
            "doses": [f"{amount} mg" for amount in _AMOUNTS],
            "sample_size": 36,
            "target": 0.3,
            "interval": [0.2, 0.35],
            "ewoc": 0.25,
            "prior": [2.15, 0.52, 0.84, 0.8, 0.2],
            "reference_dose": 250,
            "max_increase": 1,
        }
    )
    patients = [
        Patient(id=f"{amount} {n}", dose=_AMOUNTS.index(amount) + 1, dlt=n < dlts, cohort="a")
        for amount, (treated, dlts) in _PATIENTS_AND_DLTS.items()
        for n in range(treated)
    ]
    result = recommend(design, patients, close_cohort=True)
    ours = {amount: dose.estimates[0] for amount, dose in zip(_AMOUNTS, result.doses, strict=True)}
    for amount, rate in _MEAN_RATES.items():
        yield Figure(f"{amount} mg", "mean DLT rate", rate, ours[amount].estimate, 0.001)
    for amount, chance in _CHANCES_OF_OVERDOSE.items():
        yield Figure(
            f"{amount} mg", "chance of overdose", chance, ours[amount].p_overdose or 0, 0.001
        )
    yield Figure("after 25 mg", "next dose (mg)", 20, _AMOUNTS[(result.next_dose or 1) - 1], 0)


CHECKS = (
    Check(
        "Neuenschwander's trial",
        "BLRM",
        _figures,
        "The data and the prior are the trial's. The figures are from a separate integration on a "
        "700 × 700 grid, which the sampler of R's bcrm matches within 0.004.",
    ),
)
