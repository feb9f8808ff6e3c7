"""The Simulation tab, over the websocket. The typed scenarios are made up."""

import pytest

import dosefind
from dosefind.examples import example_design
from dosefind.record import amendments
from dosefind.record.roles import Actor, Role
from dosefind.storage.database import Database
from dosefind.storage.drafts import DraftStore
from dosefind.storage.members import MemberStore, Thing
from dosefind.storage.trials import TrialStore
from tests.web.clients import client, visiting

TESTER = Actor("tester", Role.ADMINISTRATOR)
EXAMPLE = "draft=example&tab=simulation"
HARMLESS = "scenario,dose,toxicity,grade0,grade1,grade2,grade3,grade4\n" + "\n".join(
    f"<b>Harmless</b>,{dose},{toxicity},1,0,0,0,0"
    for dose in range(1, 6)
    for toxicity in ("Neuropathy", "Low platelets")
)


@pytest.fixture
def visit(page_at):
    return page_at(EXAMPLE)


def run(visit, question, **typed):
    visit.act("simulation-ask", "run", {"question": question, **typed})


def use(visit, source, keep=False, **typed):
    values = {"source": source, "keep": keep, "unlisted": False}
    visit.act("simulation-sources-source", "use", values | typed)


def test_each_typed_source_of_scenarios_and_undoing_their_loss(server, page_at, visit):
    use(visit, "paste", text=HARMLESS.replace("1,0,0,0,0", "0.5,0,0,0,0", 1))
    visit.sees("simulation-sources-outcome", "Row 2: the grades sum to 0.5")
    use(visit, "paste", text=HARMLESS)
    visit.sees("simulation-sources-words", "(MTD): 1.7 mg.")
    use(visit, "build", keep=True)
    visit.sees("simulation-sources-outcome", "Neuropathy at 0.7 mg: give a burden from 0 to 1")
    burdens = {
        f"burden {dose} {name}": burden
        for name in example_design().toxicity_names
        # Low enough at 1.3 mg for the example's guard on DLTs too.
        for dose, burden in enumerate(("0.05", "0.1", "0.15", "0.5", "0.7"))
    }
    use(visit, "build", keep=True, **burdens)
    visit.sees("simulation-sources-words", "(MTD): 1.3 mg.")
    visit.act("simulation-sources-correlate", "set", {"correlation": "0.5"})
    visit.sees("simulation-sources-words", "Correlation between toxicities: 0.5.")

    # Passing through a second ready set must not bury the user's own list.
    for key, shown in (("random", "Random 1"), ("two_types", "Two types, scenario 1")):
        visit.act("simulation-menu-set", "edit", {"set": key})
        visit.sees("simulation-sources-listing", shown)
    drafts = DraftStore(Database.in_folder(server.data))
    drafts.go_back(1, TESTER, drafts.versions(1)[0].id)
    visit = page_at("draft=1&tab=simulation")
    visit.sees(
        "simulation-menu-menu", "2 guesses at how toxic each dose truly is. Toxicities are c"
    )
    run(visit, "one", trials="5")
    assert "<b>Harmless</b>" in visit.part("simulation-results-details-part").text_content()


def test_a_design_on_dlts_is_exact_over_many_scenarios_and_under_sliders(page_at, visit, seeds):
    many = min(len(seeds(2000)), 2000)  # ten times as many would be past the limit
    use(visit, "published", published="dlt_30")
    visit.sees("simulation-sources-outcome", "These scenarios have 6 doses and your design has 5")
    visit.act("simulation-sources-switch", "dlt_30")
    visit.sees("simulation-results-verdict", "There are no results yet")  # not the example's
    use(visit, "random", count=str(many), seed="1")
    run(visit, "compare", match=True, **{"against boin": False, "against crm": False})
    visit.sees("simulation-results-basis", "Computed exactly")

    visit = page_at("draft=1&tab=simulation")
    visit.sees("simulation-sources-listing", f"of {many:,} in the list")
    visit.sees("simulation-status", "Results match these settings")
    visit.sees("simulation-results-layout", "The 8 hardest scenarios")
    assert sum(visit.sees("simulation-results-spread")["data"][0]["y"]) == many
    visit.act("simulation-results-details-asked", "method")
    visit.sees("simulation-results-details-part", "the sample size is the 3+3's mean")
    (box,) = visit.sees("simulation-results-details-safety")["data"]
    assert (box["type"], len(box["y"])) == ("box", many)

    rates = ("0.05", "0.1", "0.2", "0.3", "0.4", "0.5")
    visit.act("simulation-sliders-curve", "edit", dict(enumerate(rates)))
    visit.sees("simulation-sliders-verdict", "Correct selection: 37.4%. No")
    visit.sees("simulation-sliders-selection", "33.6%")


def test_settings_are_varied_and_a_tuning_is_kept(page_at, visit):
    use(visit, "random", count="2", seed="1")
    visit.sees("simulation-sources-listing", "Random 2")
    run(visit, "vary", vary="weights", trials="5")
    visit.sees("simulation-results-layout", "Weights ± 20%, draw 8")
    run(visit, "tune", **{"tuning trials": "5"})
    verdict = visit.sees("simulation-tune-verdict", "Tuned, Ti3+3 picks")
    visit = page_at("draft=1&tab=simulation")
    assert visit.sees("simulation-tune-verdict") == verdict
    visit.sees("simulation-results-verdict", "Over 9 settings")


def test_watching_one_trial(visit):
    watched = dosefind.watch(example_design(), "published:two_types", trial=3)
    reasons = watched.query("scenario.str.endswith('1')").reason.tolist()
    visit.act("simulation-ask", "edit", {"question": "watch", "number": "3"})
    for step, then in ((1, "next"), (2, "end"), (len(reasons), "back"), (len(reasons) - 1, "next")):
        shown = visit.part("simulation-watch-moment", f"Step {step} of").text_content().lower()
        assert all(part in shown for part in reasons[step - 1].lower().split(": ", 1))
        visit.act("simulation-watch-step", then)
    visit.act("simulation-ask", "edit", {"number": "4"})
    visit.sees("simulation-watch-moment", "Step 1 of")


def test_a_refused_setting_empties_the_charts_and_the_page_goes_on(visit):
    visit.act("simulation-ask", "edit", {"question": "watch", "number": "0"})
    visit.everything_drawn("simulation-watch-course", "simulation-watch-windows")
    assert visit.outputs["simulation-watch-course"] is None
    visit.sees("simulation-watch-moment", "Give a trial number from 1")
    visit.act("simulation-ask", "edit", {"number": "1"})
    visit.sees("simulation-watch-moment", "Step 1 of")
    visit.act("simulation-watch-step", "next")
    visit.sees("simulation-watch-course", "layout")


def test_a_long_run_lets_another_user_work_and_can_be_cancelled(page_at, visit):
    run(visit, "one", trials="2,000,000")
    visit.sees("simulation-job_progress", "Working: ")
    run(other := page_at(EXAMPLE), "one", trials="20")
    other.sees("simulation-results-basis", "20 trials each")
    visit.act("simulation-cancel", "cancel")
    visit.sees("simulation-job_outcome", "Cancelled.")
    visit.sees("simulation-results-basis", "2,000 trials each")
    run(visit, "one", trials="30")
    visit.sees("simulation-results-basis", "30 trials each")


def test_a_blank_start_shows_runs_and_exports_nothing_of_the_example(page_at):
    visit = page_at("draft=new&tab=simulation")
    visit.sees("simulation-results-verdict", "This design is not ready")
    assert "download" not in visit.sees("simulation-results-exports-files", "not ready")["html"]
    visit.act("simulation-ask", "run")
    visit.sees("simulation-job_outcome", "not ready")


def test_results_tell_of_a_changed_design_and_lead_back_to_their_own(visit):
    visit.act("simulation-ask", "run", {"question": "one", "trials": "5"})
    visit.sees("simulation-results-basis", "5 trials each")
    visit.sees("simulation-results-exports-files", "With these results")
    visit.act("simulation-sources-switch", "one_type")
    visit.sees("simulation-results-stale", "the design and scenarios changed")
    visit.sees("simulation-results-exports-files", "with no results")
    visit.act("simulation-results-restore", "restore")
    visit.sees("simulation-results-stale", "the scenarios changed")


def test_colleagues_on_a_trial_keep_each_other_s_studies(server, page_at, drafts):
    trials = TrialStore(Database.in_folder(server.data))
    trial = trials.create("Made up", TESTER, [amendments.creation(example_design())])
    visits = {name: page_at(f"trial={trial}&tab=simulation") for name in ("Mine", "Yours")}
    for visit in visits.values():
        visit.sees("simulation-results-verdict", "picks the true MTD")
    for name, visit in visits.items():
        visit.act("simulation-results-saved-save", "save", {"name": name})
        visit.sees("simulation-results-saved-outcome", "Saved as")
    listing = visit.part("simulation-results-saved-listing", "Yours")
    assert listing.xpath("//strong/text()") == ["Yours", "Mine"]
    visit.act(
        "simulation-results-saved-saved",
        *listing.xpath("//*[@aria-label='Open Mine']/@data-action"),
    )
    visit.sees("simulation-results-saved-outcome", "Opened “Mine”")

    # This puts the list back to what the first page last wrote, and must be written even so.
    (remove,) = listing.xpath("//*[@aria-label='Remove Yours']/@data-action")
    visits["Mine"].act("simulation-results-saved-saved", remove)
    visits["Mine"].sees("simulation-results-saved-outcome", "Removed “Yours”")
    kept, _ = drafts.load(drafts.of_trial(trial))
    assert [study["name"] for study in kept["saved studies"]] == ["Mine"]
    assert kept[remove.removeprefix("remove ")] is None


def test_what_a_viewer_was_refused_is_not_stored_once_they_may_edit(team):
    database, owner = team.users.database, TESTER._replace(is_owner=True)
    trial = TrialStore(database).create("Made up", owner, [amendments.creation(example_design())])
    members, drafts = MemberStore(database), DraftStore(database)
    members.set(owner, Thing("trial", trial), "nurse", Role.VIEWER)
    with visiting(team, client(team, "nurse"), f"trial={trial}", "simulation") as visit:
        visit.sees("simulation-results-verdict", "picks the true MTD")
        visit.act("simulation-results-saved-save", "save", {"name": "Refused"})
        visit.sees("simulation-results-saved-outcome", "alert-danger")
        members.set(owner, Thing("trial", trial), "nurse", Role.DATA_ENTRY)
        visit.act("simulation-results-saved-save", "save", {"name": "Allowed"})
        visit.sees("simulation-results-saved-outcome", "Saved as")
    kept, _ = drafts.load(drafts.of_trial(trial))
    (study,) = kept["saved studies"]
    assert {key for key in kept if key.startswith("saved study ")} == {study["key"]}
    assert study["name"] == "Allowed"


def test_the_sliders_move_the_truth_and_are_kept(page_at):
    visit = page_at(EXAMPLE)
    visit.act("simulation-sliders-curve", "edit", {str(dose): "0" for dose in range(5)})
    # With no toxicity at all, every trial climbs to the top dose, which is the true MTD.
    visit.sees(
        "simulation-sliders-verdict", "Correct selection: 100.0% ± 0.0. No selection: 0.0% ± 0.0."
    )
    again = page_at(f"{visit.hears('stored')['place']}&tab=simulation")
    assert again.part("simulation-sliders-sliders").xpath("//input/@value") == ["0.0"] * 5


def test_one_scenario_in_detail(visit):
    visit.act("simulation-results-details-asked", "one")
    menu = visit.part("simulation-results-details-menu")
    chosen = {"scenario": "Two types, scenario 3"}
    visit.submit(menu, "simulation-results-details-scenario", "edit", chosen)
    doses = dosefind.simulate(example_design(), "published:two_types", trials=2000).by_dose
    doses = doses[doses.scenario == chosen["scenario"]]
    table = visit.part("simulation-results-details-one", f"{doses.patients.max():.2f} ±")
    marks = ["yes" if is_mtd else "no" for is_mtd in doses.true_mtd]
    assert [cell for cell in table.xpath("//td/text()") if cell in ("yes", "no")] == marks
    lines = visit.sees("simulation-results-details-allocation")["data"]
    (own,) = (line for line in lines if line["name"] == "Ti3+3")
    assert own["y"] == pytest.approx(doses.patients.tolist())
