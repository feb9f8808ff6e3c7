"""The words that files use for a patient's status and an event's attribution."""

from dosefind.patients.patient import Attribution, Status
from dosefind.toxicity.types import name_key

STATUS_COLUMNS = ("status", "evaluable")
_STATUSES = {name_key(status): status for status in Status} | {
    "dlt evaluable": Status.EVALUABLE,
    "non evaluable": Status.NOT_EVALUABLE,
    "nonevaluable": Status.NOT_EVALUABLE,
    "not dlt evaluable": Status.NOT_EVALUABLE,
    "unevaluable": Status.NOT_EVALUABLE,
    "inevaluable": Status.NOT_EVALUABLE,
    "ne": Status.NOT_EVALUABLE,
    "ongoing": Status.PENDING,
    "in follow up": Status.PENDING,
    "tbd": Status.PENDING,
    "voided": Status.VOID,
    "entered in error": Status.VOID,
}
_ATTRIBUTIONS = {name_key(word): word for word in Attribution} | {
    "none": Attribution.UNRELATED,
    "not": Attribution.UNRELATED,
    "no": Attribution.UNRELATED,
    "n": Attribution.UNRELATED,
    "remote": Attribution.UNLIKELY,
    "possibly": Attribution.POSSIBLE,
    "probably": Attribution.PROBABLE,
    "definitely": Attribution.DEFINITE,
    "yes": Attribution.RELATED,
    "y": Attribution.RELATED,
}


def as_status(text: str) -> Status | None:
    return _STATUSES.get(name_key(text.replace("-", " ")))


def as_attribution(text: str) -> Attribution | None:
    """From "Possible" or "possibly related"."""
    return _ATTRIBUTIONS.get(name_key(text).removesuffix(" related"))
