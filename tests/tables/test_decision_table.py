import json

import dosefind
from dosefind.cli import main
from dosefind.examples import EXAMPLES
from dosefind.tables.burdens import alike_patients, combination_burdens
from dosefind.tables.decision_table import boundaries


def test_the_command_lists_every_count(capsys):
    assert main(["table", str(EXAMPLES / "i3plus3.json"), "--json"]) == 0
    cells = json.loads(capsys.readouterr().out)["cells"]
    assert len(cells) == sum(n + 1 for n in range(1, 31))
    six = [cell["decision"] for cell in cells if cell["patients"] == 6]
    assert six == ["E", "E", "S", "D", "DU", "DU", "DU"]


def test_boundaries(i3):
    rows = boundaries(dosefind.table(i3())).to_numpy().tolist()
    assert (rows[0], rows[5]) == ([1, 0, "–", "–"], [6, 1, 3, 4])


def test_ti3plus3_worked_values(ti3):
    steps = dosefind.table(ti3()).set_index(["toxicity", "grades"]).decision
    assert steps["Neuropathy", "3 3 3"] == "D"
    assert steps["Low platelets", "3 4 4"] == "DU"
    assert steps["Neuropathy", "0 0 0 3 3 3"] == "E"
    assert round(combination_burdens(ti3()).loc[2, "Low platelets 3"], 2) == 0.33
    assert alike_patients(ti3()).iloc[2].tolist()[:2] == ["Grade 3 neuropathy", "0.30"]
