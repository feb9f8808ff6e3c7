"""Charts of a real trial."""

from plotly.graph_objects import Figure

from dosefind.conduct.assessment import assess
from dosefind.conduct.record import TrialRecord
from dosefind.web.charts import PALETTE, chart_text, new_figure
from dosefind.wording import bound, capitalised

_MARKS = {False: ("No DLT", "circle"), True: ("DLT", "x"), None: ("Unknown", "circle-open")}


def _dose_axis(record: TrialRecord) -> dict[str, object]:
    doses = record.recommendation.doses
    return {
        "tickvals": [dose.dose for dose in doses],
        "ticktext": [chart_text(dose.label) + " (excluded)" * dose.excluded for dose in doses],
        "range": [0.5, len(doses) + 0.5],
    }


def course_figure(record: TrialRecord) -> Figure:
    figure = new_figure("Course of the trial", "Patient, in order of enrolment", "Dose")
    dlts = [assess(record.design, patient).dlt for patient in record.patients]
    for dlt, (name, symbol) in _MARKS.items():
        places = [place for place, had in enumerate(dlts) if had is dlt]
        doses = [record.patients[place].dose for place in places]
        marker = {"symbol": symbol, "size": 11}
        figure.add_scatter(
            x=[p + 1 for p in places], y=doses, name=name, mode="markers", marker=marker
        )
    return figure.update_yaxes(**_dose_axis(record)).update_layout(showlegend=True)


def estimates_figure(record: TrialRecord) -> Figure:
    tried = [dose for dose in record.recommendation.doses if dose.estimates]
    measures = tried[0].estimates if tried else ()
    what = "Burden" if len(measures) > 1 else "DLT rate"
    figure = new_figure(
        f"{what} by dose, with 95% credible intervals and the target (dashed)", "Dose", what
    )
    for m, measure in enumerate(measures):
        colour, estimates = PALETTE[m % len(PALETTE)], [dose.estimates[m] for dose in tried]
        figure.add_scatter(
            x=[dose.dose + 0.5 * ((m + 0.5) / len(measures) - 0.5) for dose in tried],
            y=[e.estimate for e in estimates],
            error_y={
                "array": [e.interval[1] - e.estimate for e in estimates if e.interval],
                "arrayminus": [e.estimate - e.interval[0] for e in estimates if e.interval],
            },
            name=f"{chart_text(capitalised(measure.measure))} (target {bound(measure.target)})",
            mode="markers",
            marker={"symbol": m, "size": 9, "color": colour},
        )
        figure.add_hline(measure.target, line={"dash": "dash", "color": colour, "width": 1})
    return figure.update_xaxes(**_dose_axis(record)).update_yaxes(rangemode="tozero")
