"""The headers that each column goes by in people's files, the plainest first."""

from collections.abc import Sequence

from dosefind.toxicity.types import GRADES


def _spellings(**columns: str) -> dict[str, Sequence[str]]:
    return {name: (name, *filter(None, others.split(", "))) for name, others in columns.items()}


_DOSE = (
    "dose received, actual dose, dose given, dose level, level, assigned dose, dose assigned, "
    "dose group, DL, dose amount, dose label"
)
_TOXICITY = (
    "toxicity type, adverse event, AE, AE term, AEDECOD, AETERM, event, term, type,"
    " adverse event term, preferred term, CTCAE term, AE name, AE type, toxicity "
    "name, toxicity term"
)

GRADE_HEADERS = _spellings(**{f"grade{k}": f"G{k}, p_grade{k}, {k}" for k in range(GRADES)})
WEIGHT_HEADERS = _spellings(toxicity=f"{_TOXICITY}, name") | GRADE_HEADERS
PATIENT_HEADERS = _spellings(
    patient="USUBJID, patient ID, subject ID, SUBJID, subject, study code, participant, "
    "participant ID, patient number, subject number, patient no, subject no, patient code, pt, "
    "pt ID, record ID, study ID, study number, trial ID, subject code, case, ID",
    dose=_DOSE,
    toxicity=_TOXICITY,
    grade="toxicity grade, CTCAE grade, AETOXGR, worst grade, max grade, maximum grade, "
    "AE grade, adverse event grade, severity grade",
    dlt="dose-limiting toxicity, dose limiting, DLT Y/N, DLT flag, had DLT, is DLT, DLT"
    " observed, DLT occurred, any DLT, AE DLT, AEDLT, DLT yes, dlt___1",
    patient_dlt="",
    weight="event weight",
    attribution="relationship, relationship to study drug, relatedness, causality, AEREL",
    serious="SAE, serious event, AESER",
    site="site ID, SITEID, site number, centre, center",
    cohort_closed="",
    cohort="cohort number, cohort no, cohort ID",
    status="patient status, evaluability",
    evaluable="DLT evaluable, evaluable for DLT, is evaluable, evaluable Y/N, DLT evaluable "
    "Y/N, evaluable for toxicity, safety evaluable",
    status_reason="reason not evaluable, reason",
    backfill="",
    response="responded, responder",
    response_date="date of response",
    reviewed="",
    followup="follow-up time, followed, time followed, FU",
    start_date="",
    dlt_date="date of DLT, DLT onset date, DLT onset",
    onset="onset date, date of onset, AE start date, AE onset date, AE onset, event start date, "
    "event date, AE date, AESTDTC, start date",
    enrolled="enrolment date, enrollment date, date enrolled, date of enrolment, date of "
    "enrollment, registration date, date registered, on study date",
    instrument="redcap_repeat_instrument, repeat instrument",
    instance="redcap_repeat_instance, repeat instance",
    visit="redcap_event_name, event name",
)
# "Start date" comes last: beside any other of these, it is an event's onset.
PATIENT_HEADERS["start_date"] = [
    "first dose date",
    "date of first dose",
    "first dose",
    "treatment start",
    "treatment start date",
    "date of first treatment",
    "dosing date",
    "dose date",
    "date dosed",
    "C1D1",
    "C1D1 date",
    "cycle 1 day 1",
    "day 1 date",
    "RFXSTDTC",
    "EXSTDTC",
    "start_date",
]
COUNT_HEADERS = _spellings(
    dose=_DOSE,
    patients="n evaluable, evaluable patients, evaluable, n, npts, n patients, number of "
    "patients, no of patients, no patients, number treated, patients treated, n treated, treated, "
    "subjects",
    dlts="DLT, ntox, n DLT, n DLTs, number of DLTs, no of DLTs, patients with DLT, patients with "
    "a DLT, toxicities, tox, y, x",
    pending="n pending",
)
SCENARIO_HEADERS = GRADE_HEADERS | _spellings(
    scenario="scenario name, scenario ID, scenario number, name",
    dose=_DOSE,
    p_dlt="DLT rate, true DLT rate, DLT probability, probability of DLT, Pr(DLT), p_tox, "
    "true toxicity, DLT",
    toxicity=_TOXICITY,
    correlation="",
    p_response="response rate, true response rate, response probability, Pr(response), response",
    adjusted_grade="",
    probability="",
)
_MEANINGS = {
    "dlt": "DLT",
    "patient_dlt": "the patient's DLT",
    "start_date": "date of first dose",
    "dlt_date": "date of DLT",
    "followup": "follow-up",
    "onset": "the event's onset",
    "enrolled": "date of enrolment",
    "weight": "the event's weight",
    "instrument": "REDCap instrument",
    "instance": "REDCap instance",
    "visit": "REDCap event",
    "patients": "count of patients",
    "dlts": "count of DLTs",
    "pending": "count pending",
    "p_dlt": "DLT rate",
    "p_response": "response rate",
}


def meaning_of(column: str) -> str:
    """In a clinician's words."""
    return _MEANINGS.get(column, column.replace("_", " "))
