"""Untidy trials with known right answers, through the command line.

All are made up, but for the trials of Levy and others (2006) and of Neuenschwander, Branson and
Gsponer (2008), the example of Cheung (2011, Table 3.2), and the Viola trial's stopping rule.
"""

import json
import re
from functools import reduce
from pathlib import Path

import pytest

CASES = json.loads((Path(__file__).parent / "cases.json").read_text())


def at(result, path):
    return reduce(
        lambda part, key: part[int(key) if key.isdigit() else key], path.split("."), result
    )


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_right_answer(command, tmp_path, case):
    design, patients, rows = tmp_path / "design.json", tmp_path / "patients.csv", case["patients"]
    design.write_text(json.dumps(case["design"]))
    patients.write_text(rows if isinstance(rows, str) else "\n".join(rows))
    code, printed, warnings = command("decide", design, patients, "--json", *case.get("flags", []))
    assert code == 0, warnings
    result = json.loads(printed)
    assert {path: at(result, path) for path in case.get("is", {})} == case.get("is", {})
    for path, (low, high) in case.get("between", {}).items():
        assert low <= at(result, path) <= high
    assert re.search(case.get("warns", ""), warnings, re.IGNORECASE)
