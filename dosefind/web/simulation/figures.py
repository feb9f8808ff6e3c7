"""Charts of a scenario's truth, and of where the simulated trials went."""

from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go

from dosefind.simulation.scenario import Truth
from dosefind.web.charts import PALETTE, chart_text, new_figure
from dosefind.wording import bound, capitalised

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "star")
_OTHER_DOSE = "#9aa7b4"


def _label_doses(figure: go.Figure, labels: Sequence[str], right: Sequence[int]) -> None:
    """Doses are placed by level, so that labels which look like numbers stay evenly spaced."""
    ticks = [
        chart_text(label) + ("<br><b>true MTD</b>" if level in right else "")
        for level, label in enumerate(labels, 1)
    ]
    figure.update_xaxes(tickvals=list(range(1, len(ticks) + 1)), ticktext=ticks, automargin=True)


def truth_figure(truth: Truth, labels: Sequence[str]) -> go.Figure:
    on_dlts = "DLT rate" in truth.measures and len(truth.measures) == 1
    measure = "DLT rate" if on_dlts else "burden"
    figure = new_figure(f"True {measure} at each dose", "", capitalised(measure))
    # With one type, the overall burden is that type's.
    names = list(truth.measures)[-1:] if len(truth.measures) == 2 else list(truth.measures)
    for position, name in enumerate(names):
        figure.add_scatter(
            x=list(range(1, len(labels) + 1)),
            y=list(truth.measures[name]),
            name=f"{chart_text(capitalised(name))} (target {bound(truth.targets[name])})",
            mode="lines+markers",
            line={"color": PALETTE[position % len(PALETTE)], "width": 2 if position else 3},
            marker={"symbol": _SYMBOLS[position % len(_SYMBOLS)], "size": 8},
            hovertemplate="%{y:.3f}",
        )
    low, high = truth.intervals[names[0]]
    figure.add_hrect(
        y0=low,
        y1=high,
        fillcolor=_OTHER_DOSE,
        opacity=0.25,
        line_width=0,
        layer="below",
        annotation_text="Overall target interval" if len(names) > 1 else "Target interval",
        annotation_position="top left",
    )
    _label_doses(figure, labels, truth.mtd)
    figure.update_yaxes(rangemode="tozero")
    figure.update_layout(showlegend=True)
    return figure


def selection_figure(doses: pd.DataFrame) -> go.Figure:
    """`doses` is one scenario's rows of `Simulation.by_dose`."""
    figure = new_figure("How often each dose is selected", "", "Share of trials")
    _add_bars(figure, doses, "selection", ".1%")
    figure.update_yaxes(tickformat=".0%")
    return figure


def allocation_figure(doses: pd.DataFrame) -> go.Figure:
    figure = new_figure("Patients treated at each dose", "", "Patients per trial, on average")
    _add_bars(figure, doses, "patients", ".1f")
    return figure


def _add_bars(figure: go.Figure, doses: pd.DataFrame, column: str, number_format: str) -> None:
    figure.add_bar(
        x=doses["dose"].tolist(),
        y=doses[column].tolist(),
        marker_color=[PALETTE[0] if right else _OTHER_DOSE for right in doses["true_mtd"]],
        texttemplate=f"%{{y:{number_format}}}",
        textposition="outside",
        cliponaxis=False,
        hoverinfo="skip",
    )
    _label_doses(figure, doses["label"].tolist(), doses["dose"][doses["true_mtd"]].tolist())
    figure.update_layout(showlegend=False)
