"""Who may change what in a stored trial."""

from dataclasses import replace

import pytest

from dosefind.errors import InputError
from dosefind.record import amendments, decisions, entries
from dosefind.record.roles import Role
from tests.record.steps import act_as, imported

ACTIONS = {
    "add": (
        Role.DATA_ENTRY,
        lambda trial, history: trial.add([history("1N")[0].replace(id="new")]),
    ),
    "correct": (Role.DATA_ENTRY, lambda trial, history: trial.correct(0, dlt=True)),
    "void": (Role.DATA_ENTRY, lambda trial, history: trial.void(0)),
    "cap": (Role.COMMITTEE, lambda trial, history: trial.decide(action="cap", dose=1, reason="PK")),
    "close a cohort": (Role.DATA_ENTRY, lambda trial, history: trial.do(entries.cohort_closing)),
    "import": (
        Role.DATA_ENTRY,
        lambda trial, history: trial.do(imported, "patient,dose,dlt\nA,1,0"),
    ),
    "import a review": (
        Role.COMMITTEE,
        lambda trial, history: trial.do(imported, "patient,dose,dlt,reviewed\nA,1,0,1"),
    ),
    "decide": (Role.COMMITTEE, lambda trial, history: trial.decide(action="treat", dose=1)),
    "reopen": (Role.COMMITTEE, lambda trial, history: trial.do(decisions.reopening, "Corrected")),
    "amend": (
        Role.COMMITTEE,
        lambda trial, history: trial.do(amendments.amendment, trial.record.design, "6.0", "New"),
    ),
    "create": (
        Role.COMMITTEE,
        lambda trial, history: trial.store.create(
            "B", trial.actor, [amendments.creation(trial.record.design)]
        ),
    ),
    "take in": (
        Role.ADMINISTRATOR,
        lambda trial, history: trial.store.adopt(
            replace(trial.store.load(trial.id), name="B"), trial.actor
        ),
    ),
}


@pytest.mark.parametrize("role", Role)
@pytest.mark.parametrize("action", ACTIONS)
def test_each_role_is_refused_what_it_may_not_do(stored, i3, history, action, role):
    trial, (needed, act) = stored(i3()), ACTIONS[action]
    trial.add(history("1NNN 2TTT 1N"))
    trial.correct(3, dlt=False)
    act_as(trial, role)
    before = trial.store.heads()
    allowed = {needed, Role.COMMITTEE} if needed is Role.DATA_ENTRY else {needed}
    if role not in allowed and (action, role) != ("create", Role.ADMINISTRATOR):
        with pytest.raises(InputError, match=f"needs the {needed} role"):
            act(trial, history)
        assert trial.store.heads() == before
    else:
        act(trial, history)
        assert trial.store.heads() != before
