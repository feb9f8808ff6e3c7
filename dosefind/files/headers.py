"""The headers that each column goes by in people's files, the plainest first."""

from collections.abc import Sequence

from dosefind.toxicity.types import GRADES


def _spellings(**columns: str) -> dict[str, Sequence[str]]:
    return {name: (name, *filter(None, others.split(", "))) for name, others in columns.items()}


_DOSE = (
    "dose level, level, dose received, assigned dose, dose group, DL, dose mg, dose amount, "
    "dose label"
)
_TOXICITY = "toxicity type, adverse event, AE, AE term, AEDECOD, AETERM, event, term, type"

GRADE_HEADERS = _spellings(**{f"grade{k}": f"G{k}, p_grade{k}, {k}" for k in range(GRADES)})
WEIGHT_HEADERS = _spellings(toxicity=f"{_TOXICITY}, name") | GRADE_HEADERS
PATIENT_HEADERS = _spellings(
    patient="USUBJID, patient ID, subject ID, SUBJID, subject, study code, participant, "
    "participant ID, patient number, subject number, patient no, subject no, patient code, pt, "
    "pt ID, ID",
    dose=_DOSE,
    toxicity=_TOXICITY,
    grade="toxicity grade, CTCAE grade, AETOXGR, worst grade, max grade, AE grade",
    dlt="dose-limiting toxicity, dose limiting, DLT Y/N, DLT flag, had DLT, is DLT",
    patient_dlt="",
    weight="event weight",
    attribution="relationship, relationship to study drug, relatedness, causality, AEREL",
    serious="SAE, serious event, AESER",
    site="site ID, SITEID, site number, centre, center",
    cohort_closed="",
    cohort="cohort number, cohort no, cohort ID",
    status="patient status, evaluability",
    status_reason="reason not evaluable, reason",
    backfill="",
    reviewed="",
    followup="follow-up time",
    start_date="first dose date, date of first dose, treatment start, treatment start date, "
    "RFXSTDTC, EXSTDTC",
    dlt_date="date of DLT, DLT onset date",
)
SCENARIO_HEADERS = GRADE_HEADERS | _spellings(
    scenario="scenario name, scenario ID, scenario number, name",
    dose=_DOSE,
    p_dlt="DLT rate, true DLT rate, DLT probability, probability of DLT, Pr(DLT), p_tox, "
    "true toxicity, DLT",
    toxicity=_TOXICITY,
    correlation="",
    adjusted_grade="",
    probability="",
)
