"""Typing, pasting or uploading: weights, targets, or a list of toxicities with no weights."""

from functools import partial

from shiny import Inputs, ui

from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.files.formats.grids import Source
from dosefind.files.rows import ReadOptions
from dosefind.files.weights import read_weights
from dosefind.toxicity.implied_dlts import with_missing_targets
from dosefind.toxicity.types import Toxicity, name_key
from dosefind.web.weights import rows as typed_rows
from dosefind.web.weights.interview import carried_toxicities
from dosefind.web.weights.progress import COHORTS, INTERVIEW, TARGET, TYPED, Progress
from dosefind.web.weights.rows import Row
from dosefind.web.weights.screen import footer, heading
from dosefind.web.widgets.forms import box, button, form, labelled, row, text_area, typed_number
from dosefind.web.widgets.page_parts import explain, file_input, notice, tab_link
from dosefind.web.widgets.reactions import Outcome, Values, needed, panel
from dosefind.web.widgets.uploads import asking_reader, read_upload
from dosefind.wording import bound


class Typing:
    """The rows on the screen. They reach the design as they are typed, if they can be used."""

    def __init__(self, input: Inputs, progress: Progress, outcome: Outcome) -> None:
        self._progress, self._workspace = progress, progress.workspace
        self._rows: list[Row] = []
        self._redrawn_rows: list[Row] | None = None
        """For the next drawing alone: a row that was just added is blank, and in no design."""
        outcome.of(input.types)(self._edit)
        outcome.of(input.rate)(self._set_rate)
        read = asking_reader(input, outcome)
        outcome.of(input.paste)(lambda _, values: read(partial(self._read, values["matrix"])))
        outcome.after(input.file)(lambda: read(partial(self._read, read_upload(input.file()))))

        @panel
        def refusal() -> ui.TagChild:
            """From what is kept, so that it is said again after a restart."""
            if (kept := progress.kept(TYPED)) is not None:
                typed_rows.design_from_rows(self._workspace.design(), kept)
            return None

        @panel
        def overall() -> ui.Tag:
            scale = needed(self._workspace.design().weighted).scale
            return explain(
                "The overall burden combines the types by their weights. Its target is "
                f"{bound(scale.targets[0])}, and its interval {bound(scale.lows[0])} to "
                f"{bound(scale.highs[0])}."
            )

    def _start(self) -> list[Row]:
        progress, design = self._progress, self._workspace.design()
        rows = progress.kept(TYPED) if self._redrawn_rows is None else self._redrawn_rows
        if rows is None:
            listed = carried_toxicities(design, progress.interview(), progress.is_blank())
            rows = typed_rows.rows_of(listed)
        self._rows, self._redrawn_rows = rows, None
        return rows

    def _waits_for_a_click(self) -> bool:
        """A keystroke must not throw away an unfinished interview's answers."""
        pending = self._progress.pending()
        return bool(pending and pending.has_answers)

    def weights_screen(self) -> ui.TagList:
        design, rows = self._workspace.design(), self._start()
        hint = "A weight says how much a grade matters, on any scale. Grade 0 weighs nothing."
        paste = text_area(
            "matrix",
            "Or paste a line for each type: its name, then the weights of grades 0 to 4",
            2,
        )
        files = row(
            file_input("file", "Or open a weights file (CSV or Excel)"),
            ui.output_ui("downloader"),
        )
        onward = button(TARGET, "Next: the target", primary=True)
        return ui.TagList(
            heading("Type or paste the weights", hint),
            self._types_form(design, rows or [typed_rows.NEW_ROW], "Use these weights"),
            form("paste", paste, row(button("use", "Use this matrix")), draft="matrix"),
            files,
            form("steps", footer(None, onward, note="Weights apply as you type")),
        )

    def list_screen(self) -> ui.TagList:
        """For a design that weighs nothing."""
        design, rows = self._workspace.design(), self._start()
        why = "scores grades by a fixed rule" if design.scoring else "does not weigh grades"
        hint = f"{design.label} {why}. List toxicities here to enter patients by grade."
        onward = button(TARGET, "Next: the target score", primary=True)
        return ui.TagList(
            heading("Which toxicities matter in this trial?", hint),
            self._types_form(design, rows, "Use this list"),
            form("steps", footer(None, onward if design.scoring else to_the_table())),
        )

    def _types_form(self, design: Design, rows: list[Row], use: str) -> ui.Tag:
        self._rows, is_pending = rows, bool(self._progress.pending())
        warning = None
        if self._waits_for_a_click():
            warning = f"The interview is unfinished. “{use}” sets its answers aside."
        elif is_pending and not design.weighted:
            warning = f"The design is ready once you press “{use}”. The list may be empty."
        return form(
            "types",
            warning and notice(warning, "warning"),
            typed_rows.types_table(design, rows),
            ui.output_ui("refusal"),
            row(button("add", "Add a toxicity"), button("use", use) if is_pending else None),
            live=True,
        )

    def targets_screen(self) -> ui.TagList:
        design, rows = self._workspace.design(), self._start()
        rate = labelled(box("rate", "Wanted DLT rate (%)", 100 * design.target_dlt_rate))
        hint = (
            "A burden runs from 0 (no toxicity) to 1 (grade 4). The target is the average burden "
            "that is acceptable, and the interval is close enough to it."
        )
        return ui.TagList(
            heading("What burden is acceptable?", hint),
            form(
                "rate",
                row(rate, button("use", "Set the targets that give this rate")),
            ).add_class("scene"),
            form("types", typed_rows.aims_table(rows), ui.output_ui("refusal"), live=True),
            explain("An interval moves with its target. An empty target gives the wanted rate."),
            ui.output_ui("overall"),
            footer(None, to_the_table(), note="Targets apply as you type"),
        )

    def _edit(self, action: str, values: Values) -> str | None:
        progress, design = self._progress, self._workspace.design()
        if len({key.split()[-1] for key in values}) != len(self._rows):
            return None  # a second click on a list that has changed
        rows = typed_rows.edited(self._rows, action, values)
        if action.startswith("remove"):
            name = self._rows[int(action.split()[1])]["name"].strip()
            self._workspace.undoable(f"Removed {name or 'a toxicity'}")
        self._rows = rows
        try:
            new = typed_rows.design_from_rows(design, rows)
        except InputError:
            new = None
        if new is None or (self._waits_for_a_click() and action != "use"):
            progress.keep(TYPED, rows)
        else:
            self._apply(new, is_told=action.startswith("remove"))
            if "target 0" in values:
                progress.finish(COHORTS)
        if action != "edit":
            self._redrawn_rows = rows
            progress.redraw()
        return None

    def _apply(self, new: Design, is_told: bool = False) -> None:
        old = self._workspace.design()
        had, has = (bool(one.weighted and one.weighted.elicitation) for one in (old, new))
        if not is_told and (self._waits_for_a_click() or (had and not has)):
            self._workspace.undoable("Typed weights replaced the interview's answers")
        if new != old:
            self._workspace.edit(new)
        self._progress.finish(INTERVIEW, TYPED)

    def _read(self, source: Source, options: ReadOptions) -> ui.TagList:
        progress, design = self._progress, self._workspace.design()
        file = read_weights(source, design, options)
        carried = carried_toxicities(design, progress.interview(), progress.is_blank())
        known = {name_key(one.name): one for one in carried}
        toxicities = [
            known.get(name_key(one.name), Toxicity(name=one.name)).replace(weights=one.weights)
            for one in file.design.toxicities
        ]
        new = design.with_toxicities(with_missing_targets(toxicities, design.target_dlt_rate))
        self._workspace.undoable("Replaced the weights with a matrix")
        self._workspace.load(new)
        progress.finish(INTERVIEW, TYPED)
        return ui.TagList(
            notice("The design now has these weights.", "success"),
            notice(" ".join(file.warnings), "warning") if file.warnings else None,
        )

    def _set_rate(self, action: str, values: Values) -> str:
        rate = typed_number("Wanted DLT rate", values["rate"].removesuffix("%"))
        if not 1 <= rate <= 99:
            raise InputError(f"Wanted DLT rate: give a percentage from 1 to 99 (got {rate:g}).")
        design = self._workspace.design()
        if (kept := self._progress.kept(TYPED)) is not None:
            design = typed_rows.design_from_rows(design, typed_rows.without_aims(kept))
        new = needed(design.weighted).with_targets_for(rate / 100)
        self._workspace.undoable("Replaced the targets")
        self._workspace.load(new)
        self._progress.finish(TYPED, COHORTS)
        return f"The targets now give {rate:g}% DLTs, and the checks on DLTs use that rate too."

    def hand_to_interview(self) -> None:
        """Rows that could not be used give their names to the interview."""
        progress = self._progress
        if (kept := progress.kept(TYPED)) is None:
            return
        interview = progress.interview().with_toxicities(typed_rows.named_toxicities(kept))
        self._workspace.undoable("Set the typed weights aside")
        progress.change(interview)
        progress.finish(TYPED)


def to_the_table() -> ui.Tag:
    return tab_link("Next: the decision table", "table", style="btn btn-primary")
