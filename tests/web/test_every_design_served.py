"""Each design through the app's own forms, over the websocket. tests/browser draws a few."""

import pytest

from dosefind.designs.registry import DESIGNS
from dosefind.examples import example_design
from dosefind.web.access.gate import LOCAL_USER
from dosefind.web.simulation.scenario_set import ScenarioSet
from dosefind.web.state.workspace import starting_items

OUTPUTS = ".//*[contains(@class, '-output') or contains(concat(' ', @class, ' '), ' chart ')]/@id"


def show_all(visit, within):
    """An output that fails, or a traceback in the server's log, fails the test."""
    visit.show(*within.xpath(OUTPUTS))


def tab(visit, name):
    visit.open(name)
    return visit.page.xpath(f"//*[@class and @role='tabpanel' and @data-value='{name}']")[0]


@pytest.mark.parametrize("key", DESIGNS)
def test_a_table_a_trial_and_a_simulation(page_at, drafts, key):
    label, is_late = DESIGNS[key].label, DESIGNS[key].treats_on_arrival
    short = example_design().replace(sample_size=9)  # as a model's table is of simulated trials
    two = ScenarioSet(ScenarioSet.to_start(short).scenarios[:2])
    drafts.create("Made up", LOCAL_USER, starting_items(short) | {"scenarios": two.to_kept()})
    draft = page_at("draft=1&tab=table")
    draft.submit(draft.part("table-choice-chooser"), "table-choice-choose", "edit", {"design": key})
    draft.sees("table-editor", f"{label}: ")
    show_all(draft, tab(draft, "table"))
    draft.sees("table-rules", f"The rules of this {label} trial")
    draft.sees("table-tables", "<table")
    show_all(draft, tab(draft, "weights"))

    draft.open("simulation")
    fields = draft.part("simulation-fields")
    fields.set("data-form", "simulation-ask")
    draft.submit(fields, "simulation-ask", "run", {"question": "one", "trials": "50"})
    draft.sees("simulation-results-basis", "50 trials each")
    draft.sees("simulation-results-verdict", f"{label} picks the true MTD")
    draft.sees("simulation-results-scenarios", "% correct")
    (bars,) = draft.sees("simulation-results-details-selection")["data"]
    assert (bars["type"], len(bars["y"])) == ("bar", 5)

    draft.open("conduct")
    draft.submit(draft.part("start-creator", label), "start-new", "create", {"name": "Made up"})
    trial = page_at(draft.hears("go"))
    trial.sees("conduct-overview-answer", "Start at ")
    entry = trial.part("conduct-drawer-new_fields")
    for codes in ("A", "B", "C") if is_late else ("ABC",):
        typed = {}
        for row, code in enumerate(codes, 1):
            grades = {f"grade{row} {name}": "0" for name in ("Neuropathy", "Low platelets")}
            typed |= {f"id{row}": code} | grades
        trial.submit(entry, "conduct-drawer-new", "save", typed)
        trial.sees("conduct-drawer-saved", f"Saved: {codes[0]}")
    trial.sees("conduct-overview-answer", "Escalate to 1.0 mg")
    trial.sees("conduct-overview-burdens", "Below" if key != "ti3+3" else "Escalate")
    trial.sees("conduct-overview-ladder", "0.7 mg")
    trial.sees("conduct-overview-patients", "Complete")
    trial.open("conduct", "committee")
    assert trial.sees("conduct-evidence-estimates")["data"][0]["y"][0] is not None
    assert trial.sees("conduct-evidence-course")["data"]
    others = [kind for kind in DESIGNS.values() if is_late or not kind.treats_on_arrival]
    assert len(trial.part("conduct-evidence-opinions").xpath("//tbody/tr")) == len(others) - 1
