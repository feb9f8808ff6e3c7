"""Charts of a design's weights, and of a real or watched trial."""

from collections.abc import Sequence

from dosefind.conduct.answer import Recommendation, marked_label
from dosefind.designs.base import Design
from dosefind.designs.parts.beyond_dlts import GradedDesign
from dosefind.patients.assessment import assess
from dosefind.patients.patient import Patient, Status
from dosefind.reports.chart import Chart, Series
from dosefind.toxicity.types import GRADES, OVERALL
from dosefind.wording import bound, capitalised

_MOST_MEASURES = 4  # more than this, and their intervals run together


def weights_chart(design: GradedDesign) -> Chart:
    rows = zip(design.toxicity_names, design.scale.weights.tolist(), strict=True)
    series = [Series("line", name, range(GRADES), weights) for name, weights in rows]
    ticks = {float(grade): str(grade) for grade in range(GRADES)}
    return Chart("Weight of each grade", "Grade", "Share of all weight", series, ticks)


def _dose_ticks(result: Recommendation) -> dict[float, str]:
    return {dose.dose: marked_label(dose) for dose in result.doses}


def course_chart(design: Design, patients: Sequence[Patient], result: Recommendation) -> Chart:
    def outcome(patient: Patient) -> str:
        if patient.status is Status.NOT_EVALUABLE:
            return "Not evaluable"
        dlt = assess(design, patient).dlt
        return (
            "DLT"
            if dlt
            else "Awaited"
            if dlt is None or patient.id in result.awaiting
            else "No DLT"
        )

    outcomes, series = list(map(outcome, patients)), []
    has_grades = any(patient.events for patient in patients)
    for name in ("No DLT", "DLT", "Awaited", "Not evaluable"):
        places = [place for place, found in enumerate(outcomes, 1) if found == name]
        doses = [patients[place - 1].dose for place in places]
        labels = [_worst_grade(patients[place - 1]) for place in places] if has_grades else []
        series.append(Series("points", name, places, doses, labels=labels))
    every = 1 if len(patients) <= 15 else 3 * (len(patients) // 45 + 1)
    x_ticks = {float(place): str(place) for place in range(1, len(patients) + every, every)}
    return Chart(
        "Course of the trial, with each worst grade" if has_grades else "Course of the trial",
        "Patient, in order of enrolment",
        "Dose",
        series,
        x_ticks,
        _dose_ticks(result),
    )


def _worst_grade(patient: Patient) -> str:
    grades = [event.grade for event in patient.events]
    worst = max(filter(None, grades), default=0)
    return str(worst) if worst or (grades and None not in grades) else "?"


def estimates_chart(result: Recommendation) -> Chart:
    doses = [dose for dose in result.doses if dose.estimates]
    measures, series = doses[0].estimates if doses else (), []
    shown = list(range(len(measures)))
    if len(shown) > _MOST_MEASURES:

        def peak(at: int) -> float:
            return max(dose.estimates[at].estimate for dose in doses) / measures[at].target

        shown = [0, *sorted(shown[1:], key=peak)[-2:]]
    for place, at in enumerate(shown):
        measure, estimates = measures[at], [dose.estimates[at] for dose in doses]
        shift = 0.5 * ((place + 0.5) / len(shown) - 0.5)
        series.append(
            Series(
                "points",
                f"{capitalised(measure.measure)} (target {bound(measure.target)}, dashed)",
                [dose.dose + shift for dose in doses],
                [estimate.estimate for estimate in estimates],
                ranges=[estimate.interval for estimate in estimates if estimate.interval],
                level=measure.target,
            )
        )
    what = measure_title([measure.measure for measure in measures])
    ranges = ", with 95% credible intervals" if any(one.ranges for one in series) else ""
    which = " (overall, and the two highest types)" if len(shown) < len(measures) else ""
    return Chart(f"{what} by dose{which}{ranges}", "Dose", what, series, _dose_ticks(result))


def measure_title(measures: Sequence[str]) -> str:
    if not measures or measures[0] == OVERALL:
        return "Burden" if measures else "Toxicity"
    return capitalised(measures[0]) if len(measures) == 1 else "Chance"
