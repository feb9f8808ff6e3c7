"""Headroom, as a bar for each burden."""

from shiny import ui

from dosefind.conduct.answer import Decision
from dosefind.conduct.look_ahead.headroom import Bar, Bars, Example
from dosefind.designs.parts.beyond_dlts import GradedDesign
from dosefind.tables import scorecard
from dosefind.toxicity.burden import POINTS_PER_BURDEN
from dosefind.toxicity.types import OVERALL
from dosefind.web.widgets.page_parts import card, explain, notice
from dosefind.web.widgets.signs import grade_tile, icon
from dosefind.wording import capitalised, counted

_STILL = {Decision.ESCALATE: "Still escalates on", Decision.STAY: "Still stays on"}
_MOST_IN_A_FORMULA = 3
_ROOM_FOR_AN_END = 0.14  # of the bar: a line nearer than this to an end hides that end's figure


def headroom_card(design: GradedDesign, found: Bars) -> ui.Tag:
    of_grades = scorecard.grade_points(design)
    adds = {name: f"Grades 1 to 4 add {', '.join(row[1:])}" for name, row in of_grades.items()}
    adds[OVERALL] = "The weighted mean of the types"
    if len(of_grades) <= _MOST_IN_A_FORMULA:
        adds[OVERALL] = scorecard.overall_formula(design)
    small_print = (
        "The most cautious row decides. Past the second line a burden still says stay if the "
        "mildest patient alone tips it. Each example is tried on the whole design, with its guard "
        "on DLTs and its exclusion"
    )
    if len(of_grades) > 1:
        small_print += ", and adds no other toxicity"
    small_print += "."
    if found.dose == design.dose_labels[0]:
        small_print += " At this, the lowest dose, a step down is a stay unless it is excluded."
    return card(
        "Headroom",
        _tightest(found),
        _limit(found),
        *(_row(bar, found.most, adds[bar.burden]) for bar in found.bars),
        explain(small_print),
        note=f"Points that {counted(found.patients, 'patient')} at {found.dose} can add",
    )


def _points(points: float, *lines: float) -> str:
    return scorecard.points(
        points / POINTS_PER_BURDEN, *(line / POINTS_PER_BURDEN for line in lines)
    )


def _tightest(found: Bars) -> ui.Tag:
    bar, name = found.tightest, capitalised(found.tightest.burden)
    if bar.burden == OVERALL:
        name = "The overall burden"
    lead = f"{name} is the tightest: " if len(found.bars) > 1 else f"{name}: "
    to_stay: list[ui.TagChild] = [ui.strong(f"up to {_points(bar.stay_up_to)}"), " to stay."]
    if bar.stay_up_to >= found.most:
        to_stay = [ui.strong("anything"), " to stay."]
    said: list[ui.TagChild] = [ui.strong(f"under {_points(bar.escalate_under)}"), " to escalate, "]
    if bar.stay_up_to < bar.pending:
        said = ["it is ", ui.strong("above its interval"), " even if nothing is added."]
    elif bar.escalate_under > found.most:
        said = ["it remains ", ui.strong("below its interval"), " whatever is added."]
    elif bar.escalate_under <= bar.pending:
        said = ["no room to escalate, and ", *to_stay]
    else:
        said += to_stay
    return ui.p(lead, *said, class_="tightest")


def _limit(found: Bars) -> ui.Tag | None:
    """Where the bars leave room to escalate, and something else does not."""
    has_room = all(bar.escalate_under > bar.pending for bar in found.bars)
    if not has_room or found.at_best.move.decision is Decision.ESCALATE:
        return None
    return notice(
        "The trial cannot escalate from here, whatever the bars allow. With no further toxicity "
        f"it would {found.at_best.in_short}."
    )


def _row(bar: Bar, most: int, adds: str) -> ui.Tag:
    so_far = f"{_points(bar.so_far)} points so far"
    if bar.pending:
        so_far += f"; the pending have added {_points(bar.pending)}"
    heading = ui.div(
        ui.h3(capitalised(bar.burden)),
        ui.tags.small(so_far),
        ui.tags.small(adds, class_="end"),
        class_="line",
    )
    examples = [_example(bar, decision, example) for decision, example in bar.examples.items()]
    return ui.div(heading, _zones(bar, most), ui.div(*examples, class_="examples"), class_="room")


def _zones(bar: Bar, most: int) -> ui.HTML:
    lines = {"first": bar.escalate_under, "second": bar.stay_up_to}
    first, second = (min(max(line / most, 0), 1) for line in lines.values())
    widths = {"escalate": first, "stay": second - first, "de-escalate": 1 - second}
    zones = "".join(
        f'<span class="zone {move}" style="width:{width:.2%}">{icon(move)}'
        f"<span>{move.capitalize()}</span></span>"
        for move, width in widths.items()
        if width > 0
    )
    inside = {name: line for name, line in lines.items() if 0 <= line <= most}
    marks = "".join(
        f'<b class="{name}" style="--at:{line / most:.2%}"><span>+{_points(line)}</span></b>'
        for name, line in inside.items()
    )
    if bar.pending:
        marks += f'<i class="added" style="width:{bar.pending / most:.2%}"></i>'
    for end, text in ((0, "0"), (most, f"+{most}")):
        if all(abs(line - end) > _ROOM_FOR_AN_END * most for line in inside.values()):
            marks += f'<small class="{"to" if end else "from"}">{text}</small>'
    escalates, stays = _points(bar.escalate_under), _points(bar.stay_up_to)
    words = f"Escalates under {escalates} points, and stays up to {stays}, of {most}"
    close = " close" if len(inside) == 2 and second - first < _ROOM_FOR_AN_END else ""
    opening = f'<div class="zones{close}" role="img" aria-label="{words}">'
    return ui.HTML(f"{opening}{zones}{marks}</div>")


def _example(bar: Bar, decision: Decision, example: Example) -> ui.Tag:
    points = _points(example.points, bar.escalate_under, bar.stay_up_to)
    tiles = ui.span(*map(grade_tile, example.grades), class_="cohort")
    return ui.div(_STILL[decision], tiles, f"+{points}", class_="line note")
