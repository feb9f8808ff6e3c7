"""Charts drawn by Plotly in the browser, through a small output binding (see charts.js)."""

import html
import textwrap
from typing import Any, TypeVar

from shiny import module, ui
from shiny.render.renderer import Renderer

from dosefind.errors import InputError
from dosefind.reports.chart import BAND, INK, MUTED, RULE, SOFT_INK, Chart, Series, colour

_SYMBOLS = (
    "circle",
    "diamond",
    "square-open",
    "x",
    "triangle-up",
    "triangle-down",
    "star",
    "cross",
)
_PATTERNS = ("", "/", ".", "x", "\\")
_FONTS = '-apple-system, "Segoe UI", Roboto, "Liberation Sans", Arial, sans-serif'
STYLE = {
    "font": {"family": _FONTS, "color": SOFT_INK, "size": 12},
    "hoverlabel": {"bgcolor": "white", "bordercolor": MUTED, "font": {"color": INK}},
    "barcornerradius": 2,
}
Figure = dict[str, Any]
"""Plotly's "data" and "layout", and a "title" for those who cannot see it."""
Drawn = TypeVar("Drawn")


def output_chart(id: str, height: int = 320) -> ui.Tag:
    return ui.div(id=module.resolve_id(id), class_="chart", data_height=str(height))


class _ChartRenderer(Renderer[Drawn]):
    async def render(self) -> Any:
        try:
            return await super().render()
        except InputError:
            return None  # a chart has no room for the message, which a panel beside it gives


class render_chart(_ChartRenderer[Chart]):
    async def transform(self, value: Chart) -> Any:
        traces = [_trace(series, at) for at, series in enumerate(value.series)]
        return {"title": value.title, "data": traces, "layout": _layout(value)}


class render_figure(_ChartRenderer[Figure]):
    """For a figure that is drawn on the screen only. A height in its layout is kept to."""

    async def transform(self, value: Figure) -> Any:
        return value | {"layout": STYLE | value["layout"]}


def as_label(text: str, width: int = 200) -> str:
    """Plotly reads labels as HTML."""
    lines = (line for part in text.split("\n") for line in textwrap.wrap(part, width))
    return "<br>".join(html.escape(line, quote=False) for line in lines)


def _trace(series: Series, at: int) -> dict[str, Any]:
    trace: dict[str, Any] = {
        "name": as_label(series.name),
        "x": list(series.x),
        "y": list(series.y),
        "cliponaxis": False,
    }
    trace["text"] = list(map(as_label, series.labels))
    if series.kind == "box":
        points = "all" if len(series.y) <= 60 else "outliers"
        return trace | {
            "type": "box",
            "x": trace["x"] * len(series.y),
            "boxpoints": points,
            "pointpos": 0,
            "width": 0.5,
            "marker": {"color": colour(0)},
        }
    if series.kind == "bars":
        colours = [MUTED if muted else colour(at) for muted in series.muted] or colour(at)
        pattern = {
            "shape": _PATTERNS[at % len(_PATTERNS)],
            "fillmode": "overlay",
            "fgcolor": "white",
        }
        return trace | {
            "type": "bar",
            "textposition": "outside",
            "marker": {"color": colours, "pattern": pattern},
        }
    if series.ranges:
        pairs = [(y or 0, ends) for y, ends in zip(series.y, series.ranges, strict=True)]
        trace["error_y"] = {
            "array": [high - y for y, (_, high) in pairs],
            "arrayminus": [y - low for y, (low, _) in pairs],
            "color": colour(at),
            "thickness": 1.2,
        }
    mode = "lines+markers" if series.kind == "line" else "markers"
    if series.labels:
        mode += "+text"
    marker = {"symbol": _SYMBOLS[at % len(_SYMBOLS)], "size": 8, "color": colour(at)}
    return trace | {
        "mode": mode,
        "marker": marker,
        "line": {"color": colour(at), "width": 1.6},
        "textposition": "top center",
    }


def _axis(title: str, ticks: dict[float, str], width: int) -> dict[str, Any]:
    axis: dict[str, Any] = {
        "title": {"text": as_label(title), "standoff": 8, "font": {"size": 12}},
        "automargin": True,
        "fixedrange": True,
        "zeroline": False,
        "gridcolor": RULE,
    }
    if ticks:
        axis |= {
            "tickvals": list(ticks),
            "ticktext": [as_label(text, width) for text in ticks.values()],
        }
        axis["range"] = [min(ticks) - 0.5, max(ticks) + 0.5]
    return axis


def _layout(chart: Chart) -> dict[str, Any]:
    def across(low: float, high: float, **style: Any) -> dict[str, Any]:
        return {
            "xref": "paper",
            "x0": 0,
            "x1": 1,
            "y0": low,
            "y1": high,
            "layer": "below",
        } | style

    def dashed(level: float, shade: str) -> dict[str, Any]:
        line = {"dash": "dash", "color": shade, "width": 1}
        return across(level, level, type="line", line=line, layer="above")  # of the grid

    shapes = [
        dashed(one.level, colour(at))
        for at, one in enumerate(chart.series)
        if one.level is not None
    ]
    if chart.band:
        low, high, name = chart.band
        shapes.append(
            across(
                low,
                high,
                fillcolor=BAND,
                line={"width": 0},
                name=name,
                showlegend=True,
            )
        )
    if chart.level:
        shapes.append(
            dashed(chart.level[0], SOFT_INK) | {"name": chart.level[1], "showlegend": True}
        )
    y_axis = _axis(chart.y_title, chart.y_ticks, 24) | {
        "rangemode": "tozero" if chart.from_zero else "normal"
    }
    title_font = {"size": 13, "color": INK, "weight": 600}
    return STYLE | {
        "title": {"text": as_label(chart.title, 44), "x": 0.01, "font": title_font},
        "xaxis": _axis(chart.x_title, chart.x_ticks, 16)
        | {"showgrid": False, "ticklabelstandoff": 5, "showline": True, "linecolor": MUTED},
        "yaxis": y_axis | ({"tickformat": ".1~%"} if chart.in_percent else {"hoverformat": ".3~f"}),
        "shapes": shapes,
        "showlegend": chart.has_legend,
        "legend": {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom"},
        "margin": {"l": 50, "r": 10, "t": 45, "b": 45},
    }
