"""Charts of a design's weights, and of a real or watched trial."""

from collections.abc import Iterator, Sequence

from dosefind.conduct.answer import Recommendation
from dosefind.conduct.look_ahead.pathways import PathStep
from dosefind.designs.base import Design
from dosefind.designs.parts.beyond_dlts import GradedDesign
from dosefind.patients.assessment import assess
from dosefind.patients.patient import Patient, Status
from dosefind.reports.chart import Chart, Series
from dosefind.toxicity.types import GRADES, OVERALL
from dosefind.wording import bound, capitalised


def weights_chart(design: GradedDesign) -> Chart:
    rows = zip(design.toxicity_names, design.scale.weights.tolist(), strict=True)
    series = [Series("line", name, range(GRADES), weights) for name, weights in rows]
    ticks = {float(grade): str(grade) for grade in range(GRADES)}
    return Chart("Weight of each grade", "Grade", "Share of all weight", series, ticks)


def _dose_ticks(result: Recommendation) -> dict[float, str]:
    return {dose.dose: dose.label + " (excluded)" * dose.excluded for dose in result.doses}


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
    for name in ("No DLT", "DLT", "Awaited", "Not evaluable"):
        places = [place for place, found in enumerate(outcomes, 1) if found == name]
        series.append(
            Series("points", name, places, [patients[place - 1].dose for place in places])
        )
    every = 1 if len(patients) <= 15 else 3 * (len(patients) // 45 + 1)
    x_ticks = {float(place): str(place) for place in range(1, len(patients) + every, every)}
    return Chart(
        "Course of the trial",
        "Patient, in order of enrolment",
        "Dose",
        series,
        x_ticks,
        _dose_ticks(result),
    )


def estimates_chart(result: Recommendation) -> Chart:
    doses = [dose for dose in result.doses if dose.estimates]
    measures, series = doses[0].estimates if doses else (), []
    for at, measure in enumerate(measures):
        estimates, shift = (
            [d.estimates[at] for d in doses],
            0.5 * ((at + 0.5) / len(measures) - 0.5),
        )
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
    ranges = ", with 95% credible intervals" * any(one.ranges for one in series)
    return Chart(f"{what} by dose{ranges}", "Dose", what, series, _dose_ticks(result))


def measure_title(measures: Sequence[str]) -> str:
    if not measures or measures[0] == OVERALL:
        return "Burden" if measures else "Toxicity"
    return capitalised(measures[0]) if len(measures) == 1 else "Chance"


def pathways_chart(design: Design, steps: Sequence[PathStep]) -> Chart:
    def moves(steps: Sequence[PathStep], cohort: int) -> Iterator[tuple[int, int, int]]:
        for step in steps:
            yield cohort, step.dose, step.next_dose or 0
            yield from moves(step.following, cohort + 1)

    lines = sorted(set(moves(steps, 0)))
    x = [end for cohort, _, _ in lines for end in (cohort, cohort + 1, None)]
    y = [end for _, dose, following in lines for end in (dose, following, None)]
    firsts: dict[int, list[str]] = {}
    for number, step in enumerate(steps, 1):
        firsts.setdefault(step.next_dose or 0, []).append(str(number))
    labels = [f"Path {', '.join(numbers)}" for numbers in firsts.values()]
    series = [
        Series("line", "Moves", x, y),
        Series("points", "Paths", [1] * len(firsts), list(firsts), labels=labels),
    ]
    x_ticks = {float(n): f"After {n}" if n else "Now" for n in range(lines[-1][0] + 2)}
    y_ticks: dict[float, str] = dict(enumerate(["No dose", *design.dose_labels]))
    return Chart(
        "Where the next cohorts could lead",
        "Cohorts from now",
        "Dose",
        series,
        x_ticks,
        y_ticks,
        has_legend=False,
    )
