"""The batch engine against a plain implementation, one trial at a time, on random designs."""

import random

import numpy as np
import pytest
from scipy.optimize import isotonic_regression
from scipy.stats import beta

from dosefind.conduct.recommend import recommend
from dosefind.designs import rules
from dosefind.designs.batch import Outcomes
from dosefind.designs.registry import design_from_dict
from dosefind.patients.patient import AdverseEvent, Patient

EPS = 1e-9


def plain_step(values, removed, low, high):
    mean = sum(values) / len(values)
    if mean < low - EPS:
        return 1
    if mean <= high + EPS or (sum(values) - removed) / len(values) < low - EPS:
        return 0
    return -1


def plain_nearest(means, variances, doses, target, cap=np.inf):
    fitted = isotonic_regression(means, weights=1 / np.array(variances)).x
    options = [(d, f) for d, f in zip(doses, fitted, strict=True) if f <= cap + EPS]
    if not options:
        return None
    best = min(abs(f - target) for _, f in options)
    tied = [(d, f) for d, f in options if abs(f - target) <= best + EPS]
    return max((d for d, f in tied if f <= target + EPS), default=tied[0][0])


class PlainI3:
    def __init__(self, settings):
        self.settings, self.target = settings, settings["target"]
        self.low, self.high = settings["interval"]

    def dlts(self, patients):
        limits = [toxicity["dlt_grade"] for toxicity in self.settings["toxicities"]]
        return [any(g >= k for g, k in zip(grades, limits, strict=True)) for grades in patients]

    def step(self, patients):
        return plain_step(self.dlts(patients), 1, self.low, self.high)

    def excludes(self, patients):
        x, n = sum(self.dlts(patients)), len(patients)
        return n >= 2 and beta.sf(self.target, 1 + x, 1 + n - x) > 0.95

    def select(self, by_dose):
        shapes = [(sum(self.dlts(p)), len(p)) for p in by_dose.values()]
        moments = [beta.stats(x + 0.005, n - x + 0.005) for x, n in shapes]
        return plain_nearest(*zip(*moments, strict=True), by_dose, self.target, self.high)


class PlainTi3:
    def __init__(self, settings):
        types = settings["toxicities"]
        total = sum(sum(t["weights"]) for t in types)
        self.shares = [sum(t["weights"]) / total for t in types]
        self.ratios = [np.array(t["weights"]) / t["weights"][4] for t in types]
        self.targets = self.with_overall([t["target"] for t in types])
        self.lows = self.with_overall([t["interval"][0] for t in types])
        self.highs = self.with_overall([t["interval"][1] for t in types])
        self.rng = np.random.default_rng(0)

    def with_overall(self, by_type, power=1):
        return [sum(c**power * b for c, b in zip(self.shares, by_type, strict=True)), *by_type]

    def alphas(self, patients):
        return [np.bincount(grades, minlength=5) + 0.1 for grades in zip(*patients, strict=True)]

    def step(self, patients):
        burdens = [
            self.with_overall([r[g] for r, g in zip(self.ratios, grades, strict=True)])
            for grades in patients
        ]
        return min(
            plain_step(values, min(values), low, high)
            for values, low, high in zip(
                zip(*burdens, strict=True), self.lows, self.highs, strict=True
            )
        )

    def excludes(self, patients):
        """None where sampling cannot tell which side of the cutoff the dose is on."""
        if len(patients) < 3:
            return False
        pairs = list(zip(self.alphas(patients), self.ratios, strict=True))
        for size in (1_000, 4_000, 20_000, 200_000):
            draws = self.with_overall([self.rng.dirichlet(a, size) @ r for a, r in pairs])
            chance = max((d > t).mean() for d, t in zip(draws, self.targets, strict=True))
            # Five standard errors of a sampled probability at the cutoff, plus the engine's 0.002.
            if abs(chance - 0.95) > 5 * (0.95 * 0.05 / size) ** 0.5 + 0.002:
                return chance > 0.95
        return None

    def moments(self, patients):
        means, variances = [], []
        for alpha, ratios in zip(self.alphas(patients), self.ratios, strict=True):
            p = alpha / alpha.sum()
            means.append(p @ ratios)
            variances.append(ratios @ (np.diag(p) - np.outer(p, p)) @ ratios / (alpha.sum() + 1))
        return self.with_overall(means), self.with_overall(variances, power=2)

    def select(self, by_dose):
        moments = [self.moments(patients) for patients in by_dose.values()]
        return min(
            plain_nearest([m[b] for m, _ in moments], [v[b] for _, v in moments], by_dose, target)
            for b, target in enumerate(self.targets)
        )


def random_settings(rng, key, types):
    def aim():
        target = rng.choice([0.2, 0.25, 0.3, 0.35])
        below, above = rng.choice([0, 0.03, 0.05]), rng.choice([0, 0.05, 0.08])
        return {"target": target, "interval": [target - below, target + above]}

    toxicities = [{"name": f"Type {j}", "dlt_grade": rng.randint(3, 4)} for j in range(types)]
    if key == "ti3+3":
        for toxicity in toxicities:
            weights = [0, *sorted(rng.randint(0, 6) for _ in range(3)), rng.randint(6, 9)]
            toxicity |= aim() | {"weights": weights}
    doses = rng.randint(1, 7)
    return {
        "design": key,
        "doses": doses,
        "start_dose": rng.randint(1, min(2, doses)),
        "sample_size": rng.randint(5, 24),
        "cohort_size": rng.randint(1, 4),
        "toxicities": toxicities,
    } | (aim() if key == "i3+3" else {})


def plain_trial(settings, plain, grades_of):
    """Each patient's dose, the highest dose left and the MTD, from 1; None if too close to call."""
    dose, top, by_dose, doses = settings["start_dose"], settings["doses"], {}, []
    while top and len(doses) < settings["sample_size"]:
        for _ in range(min(settings["cohort_size"], settings["sample_size"] - len(doses))):
            by_dose.setdefault(dose, []).append(grades_of[len(doses), dose - 1].tolist())
            doses.append(dose)
        excluded = plain.excludes(by_dose[dose])
        if excluded is None:
            return None
        top = dose - 1 if excluded else top
        dose = min(max(dose + plain.step(by_dose[dose]), 1), top)
    left = {d: by_dose[d] for d in sorted(by_dose) if d <= top}
    return doses, top, plain.select(left) if left else None


def engine_trials(design, grades_of):
    """The same from one batch; each trial leaves it when it stops."""
    trials, rows = rules.start(design, len(grades_of)), np.arange(len(grades_of))
    doses, results = [[] for _ in rows], {}
    limits = [toxicity.dlt_grade for toxicity in design.toxicities]
    while len(rows):
        advice = rules.advise(design, trials)
        going = advice.stop == rules.Stop.CONTINUE
        if not going.all():
            ended = trials.take(~going)
            mtds = rules.select_mtd(design, ended)
            for row, top, mtd in zip(rows[~going], ended.ceiling, mtds, strict=True):
                results[row] = doses[row], top + 1, mtd + 1 or None
        trials.dose = advice.dose
        trials, rows = trials.take(going), rows[going]
        if len(rows):
            size, first = advice.cohort_size[going][0], trials.enrolled[0]
            grades = grades_of[rows, first : first + size, trials.dose]
            for row, dose in zip(rows, trials.dose, strict=True):
                doses[row] += [dose + 1] * size
            dlt = (grades >= limits).any(axis=2)
            rules.treat(design, trials, Outcomes(np.ones_like(dlt), dlt, grades))
    return results


@pytest.mark.seeds(4)
@pytest.mark.parametrize("types", range(1, 6))
@pytest.mark.parametrize(("key", "plain_design"), [("ti3+3", PlainTi3), ("i3+3", PlainI3)])
def test_engine_and_conduct_agree_with_the_plain_implementation(key, plain_design, types, seed):
    settings = random_settings(random.Random(f"{key} {types} {seed}"), key, types)
    design, plain = design_from_dict(settings), plain_design(settings)
    severity = np.linspace(0.12, 0.55, design.dose_count)[:, None]
    shape = (8, design.sample_size, design.dose_count, types)
    grades_of = np.random.default_rng([types, seed]).binomial(4, severity, shape)

    batch = engine_trials(design, grades_of)
    expected = {row: plain_trial(settings, plain, grades) for row, grades in enumerate(grades_of)}
    expected = {row: result for row, result in expected.items() if result}
    assert len(expected) >= 3
    assert {row: batch[row] for row in expected} == expected

    row, (doses, top, mtd) = next(iter(expected.items()))
    patients = []
    for number, dose in enumerate(doses):
        if number % design.cohort_size == 0:
            assert recommend(design, patients).next_dose == dose
        graded = zip(design.toxicity_names, grades_of[row, number, dose - 1].tolist(), strict=True)
        events = [AdverseEvent(toxicity=name, grade=grade) for name, grade in graded]
        patients.append(Patient(id=str(number), dose=dose, events=events))
    final = recommend(design, patients)
    assert (final.decision, final.mtd) == ("stop", mtd)
    assert final.excluded_doses == tuple(range(top + 1, design.dose_count + 1))
    assert not [warning for warning in final.warnings if "received" in warning]
