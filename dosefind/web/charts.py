"""Plotly charts through a small output binding (see app.js), served from this host."""

import html
import json
from typing import Any

import plotly
from htmltools import HTMLDependency
from plotly.graph_objects import Figure
from shiny import module, ui
from shiny.render.renderer import Renderer

PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
_PLOTLY = HTMLDependency(
    "plotly",
    plotly.__version__,
    source={"package": "plotly", "subdir": "package_data"},
    script={"src": "plotly.min.js"},
)


def output_chart(id: str, label: str, height: int = 320) -> ui.Tag:
    about: dict[str, Any] = {"role": "figure", "aria_label": label, "data_height": height}
    return ui.div(_PLOTLY, id=module.resolve_id(id), class_="chart", **about)


class render_chart(Renderer[Figure]):
    async def transform(self, value: Figure) -> Any:
        return json.loads(value.to_json())


def new_figure(title: str, x_title: str, y_title: str) -> Figure:
    return Figure(
        layout={
            "template": "none",
            "title": {"text": title, "x": 0, "font": {"size": 15}},
            "xaxis": {"title": {"text": x_title}, "automargin": True},
            "yaxis": {"title": {"text": y_title}, "automargin": True},
            "colorway": PALETTE,
            "margin": {"l": 50, "r": 10, "t": 40, "b": 45},
        }
    )


def chart_text(text: str) -> str:
    """Plotly reads labels as HTML."""
    return html.escape(text, quote=False)
