"""The sidebar: settings apply as they are typed, and what is refused is kept until it is mended."""

import secrets
from typing import NamedTuple

from shiny import Inputs, reactive, ui

from dosefind.designs.registry import DESIGNS, MENU
from dosefind.errors import InputError
from dosefind.tables.advice import fewest_patients, interval_advice
from dosefind.web.state.workspace import LOCKED, Workspace
from dosefind.web.table import settings, settings_form
from dosefind.web.table.design_choice import design_choice_server, design_choice_ui
from dosefind.web.table.settings import Typed
from dosefind.web.widgets.forms import form, hidden
from dosefind.web.widgets.page_parts import (
    bullets,
    explain,
    folded,
    problems,
    read_only_if,
    tab_link,
)
from dosefind.web.widgets.reactions import Outcome, Values, panel, when_changed
from dosefind.web.widgets.signs import icon
from dosefind.wording import counted

_REFUSED = "refused settings"


class _Drawing(NamedTuple):
    """One drawing of the form. What is sent from an earlier one is no longer on the screen."""

    id: str
    focus: int | None = None
    opened: str = ""


def sidebar_ui() -> ui.TagList:
    guide = [
        [
            ui.h3(family),
            *(ui.p(ui.strong(f"{DESIGNS[k].label}. "), DESIGNS[k].when_to_use) for k in keys),
        ]
        for family, keys in MENU.items()
    ]
    return ui.TagList(
        design_choice_ui("choice"),
        ui.output_ui("editor"),
        folded("Which design should I use?", *guide).add_class("guide"),
        ui.output_ui("start"),
        ui.div(ui.output_ui("refusal"), ui.output_ui("outcome"), class_="stays-in-view"),
    )


def sidebar_server(input: Inputs, workspace: Workspace) -> None:
    design_choice_server("choice", workspace)
    outcome, refused_for = Outcome("outcome"), reactive.Value[InputError | None](None)
    drawing = reactive.Value(_Drawing(""))
    in_form: tuple[str, Typed] | None = None  # the design, as the form last drew or changed it

    def refused() -> Typed:
        kept = workspace.recall(_REFUSED)
        return {name: str(text) for name, text in kept.items()} if isinstance(kept, dict) else {}

    def on_screen() -> Typed:
        return settings.laid_over(workspace.design(), refused())

    def redraw(focus: int | None = None, opened: str = "") -> None:
        drawing.set(_Drawing(secrets.token_hex(4), focus, opened))

    def apply(typed: Typed) -> None:
        nonlocal in_form
        design, error = workspace.design(), None
        try:
            design = settings.with_typed(design, typed)
        except InputError as found:
            error = found
        if design != workspace.design():
            workspace.edit(design)
        in_form = design.key, settings.as_text(design)
        refused_for.set(error)
        workspace.remember(_REFUSED, settings.changes_in(typed, design) if error else None)
        why = f"A setting under Decision table is refused. {error.problems[0]}" if error else None
        workspace.mark_unfinished("settings", why)

    @reactive.effect(priority=1)
    @reactive.event(workspace.design)
    def follow() -> None:
        """The menu of designs and other tabs change settings too."""
        nonlocal in_form
        now = workspace.design().key, settings.as_text(workspace.design())
        if now != in_form:
            in_form = now
            if refused() and not workspace.is_locked:
                apply(on_screen())
            outcome.show(None)
            redraw()

    @panel
    def editor() -> ui.TagList:
        id, focus, opened = drawing()
        with reactive.isolate():
            design, typed = workspace.design(), on_screen()
        fields = form(
            "settings",
            hidden("drawing", id),
            settings_form.dose_rows(typed, focus, is_locked=workspace.is_locked),
            settings_form.size_fields(design, typed),
            ui.output_ui("enough"),
            *settings_form.groups(design, typed, {opened, *refused()}),
            live=True,
        )
        return ui.TagList(
            explain(f"{design.label}: {design.when_to_use}"),
            read_only_if(workspace.is_locked, fields),
        )

    @outcome.of(input.settings)
    def edit(action: str, values: Values) -> None:
        if workspace.is_locked:
            raise InputError(LOCKED)
        if values["drawing"] != drawing().id:
            return
        typed, (verb, _, what) = (
            settings.laid_over(workspace.design(), values),
            action.partition(" "),
        )
        if verb == "add":
            apply(typed := settings.with_dose_added(typed))
            redraw(focus=len(settings.labels_in(typed)))
        elif verb == "remove":
            rest = settings.without_dose(workspace.design(), typed, int(what))
            workspace.undoable(f"Removed {typed[f'dose {what}'].strip() or f'dose {what}'}")
            apply(rest)
            redraw(focus=min(int(what), len(settings.labels_in(rest))))
        elif verb == "preset":
            design = settings.with_preset(workspace.design(), what)
            workspace.undoable(f"Used the {what or 'safe'} settings")
            workspace.load(design)
            apply(on_screen())
            redraw(opened="Safety")
        else:
            apply(typed)

    @outcome.of(input.dose_list)
    def use_list(action: str, values: Values) -> None:
        if workspace.is_locked:
            raise InputError(LOCKED)
        typed = settings.with_dose_list(workspace.design(), on_screen(), values["doses"])
        workspace.undoable("Replaced the doses")
        apply(typed)
        redraw(focus=1)

    @panel
    def refusal() -> ui.TagChild:
        error = refused_for()
        return problems(error) if error else None

    @panel
    def enough() -> ui.TagChild:
        if not (design := workspace.design()).sample_size:
            return None
        least = fewest_patients(design)
        sign, verdict = ("warning", "Too few") if design.sample_size < least else ("tick", "Enough")
        said = f"{verdict}: plan at least {least} for {counted(design.dose_count, 'dose')}"
        return ui.p(icon(sign), said, class_=f"note enough is-{sign}")

    aim = when_changed(lambda: settings_form.target_summary(workspace.design()))
    safeguards = when_changed(lambda: settings_form.safety_summary(workspace.design()))

    @panel
    def target() -> str:
        return aim()

    @panel
    def safety() -> str:
        return safeguards()

    @panel
    def fit() -> ui.Tag:
        return bullets(interval_advice(workspace.design()))

    @panel
    def start() -> ui.TagChild:
        if workspace.is_locked:
            return None
        style = "btn btn-outline-secondary start"
        return tab_link("Start a trial from this design", "conduct", style=style)
