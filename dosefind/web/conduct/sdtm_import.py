"""Importing CDISC SDTM domains, under a mapping that the trial keeps for next time."""

from datetime import date
from functools import partial
from typing import Any

from shiny import Inputs, Outputs, Session, module, reactive, req, ui

from dosefind.designs.base import Design
from dosefind.errors import InputError
from dosefind.files.sdtm import Domains, SdtmMapping, draft_mapping, read_domains
from dosefind.files.sdtm.mapping import ANOTHER_DRUG, days_in_window
from dosefind.files.sdtm.subjects import GRAVE, SdtmImport, sdtm_patients
from dosefind.patients.follow_up import is_in_the_future
from dosefind.record.ladder import new_levels
from dosefind.record.trial_record import TrialRecord
from dosefind.web.conduct import import_preview
from dosefind.web.conduct.open_trial import OpenTrial
from dosefind.web.widgets.background import in_thread
from dosefind.web.widgets.forms import (
    box,
    button,
    choice,
    choice_by_name,
    date_box,
    form,
    keeping_only_edits,
    labelled,
    row,
    tick,
    typed_date,
    typed_whole,
)
from dosefind.web.widgets.page_parts import explain, file_input, folded, html_table, notice
from dosefind.web.widgets.reactions import Outcome, Values, needed, panel, when_changed
from dosefind.web.widgets.uploads import read_upload

_DOMAINS = {"ae": "AE (adverse events)", "ex": "EX (exposure)", "dm": "DM (demographics, optional)"}
_MOST_TERMS = 3000


@module.ui
def sdtm_import_ui() -> ui.TagList:
    return ui.TagList(
        explain("CSV, SAS (.xpt, .sas7bdat) or Dataset-JSON files."),
        row(*(file_input(id, label) for id, label in _DOMAINS.items())),
        *map(ui.output_ui, ("mapping", "outcome", "findings", "preview")),
    )


@module.server
def sdtm_import_server(input: Inputs, output: Outputs, session: Session, trial: OpenTrial) -> None:
    outcome = Outcome("outcome")
    chosen: reactive.Value[tuple[SdtmMapping, date] | None] = reactive.Value(None)

    def uploaded() -> dict[str, Any]:
        return {id: input[id]() for id in _DOMAINS if input[id].is_set() and input[id]()}

    @in_thread
    def domains() -> partial[Domains]:
        req({"ae", "ex"} <= set(uploaded()))
        return partial(read_domains, **{id: read_upload(files) for id, files in uploaded().items()})

    # An amendment of the doses, the toxicities or the window leaves a mapping behind.
    mapped_to = when_changed(lambda: _mapped_to(trial.record().design))
    outcome.after(uploaded, mapped_to)(lambda: chosen.set(None))

    last_import = when_changed(lambda: _last_import(trial.record()))

    @reactive.effect
    @reactive.event(last_import)
    def drop_an_overtaken_preview() -> None:
        """After a colleague's import the form shows their mapping, and the preview would not."""
        if (previewed := chosen()) and previewed[0] != kept_mapping(trial.record_at_once()):
            chosen.set(None)

    @panel
    def mapping() -> ui.Tag:
        found, _ = domains(), (mapped_to(), last_import())
        with reactive.isolate():
            record = trial.record_at_once()
            # Older typing must not be laid over a mapping that the trial has kept since.
            draft = trial.draft(f"sdtm {_last_import(record)}")
            proposed = draft_mapping(found, record.design, kept_mapping(record))
            return keeping_only_edits(_mapping_form(record.design, found, proposed, draft))

    @outcome.of(input.map)
    def use_mapping(action: str, values: Values) -> None:
        chosen.set(None)
        if action == "edit":
            return
        as_of = typed_date("Complete up to", values["as_of"])
        if not as_of or is_in_the_future(as_of):
            raise InputError(
                "Complete up to: give the date, not in the future, up to which the files are "
                "complete."
            )
        chosen.set((_typed_mapping(values, kept_mapping(trial.record())), as_of))

    @reactive.calc
    def result() -> SdtmImport:
        settings, as_of = needed(chosen())
        return sdtm_patients(domains(), settings, trial.record().design, as_of)

    @panel
    def findings() -> ui.TagChild:
        try:
            found = result()
        except InputError:
            return None  # the preview says why
        lists = [
            folded(f"{heading} ({len(items)})", explain("; ".join(items)))
            for heading, items in found.listed.items()
            if heading not in GRAVE
        ]
        warnings = [
            notice(f"{heading}: {'; '.join(found.listed[heading])}.", "warning")
            for heading in GRAVE
            if heading in found.listed
        ]
        fates = html_table(["Adverse events", "Rows"], found.events.items()).add_class("fitted")
        return ui.TagList(fates, *lists, *warnings)

    @panel
    def preview() -> ui.TagChild:
        return import_preview.preview(trial, result().file)

    @outcome.of(input.confirm)
    def confirm(action: str, values: Values) -> str:
        (settings, as_of), names = (
            needed(chosen()),
            ", ".join(files[0]["name"] for files in uploaded().values()),
        )
        return import_preview.confirm(
            trial,
            lambda: result().file,
            f"SDTM up to {as_of}: {names}",
            values,
            mapping=settings.model_dump(),
        )


def _mapped_to(design: Design) -> tuple[object, ...]:
    return design.dose_labels, design.toxicity_names, days_in_window(design)


def _last_import(record: TrialRecord) -> int:
    """The number of the last entry that has a mapping, or 0."""
    entries = (at for at, event in enumerate(record.events, 1) if "mapping" in event.payload)
    return max(entries, default=0)


def kept_mapping(record: TrialRecord) -> SdtmMapping | None:
    """That of the last import, brought into line with any amendment since."""
    if not (entry := _last_import(record)):
        return None
    mapping = SdtmMapping.parse(record.events[entry - 1].payload["mapping"])
    then, now = TrialRecord(record.events[:entry]).design, record.design
    levels = new_levels(then, now) | {ANOTHER_DRUG: ANOTHER_DRUG}
    days = days_in_window(now)
    return mapping.replace(
        doses={name: levels[at] for name, at in mapping.doses.items() if at in levels},
        terms=mapping.types_in(now),
        window_days=days if days and days != days_in_window(then) else mapping.window_days,
    )


def _mapping_form(design: Design, domains: Domains, mapping: SdtmMapping, draft: str) -> ui.Tag:
    if (
        len(domains.terms)
        + len(domains.exposures)
        + len(domains.relationships)
        + len(domains.severities)
        > _MOST_TERMS
    ):
        raise InputError(
            f"The files hold over {_MOST_TERMS:,} different terms and doses. Use the command "
            "dosefind sdtm."
        )
    doses = dict(enumerate(design.dose_labels, 1)) | {ANOTHER_DRUG: "Another drug"}
    exposures = [
        labelled(choice_by_name(f"doses {name}", name, doses, mapping.doses.get(name)))
        for name in domains.exposures
    ]
    # Named for the design's window, so that a typed one does not outlive an amendment of that.
    window = f"window {days_in_window(design)}"
    grades = {None: "Choose…"} | {grade: f"Grade {grade}" for grade in range(1, 6)}
    types = {None: "Unmapped"} | {name: name for name in design.toxicity_names}
    terms = [
        [term, count, choice(f"terms {term}", f"Type of {term}", types, mapping.terms.get(term))]
        for term, count in domains.terms.most_common()
    ]
    severities = [
        labelled(
            choice(f"severity_grades {s}", f"Severity {s}", grades, mapping.severity_grades.get(s))
        )
        for s in domains.severities
    ]
    dose_from = {"first": "The first", "highest": "The highest"}
    return form(
        "map",
        row(
            labelled(box(window, "Window, in days from the first dose", mapping.window_days)),
            labelled(date_box("as_of", "Complete up to")),
            labelled(
                choice(
                    "dose_from", "Dose, if it changes in the window", dose_from, mapping.dose_from
                )
            ),
        ),
        ui.h3("The dose level of each exposure"),
        row(*exposures),
        ui.h3("Relationships to the drug that count"),
        row(
            *(
                tick(f"relationships {value}", value, mapping.relationships[value])
                for value in domains.relationships
            )
        ),
        severities
        and [
            ui.h3("Some events have a severity but no grade. Confirm the grade of each."),
            row(*severities),
        ],
        html_table(
            ["Term", "Events", "Toxicity type"],
            terms,
            "An unmapped term is kept as a toxicity that the design does not list.",
        ).add_class("scrolls fitted"),
        row(button("preview", "Preview the import", primary=True)),
        live=True,
        draft=draft,
    )


def _typed_mapping(values: Values, earlier: SdtmMapping | None) -> SdtmMapping:
    """Choices for terms that these files do not have are kept."""
    (window,) = (text for name, text in values.items() if name.startswith("window "))
    settings: Values = {
        "window_days": typed_whole("Window", window),
        "dose_from": values["dose_from"],
    }
    for key in ("terms", "doses", "relationships", "severity_grades"):
        typed = {
            name.removeprefix(f"{key} "): value
            for name, value in values.items()
            if name.startswith(f"{key} ")
        }
        settings[key] = {
            name: value
            for name, value in (getattr(earlier, key, {}) | typed).items()
            if value != ""
        }
    return SdtmMapping.parse(settings)
