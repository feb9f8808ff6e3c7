"""A trial on grades whose doses depend on time, as a batch of ways in which it could resolve."""

from collections.abc import Mapping

import numpy as np

from dosefind.conduct.replay import Replay
from dosefind.designs import rules
from dosefind.designs.batch import NO_DOSE, Outcomes, Trials
from dosefind.numeric import Ints, distinct_rows
from dosefind.patients.assessment import clear_outcomes, in_each_trial


def kinds_once_resolved(replay: Replay, drawn: Mapping[str, Outcomes]) -> Ints:
    """Rows are of one kind if the design ends up saying the same of them.

    It leaves out what they would change of past decisions, so it is for a sample of outcomes, of
    which nothing is claimed for certain. `drawn` has each unresolved patient's, as (row, 1).
    """
    design, trials = replay.design, _everyone_resolved(replay, drawn)
    signs = [trials.ceiling]
    if trials.patients[0, replay.current]:
        advice = rules.advise(design, trials)
        mtd = np.where(advice.stop, rules.select_mtd(design, trials), NO_DOSE)
        signs += [advice.dose, advice.stop, mtd]
        if replay.free_places:
            # No such design keeps the latest cohort.
            unused = clear_outcomes(design, len(trials), 0)
            at_best = replay.with_clear_patients(trials, replay.free_places, unused)
            signs.append(np.sign(design.propose(at_best).dose - replay.current))
    return distinct_rows(*signs)[1]


def _everyone_resolved(replay: Replay, drawn: Mapping[str, Outcomes]) -> Trials:
    design, rows = replay.design, len(next(iter(drawn.values())).dlt)
    everyone = [
        drawn.get(p.id) or in_each_trial(design, replay.assessments[p.id], rows)
        for p in replay.counting
    ]
    doses = np.tile([patient.dose - 1 for patient in replay.counting], (rows, 1))
    ceiling = np.full(rows, min(replay.ceiling_at_best, replay.cap))
    if design.backfilling:
        trials = rules.start_with_backfill(design, rows)
        for dose in np.unique(doses[0]).tolist():
            there = Outcomes.joined([everyone[at] for at in np.flatnonzero(doses[0] == dose)])
            rules.resolve(design, trials, np.arange(rows), np.full(rows, dose), there)
        trials.assigned[:], trials.ceiling[:] = trials.patients, ceiling
        trials.enrolled[:] = replay.enrolled
        rules.exclude(trials)
    else:
        outcomes = Outcomes.joined(everyone)
        assert design.weighted and outcomes.grades is not None
        burdens = design.weighted.scale.of_patients(outcomes.grades)[..., 0]
        followed = np.ones(doses.shape)
        trials = rules.observe(
            design, doses, outcomes.dlt, followed, ceiling, None, burdens, outcomes.unweighed
        )
    trials.dose[:] = replay.current
    return trials
