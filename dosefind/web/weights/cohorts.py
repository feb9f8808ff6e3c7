"""The interview's last step: targets from the panels' decisions on made-up cohorts."""

from collections.abc import Sequence
from string import ascii_uppercase

from shiny import Inputs, reactive, ui

from dosefind.designs.graded import target_interview
from dosefind.designs.graded.target_interview import Judged
from dosefind.designs.parts.beyond_dlts import GradedDesign
from dosefind.errors import InputError
from dosefind.reports.calibration import targets_table
from dosefind.toxicity.elicitation import Cohort, CohortAnswer, panel_name
from dosefind.toxicity.types import OVERALL, name_key
from dosefind.web.weights.charts import answers_figure
from dosefind.web.weights.meaning import dlt_meaning
from dosefind.web.weights.progress import COHORTS, REVIEW, TARGET, Progress
from dosefind.web.weights.screen import footer, heading, key, onward, quiet, tile
from dosefind.web.weights.typed import to_the_table
from dosefind.web.widgets.charts import Figure, output_chart, render_figure
from dosefind.web.widgets.forms import box, button, choice, form, hidden, labelled
from dosefind.web.widgets.page_parts import card, data_table, explain, html_table, notice
from dosefind.web.widgets.reactions import Outcome, Values, needed, panel
from dosefind.web.widgets.signs import icon, move_badge
from dosefind.wording import bound, counted, in_sentence

_DECISIONS = ("escalate", "stay", "de-escalate")
_MOST_TYPES_IN_FULL = 3


class Cohorts:
    """The answers are kept in the design at once. Its targets change only when they are used."""

    def __init__(self, input: Inputs, progress: Progress, outcome: Outcome) -> None:
        self._progress, self._workspace = progress, progress.workspace
        self._named = reactive.Value(self._workspace.recall_in_tab("panel answering") or "")
        self._charted = reactive.Value[int | None](None)
        self.cohort = reactive.calc(self._next_cohort)
        self.fit = reactive.calc(lambda: target_interview.fitted_so_far(self._design()))
        self._judged = reactive.calc(self._judge)
        outcome.of(input.whose)(lambda _, values: self._name(values["panel"].strip()))
        outcome.of(input.cohort)(self._answer)
        outcome.of(input.review)(self._revise)
        outcome.of(input.charted)(lambda _, values: self._charted.set(int(values["burden"])))

        @panel
        def cohort() -> ui.Tag:
            grades = self.cohort()
            parts = self._question(grades) if grades else self._ending()
            return form("cohort", hidden("turn", self._turn()), parts)

        @panel
        def review() -> ui.Tag:
            return self._review()

        @panel
        def so_far() -> ui.TagList:
            return self._so_far()

        @render_figure
        def answers_chart() -> Figure:
            tested = self._tested()
            own = [one for one in self._judged() if one.tested == tested]
            return answers_figure(own, in_sentence(self._burden_names()[tested]), self._aims())

        @panel
        def fitted_meaning() -> ui.Tag:
            fit, known = self.fit()
            if len(known) < len(fit.toxicities) or not progress.kept(COHORTS):
                return card("What the present targets mean in DLTs", dlt_meaning(self._design()))
            return card("What the fitted targets mean in DLTs", dlt_meaning(fit))

    def _design(self) -> GradedDesign:
        design = self._workspace.design()
        return needed(design.weighted if design.steps_on_each_burden else None)

    def _panel(self) -> str:
        kept = self._progress.kept(COHORTS) or {}
        return self._named() or kept.get("panel") or panel_name(self._design().elicitation, 0)

    def _name(self, name: str) -> None:
        self._named.set(name)
        self._workspace.remember_in_tab("panel answering", name)

    def _skips(self) -> dict[str, list[dict[str, list[int]]]]:
        """By panel. They stay skipped once the targets are in use."""
        self._progress.kept(COHORTS)
        return self._workspace.recall("skipped cohorts") or {}

    def _next_cohort(self) -> Cohort | None:
        skipped = [
            {name: tuple(grades) for name, grades in cohort.items()}
            for cohort in self._skips().get(self._panel(), [])
        ]
        return target_interview.next_cohort(self._design(), self._panel(), skipped)

    def _turn(self) -> str:
        """Tells one drawing of the question from the next."""
        skips = sum(map(len, self._skips().values()))
        return f"{len(self._design().cohort_answers)} {skips} {self._panel()}"

    def position(self) -> tuple[int, int]:
        """How many cohorts this panel has answered, and about how many it will in all."""
        design = self._design()
        done = len(target_interview.usable_answers(design, self._panel()))
        return done, done + max(target_interview.cohorts_left(design, self._panel()), 1)

    def _judge(self) -> list[Judged]:
        return target_interview.judged(self.fit()[0])

    def screen(self) -> ui.TagList:
        field = box("panel", "Panel that is answering", self._panel(), size="medium")
        whose = form("whose", labelled(field).add_class("inline"), live=True)
        return ui.TagList(whose.add_class("whose"), ui.output_ui("cohort"))

    def _question(self, cohort: Cohort) -> ui.TagList:
        design, (done, expected) = self._design(), self.position()
        size = len(next(iter(cohort.values())))
        shown = [
            one
            for one in design.toxicities
            if one.name in cohort or len(design.toxicities) <= _MOST_TYPES_IN_FULL
        ]
        rows = [
            [
                ui.div(ui.tags.b(one.name), ui.tags.small(f"DLT from grade {one.dlt_grade}")),
                *(tile(one, grade) for grade in cohort.get(one.name, [0] * size)),
            ]
            for one in shown
        ]
        header = ["Toxicity", *(f"Patient {letter}" for letter in ascii_uppercase[:size])]
        hint = f"{size} made-up patients are the only ones at a dose. These are their worst grades."
        if len(shown) < len(design.toxicities):
            hint += " They had no other toxicity."
        counter = f"Cohort {done + 1} of about {expected}"
        answers = [
            ui.tags.button(
                icon(word),
                word.capitalize(),
                key(word[0].upper()),
                type="button",
                data_action=word,
                aria_keyshortcuts=word[0].upper(),
                class_=f"decide {word}",
            )
            for word in _DECISIONS
        ]
        is_enough = self._progress.kept(COHORTS) and target_interview.has_enough_answers(design)
        style = "scene cohort-shown"
        if len(rows) > 2 or size > 3:
            style += " dense long" if len(rows) > 4 else " dense"
        return ui.TagList(
            heading("Would you escalate, stay or de-escalate?", hint, counter, done / expected),
            html_table(header, rows).add_class(style),
            ui.div(*answers, class_="decisions"),
            explain(
                "Answer from clinical judgement. This cohort's burden stays hidden until you have "
                "answered."
            ),
            footer(
                [button("back", "Back") if done else None, button("skip", "Skip this cohort")],
                button("use", "Use these targets now") if is_enough else None,
                note=f"About {counted(expected - done, 'cohort')} to go",
            ),
        )

    def _ending(self) -> ui.TagList:
        design, fit, judged = self._design(), self.fit()[0], self._judged()
        is_in_use = fit == design and not self._progress.kept(COHORTS)
        against = [one for one in judged if not one.agrees]
        verdict: ui.TagChild = ui.p("They agree with every answer.", class_="reading")
        if against:
            doubt = (
                f"The fit contradicts {counted(len(against), 'answer')} of {len(judged)}. That may "
                "be a slip, or may mean that the weights are wrong."
            )
            verdict = [notice(doubt, "warning"), answers_listed(fit, against)]
        heard = {answer.panel for answer in design.cohort_answers}
        panels = [panel_name(design.elicitation, at) for at in range(len(design.elicitation))]
        waiting = [name for name in panels if name not in heard][:1]
        return ui.TagList(
            heading(
                "These targets are in use" if is_in_use else "The targets that fit best",
                "Each panel gets its own cohorts. All the answers are fitted together.",
                f"{self._panel()} has finished",
            ),
            data_table(targets_table(fit)).add_class("numbers"),
            verdict,
            footer(
                [
                    button("back", "Back"),
                    button("again", "Start again"),
                    *(button(f"ask {name}", f"Ask {name}") for name in waiting),
                ],
                to_the_table() if is_in_use else onward("use", "Use these targets"),
            ),
        )

    def _answer(self, action: str, values: Values) -> str | None:
        if values["turn"] != self._turn():
            return None  # a second click on a cohort that has been answered
        design, name = self._design(), self._panel()
        answers = list(design.cohort_answers)
        self._charted.set(None)
        if action == "use":
            return self._use()
        if action.startswith("ask "):
            self._name(action.removeprefix("ask "))
            self._progress.redraw()
            return None
        if action == "skip":
            skips = self._skips()
            self._skip(skips | {name: [*skips.get(name, []), dict(needed(self.cohort()))]})
        elif action == "back":
            self._workspace.undoable("Took back the last answer")
            answers.remove(target_interview.usable_answers(design, name)[-1])
        elif action == "again":
            self._workspace.undoable(f"Cleared the cohorts of {name}")
            answers = [answer for answer in answers if answer.panel != name]
            self._skip(self._skips() | {name: []})
        else:
            given = {"panel": name, "grades": self.cohort(), "decision": action}
            answers.append(CohortAnswer.parse(given))
            self._progress.carry_on()
        self._keep(answers)
        return None

    def _skip(self, skips: object) -> None:
        self._workspace.remember("skipped cohorts", skips)

    def _keep(self, answers: Sequence[CohortAnswer]) -> None:
        self._workspace.edit(self._design().replace(cohort_answers=answers))
        self._progress.keep(COHORTS, {"panel": self._panel()})

    def _use(self) -> str:
        if not target_interview.has_enough_answers(self._design()):
            raise InputError("Answer more cohorts first: each toxicity needs six.")
        self._workspace.undoable("Replaced the targets")
        self._workspace.load(target_interview.fitted(self._design()))
        self._progress.finish(COHORTS)
        return "The design now has these targets, and keeps the answers."

    def _review(self) -> ui.Tag:
        design, judged = self._design(), self._judged()
        hint = (
            "A contradicted answer comes first. One interval cannot fit it and the others: change "
            "it if it was a slip. If it was not, look at the weights again."
        )
        lost = len(design.cohort_answers) - len(judged)
        unlisted = f"Left out, as their toxicity is no longer listed: {counted(lost, 'answer')}."
        return form(
            "review",
            heading("The answers, beside the fit", hint),
            answers_listed(self.fit()[0], judged, can_change=True),
            explain(unlisted) if lost else None,
            footer(button("back", "Back to the cohorts")),
            live=True,
        )

    def _revise(self, action: str, values: Values) -> None:
        if action == "back":
            self._progress.go(TARGET)
            return
        old = list(self._design().cohort_answers)
        new = [
            answer.replace(decision=values.get(f"answer {at}", answer.decision))
            for at, answer in enumerate(old)
        ]
        if new != old:
            self._workspace.undoable("Changed an answer")
            self._keep(new)

    def _burden_names(self) -> list[str]:
        return ["All types together", *self._design().toxicity_names]

    def _tested(self) -> int:
        """The burden that is charted: the one chosen, or else that of the last answer."""
        if (chosen := self._charted()) is not None and chosen < len(self._burden_names()):
            return chosen
        single = [one.tested for one in self._judged() if one.tested]
        return single[-1] if single else 1

    def _aims(self) -> tuple[float, float, float] | None:
        (fit, known), tested = self.fit(), self._tested()
        if fit.scale.names[tested] not in known and len(known) < len(fit.toxicities):
            return None
        scale = fit.scale
        return float(scale.lows[tested]), float(scale.targets[tested]), float(scale.highs[tested])

    def _so_far(self) -> ui.TagList:
        judged, aims, names = self._judged(), self._aims(), self._burden_names()
        against = sum(not one.agrees for one in judged)
        note = f"The fit contradicts {against} of {len(judged)}" if against else None
        if judged and not against:
            note = f"The fit agrees with {'it' if len(judged) == 1 else f'all {len(judged)}'}"
        if len(self.fit()[1]) < len({one.tested for one in judged} - {0}):
            note = counted(len(judged), "answer")
        review = form("steps", quiet(REVIEW, "Review answers")) if judged else None
        figures = [ui.span("No target yet")]
        if aims:
            low, target, high = aims
            figures = [
                ui.span(f"Target {bound(target)}", class_="hero"),
                ui.span(f"interval {bound(low)} to {bound(high)}"),
            ]
        options = dict(list(enumerate(names))[1:]) | {0: names[0]}
        menu = form("charted", choice("burden", "Toxicity", options, self._tested()), live=True)
        return ui.TagList(
            ui.div(ui.h2("Your answers so far"), ui.tags.small(note), review, class_="heading"),
            ui.div(*figures, menu if len(names) > 2 else None, class_="headline"),
        )

    def beside(self) -> ui.TagList:
        chart = output_chart("answers_chart", 250)
        return ui.TagList(
            ui.tags.section(ui.output_ui("so_far"), chart, class_="card sheet"),
            ui.output_ui("fitted_meaning"),
        )


def answers_listed(
    design: GradedDesign, judged: Sequence[Judged], can_change: bool = False
) -> ui.Tag:
    """Contradicted answers first."""
    by_name = {name_key(one.name): one for one in design.toxicities}
    places = {id(answer): at for at, answer in enumerate(design.cohort_answers)}
    has_panels = len({answer.panel for answer in design.cohort_answers}) > 1

    def cells(one: Judged) -> list[ui.TagChild]:
        grades = [
            ui.div(
                ui.span(*(tile(by_name[name_key(name)], g) for g in given), class_="tiles"), name
            )
            for name, given in one.answer.grades.items()
        ]
        at, said = places[id(one.answer)], one.answer.decision
        words = {word: word.capitalize() for word in _DECISIONS}
        burden = f"{one.burden:.3f}" + ("" if one.tested else f" {OVERALL}")
        return [
            *([one.answer.panel] if has_panels else []),
            ui.div(*grades, class_="grades-given"),
            burden,
            choice(f"answer {at}", f"Answer {at + 1}", words, said)
            if can_change
            else move_badge(said),
            "Agrees" if one.agrees else ui.span(ui.tags.b("Contradicts: "), move_badge(one.step)),
        ]

    header = [*(["Panel"] if has_panels else []), "Made-up cohort", "Burden", "Answer", "The fit"]
    rows = [cells(one) for one in sorted(judged, key=lambda one: one.agrees)]
    return html_table(header, rows).add_class("answers-listed")
