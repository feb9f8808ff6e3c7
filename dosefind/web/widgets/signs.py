"""The signs that mean the same on every screen. Colour never stands alone: a decision has its icon
and word, and a grade its digit. They are built as text, which is many times quicker than tags."""

from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from shiny import ui

_RING = "M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2"
_ICONS = {
    "escalate": "M8 13.5v-11M3.5 7 8 2.5 12.5 7",
    "stay": "M3 5.5h10M3 10.5h10",
    "de-escalate": "M8 2.5v11M3.5 9 8 13.5 12.5 9",
    "wait": f"{_RING}M8 5v3.2l2 1.3",
    "suspend": "M4.5 3.5h1.4v9H4.5zM10.1 3.5h1.4v9h-1.4z",
    "stop": "M4 4h8v8H4z",
    "exclude": f"{_RING}M4 4l8 8",
    "warning": "M8 2.2 14.2 13H1.8zM8 6.5v3M8 11.3v.01",
    "next": "M3 8h10M9 4l4 4-4 4",
    "lock": "M3.5 7.5h9v6h-9zM5.5 7.5V5a2.5 2.5 0 0 1 5 0v2.5",
    "pencil": "M3 13l.7-3L11 2.7 13.3 5 6 12.3z",
    "down": "M4.5 6.5 8 10l3.5-3.5",
    "right": "M6.5 4.5 10 8l-3.5 3.5",
    "menu": "M2.5 4h11M2.5 8h11M2.5 12h11",
    "close": "M4.5 4.5l7 7M11.5 4.5l-7 7",
    "plus": "M8 3.5v9M3.5 8h9",
    "tick": "M3 8.5l3.2 3L13 4.5",
    "print": "M4.5 6V2.5h7V6M4.5 11.5h-2V6h11v5.5h-2M4.5 9.5h7v4h-7z",
}
MOVE_OF_STEP = {"E": "escalate", "S": "stay", "D": "de-escalate", "DU": "exclude"}
DIAMOND = ui.HTML('<span class="diamond" role="img" aria-label="DLT"></span>')


def icon(name: str) -> ui.HTML:
    fill = ' fill="currentColor"' if name in ("suspend", "stop") else ""
    return ui.HTML(
        f'<svg class="i" viewBox="0 0 16 16" aria-hidden="true"><path d="{_ICONS[name]}"{fill}/>'
        "</svg>"
    )


def move_badge(move: str, text: str | None = None) -> ui.HTML:
    """`move` is escalate, stay, de-escalate, wait, suspend, stop or exclude: also a CSS class."""
    words = escape(text or move.capitalize())
    return ui.HTML(f'<span class="move {move}">{icon(move)}{words}</span>')


def tentative_badge(text: str) -> ui.HTML:
    return ui.HTML(f'<span class="move tentative">{escape(text)}</span>')


def grade_tile(grade: int | None, *, dlt: bool = False, pending: bool = False) -> ui.HTML:
    """A grade of None is unknown, which is never drawn as 0."""
    classes = ["tile", "unknown" if grade is None else f"g{grade}"]
    if pending:
        classes.append("pending")
    digit = "?" if grade is None else grade
    return ui.HTML(f'<span class="{" ".join(classes)}">{digit}{DIAMOND if dlt else ""}</span>')


def meter(share: float, kind: str = "") -> ui.HTML:
    """Beside a figure that says the same, so it is hidden from a screen reader."""
    width = 100 * min(max(share, 0), 1)
    return ui.HTML(f'<span class="meter {kind}"><i style="width:{width:.1f}%"></i></span>')


def verdict(move: str, headline: str, *explanation: ui.TagChild) -> ui.Tag:
    """A decision in one line, with its reason."""
    return ui.div(
        ui.span(icon(move), class_="sign"),
        ui.strong(headline),
        ui.div(*explanation),
        class_=f"verdict {move}",
        role="status",
    )


class Gauge(NamedTuple):
    name: str
    value: float
    interval: tuple[float, float]
    target: float
    badge: ui.HTML
    move: str = ""
    """Colours the bar, for the one that decides."""
    before: float | None = None
    shown: str | None = None
    """The value in words, where rounding it could put it on the wrong side of an end."""


def gauges(
    rows: Sequence[Gauge], headings: tuple[str, str], *, figure: str = "{:.2f}", end: str = "{:.2f}"
) -> ui.HTML:
    """Bars against their intervals, on one scale. `figure` and `end` format values and ends."""
    top = max(max(1.45 * row.interval[1], 1.05 * row.value, row.before or 0) for row in rows) or 1
    shares_interval = len({row.interval for row in rows}) == 1

    def at(value: float) -> str:
        return f"{100 * value / top:.1f}%"

    lines = []
    for row in rows:
        low, high = row.interval
        from_, to = "" if low == high else end.format(low), end.format(high)
        ends = own = ""
        if not shares_interval:
            own = f'<td class="own"><small>{from_}{"–" if from_ else ""}{to}</small></td>'
        elif row is rows[-1]:
            ends = f"<small>{from_}</small><small>{to}</small>"
        before = (
            "" if row.before is None else f'<i class="before" style="left:{at(row.before)}"></i>'
        )
        lines.append(
            f'<tr class="{row.move}"><th scope="row" title="{escape(row.name)}">{escape(row.name)}'
            '</th><td><div class="track">'
            f'<span class="band" style="left:{at(low)};width:{at(high - low)}">{ends}</span>'
            f'<i class="target" style="left:{at(row.target)}"></i>'
            f'<i class="bar" style="width:{at(row.value)}"></i>{before}</div></td>'
            f"<td><b>{row.shown or figure.format(row.value)}</b></td>{own}<td>{row.badge}</td></tr>"
        )
    band = "target" if rows[0].interval[0] == rows[0].interval[1] else "interval"
    middle = at(sum(rows[0].interval) / 2)
    columns = headings if shares_interval else (headings[0], band.capitalize(), headings[1])
    head = "".join(f'<th scope="col">{escape(heading)}</th>' for heading in columns)
    marks = {
        "shared": shares_interval,
        "long": len(rows) > 4,
        "decided": any(row.move for row in rows),
    }
    style = " ".join(name for name, holds in marks.items() if holds)
    return ui.HTML(
        f'<table class="gauges {style}"><thead><tr><td></td>'
        f'<th scope="col"><span style="left:{middle}">{band}</span></th>{head}</tr></thead>'
        f"<tbody>{''.join(lines)}</tbody></table>"
    )
