"""The drawer in which patients are entered and followed up, with a preview of what would follow."""

from collections.abc import Callable
from functools import partial

from shiny import Inputs, Outputs, Session, module, reactive, req, ui

from dosefind.errors import InputError
from dosefind.limits import MAX_COHORT_SIZE
from dosefind.patients.patient import FATAL_GRADE
from dosefind.record import entries
from dosefind.record.follow_ups import is_no_dlt_in_spite_of_its_grades
from dosefind.record.roles import Role
from dosefind.record.trial_record import Change, TrialRecord
from dosefind.reports.overview import readings
from dosefind.reports.status import status_of
from dosefind.web.conduct import cohort_form, pending_form
from dosefind.web.conduct.banner import banner, drawer_button
from dosefind.web.conduct.burdens import burden_gauges
from dosefind.web.conduct.open_trial import OpenTrial
from dosefind.web.widgets.background import in_thread
from dosefind.web.widgets.page_parts import explain, notice
from dosefind.web.widgets.reactions import Outcome, Values, panel
from dosefind.web.widgets.signs import icon, move_badge, tentative_badge
from dosefind.wording import listed

_FORMS = {"new": cohort_form, "pending": pending_form}


@module.ui
def drawer_ui() -> ui.TagList:
    def part(name: str, save: str) -> ui.Tag:
        return ui.div(
            ui.output_ui(f"{name}_fields", class_="fields"),
            ui.output_ui(f"{name}_preview", class_="preview", aria_live="polite", tabindex="0"),
            ui.output_ui(f"{name}_outcome", class_="refusal"),
            ui.div(
                ui.tags.small("What you type is kept until you save or clear it."),
                ui.tags.button(
                    "Clear", type="button", data_presses="clear", class_="btn quiet end"
                ),
                ui.tags.button(
                    save,
                    ui.tags.kbd("Ctrl Enter", aria_hidden="true"),
                    type="button",
                    data_presses="save",
                    class_="btn btn-primary big",
                ),
                class_="line closing",
            ),
            data_part=name,
        )

    close = ui.tags.button(
        icon("close"), type="button", data_closes=True, aria_label="Close", class_="btn quiet end"
    )
    return ui.TagList(
        ui.tags.dialog(
            ui.div(
                ui.h2("Enter outcomes", class_="title", id="drawer-title"),
                ui.div(
                    drawer_button("New patients", "new", ""),
                    drawer_button("Pending patients", "pending", ""),
                    class_="segments",
                ),
                close,
                class_="line opening",
            ),
            part("new", "Save cohort"),
            part("pending", "Save follow-up"),
            id="drawer",
            aria_labelledby="drawer-title",
        ),
        ui.output_ui("saved", class_="toasts saved"),
    )


@module.server
def drawer_server(input: Inputs, output: Outputs, session: Session, trial: OpenTrial) -> None:
    workspace, saved = trial.workspace, Outcome("saved")
    extra_rows = reactive.Value(workspace.recall_in_tab("extra rows") or 0)
    asks = {name: reactive.Value(frozenset[str]()) for name in _FORMS}
    """Of "reason" and "death": the questions that a refused save has brought into view."""
    typed = {name: reactive.Value[Values | None](None) for name in _FORMS}

    # Kept up to date while the drawer is shut, so that it never opens on an earlier dose.
    @output(suspend_when_hidden=False)
    @panel
    def new_fields() -> ui.TagChild:
        record = trial.record()
        rows = min(record.design.cohort_size + extra_rows(), MAX_COHORT_SIZE)
        return trial.why_unchangeable(Role.DATA_ENTRY) or cohort_form.cohort_form(
            record, rows, trial.draft("new"), asks["new"]()
        )

    @output(suspend_when_hidden=False)
    @panel
    def pending_fields() -> ui.TagChild:
        return trial.why_unchangeable(Role.DATA_ENTRY) or pending_form.pending_form(
            trial.record(), trial.draft("pending"), asks["pending"]()
        )

    def set_extra_rows(count: int) -> None:
        extra_rows.set(count)
        workspace.remember_in_tab("extra rows", count)

    def note_typing(name: str, action: str, values: Values) -> None:
        """A redrawn form sends itself again, which must not clear why a save was refused."""
        before = typed[name]() if action == "edit" else None
        req(not before or any(before.get(key, now) != now for key, now in values.items()))
        typed[name].set(values)
        # After an amendment the preview needs the new values, but nobody has typed.
        req(not before or before["drawn_for"] == values["drawn_for"])

    def finish(name: str, said: str | None) -> None:
        asks[name].set(frozenset())
        typed[name].set(None)
        workspace.finish_draft(trial.draft(name))
        if name == "new":
            set_extra_rows(0)
        if said:
            saved.show(said)
            workspace.tell("saved")

    def save(name: str, values: Values, make: Callable[[TrialRecord], list[Change]]) -> None:
        def checked(record: TrialRecord) -> list[Change]:
            changes = make(record)
            deaths = _deaths(_if_saved(record, changes)) - _deaths(record)
            if deaths and not values["confirms_death"]:
                asks[name].set(asks[name]() | {"death"})
                raise InputError(
                    f"Not saved yet: grade 5 is a death ({listed(sorted(deaths))}). Tick the box "
                    "to confirm it."
                )
            return changes

        try:
            trial.save_all(checked)
        except entries.ReasonNeeded:
            asks[name].set(asks[name]() | {"reason"})
            raise

    @Outcome("new_outcome").of(input.new)
    def enter(action: str, values: Values) -> None:
        note_typing("new", action, values)
        if action == "row":
            set_extra_rows(extra_rows() + 1)
        elif action == "clear":
            finish("new", None)
        elif action == "save":
            patients = cohort_form.typed_cohort(trial.record(), values)
            repeated = cohort_form.already_saved(trial.record(), patients)
            if not repeated:
                save("new", values, partial(cohort_form.changes, values=values))
            finish("new", cohort_form.saved_in_words(trial.record(), patients, repeated))

    @Outcome("pending_outcome").of(input.pending)
    def follow_up(action: str, values: Values) -> None:
        note_typing("pending", action, values)
        if action == "clear":
            finish("pending", None)
        elif action == "save":
            before = trial.record().entered
            save("pending", values, partial(pending_form.changes, values=values))
            pairs = zip(before, trial.record().entered, strict=False)
            finish("pending", f"Saved: {listed(new.id for old, new in pairs if old != new)}.")

    def preview_of(name: str) -> None:
        drawn = in_thread(lambda: partial(_preview, trial.record(), name, typed[name]()))

        def preview() -> ui.TagChild:
            return drawn()

        preview.__name__ = f"{name}_preview"
        panel(preview)

    for name in _FORMS:
        preview_of(name)


def _if_saved(record: TrialRecord, changes: list[Change]) -> TrialRecord:
    for change in changes:
        record = record.if_saved(change.kind, change.payload)
    return record


def _deaths(record: TrialRecord) -> set[str]:
    return {p.id for p in record.patients if any(e.grade == FATAL_GRADE for e in p.events)}


def _preview(record: TrialRecord, name: str, values: Values | None) -> ui.TagChild:
    if not values:
        return explain("As you type, what would be recommended appears here.")
    try:
        changes = _FORMS[name].changes(record, values | {"reason": values["reason"] or "Preview"})
    except InputError as error:
        return explain(f"No preview yet. {error.problems[0]}")
    later, now = _if_saved(record, changes), status_of(record)
    same_dose = later.recommendation.current_dose == record.recommendation.current_dose
    before = readings(record) if same_dose else []
    changed = [edit.after for edit in later.edits[len(record.edits) :]]
    overruled = sorted({p.id for p in changed if is_no_dlt_in_spite_of_its_grades(later.design, p)})
    return ui.TagList(
        ui.div(
            ui.tags.b("If you save, ", move_badge(now.move, now.headline), " becomes"),
            ui.span(tentative_badge("Preview, not saved"), class_="end"),
            class_="line",
        ),
        banner(status_of(later), compact=True),
        notice(
            f"Marked as no DLT, in spite of a grade that is one: {listed(overruled)}.", "warning"
        )
        if overruled
        else None,
        burden_gauges(later, before),
        explain("The black tick is the value before this entry.") if before else None,
    )
