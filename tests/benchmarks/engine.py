"""The speed of the engine and the commands.

Each case runs from cold in a process of its own, on one thread. Imports count only in the commands.
"""

import compileall
import gc
import json
import os
import random
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import beta

import dosefind
from dosefind.designs.registry import DESIGNS
from dosefind.examples import EXAMPLES, example_design
from dosefind.files.scenarios import scenarios_frame
from dosefind.scenarios.from_burdens import scenario_from_curve
from dosefind.scenarios.published import LIBRARY

RATES = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5)
BASELINE_TRIALS = 100_000
ROUNDS = int(os.environ.get("ROUNDS", 5))
LEFT_UNTIL_NEEDED = ("conduct.look_ahead.pathways", "conduct.recommend", "scenarios.random_curves")


def plain_boin_trial(draw, excluding):
    """The baseline: one trial of 30 patients at target 0.3, in plain Python."""
    patients, dlts, dose, top = [0] * 6, [0] * 6, 0, 5
    for _ in range(10):
        patients[dose] += 3
        dlts[dose] += sum(draw() < RATES[dose] for _ in range(3))
        if dlts[dose] >= excluding[patients[dose]]:
            top = dose - 1
        if top < 0:
            return None
        rate = dlts[dose] / patients[dose]
        dose = min(max(dose + (rate <= 0.23649) - (rate >= 0.35852), 0), top)
    blocks = []
    for level in range(top + 1):
        if patients[level]:
            mean = (dlts[level] + 0.05) / (patients[level] + 0.1)
            blocks.append((mean, (patients[level] + 1.1) / (mean * (1 - mean)), [level]))
        while len(blocks) > 1 and blocks[-2][0] >= blocks[-1][0]:
            (b, v, high), (a, w, low) = blocks.pop(), blocks.pop()
            blocks.append(((a * w + b * v) / (w + v), w + v, low + high))
    mean, _, levels = min(blocks, key=lambda block: abs(block[0] - 0.3))
    return levels[-1] if mean <= 0.3 else levels[0]


def baseline():
    excluding = [
        int((beta.sf(0.3, 1 + np.arange(n + 1), 1 + n - np.arange(n + 1)) <= 0.95).sum())
        for n in range(31)
    ]
    draw, start = random.Random(1).random, time.process_time()
    selected = [plain_boin_trial(draw, excluding) for _ in range(BASELINE_TRIALS)]
    seconds = time.process_time() - start
    assert abs(selected.count(3) / BASELINE_TRIALS - 0.40274) < 0.01  # the exact value
    return seconds / BASELINE_TRIALS


def on_dlts(key, scenarios=None, doses=6, sample_size=30, settings=None, **options):
    design = {"design": key, "doses": doses, "sample_size": sample_size, "target": 0.3} | (
        settings or {}
    )
    rates = pd.DataFrame(
        {"scenario": "A", "dose": range(1, doses + 1), "p_dlt": (*RATES, 0.6, 0.7)[:doses]}
    )
    return dosefind.simulate, (design, rates if scenarios is None else scenarios), options


def on_grades(design, scenarios):
    return dosefind.simulate, (design, scenarios), {"trials": 10_000}


def tables_of(result):
    """A simulation makes each table when it is first read, and that is part of its work."""
    return [getattr(result, name, None) for name in ("by_dose", "summary")]


def timed(function, arguments, options, earlier_runs=0):
    for module in LEFT_UNTIL_NEEDED:
        import_module(f"dosefind.{module}")
    list(DESIGNS.values())
    # A trial of one patient builds the validators of the inputs, but not that of another design.
    # No case has its target, so it fills no cache that is used.
    one_patient = on_dlts("i3+3", doses=1, sample_size=1, settings={"target": 0.123})
    tables_of(dosefind.simulate(*one_patient[1]))
    for seed in range(2, 2 + earlier_runs):
        tables_of(function(*arguments, **options, seed=seed))
    gc.collect()  # or a search of all that was imported would fall on one case or another
    start = time.process_time()
    tables_of(function(*arguments, **options))
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def cases(base):
    """Each has its name, its work, its trials, and the most seconds and megabytes allowed."""
    example, paper = example_design(), LIBRARY["two_types"]
    six = example.replace(
        toxicities=[example.toxicities[j % 2].replace(name=f"Type {j}") for j in range(6)]
    )
    rising = scenarios_frame([scenario_from_curve(six, [0.1, 0.2, 0.3, 0.4, 0.5])])
    published = paper.design.replace(exclusion_scope="overall")
    crm_mc = paper.settings | {"design": "crm-mc", "toxicities": example.toxicities}
    late = {"settings": {"window": 6}, "sample_size": 24, "accrual": 2, "trials": 10_000}
    # Each at its paper's pace: 6 and 3 patients a window.
    tite_boin = {"settings": {"window": 3}, "accrual": 2, "onset": "late:0.5", "trials": 10_000}
    responding = pd.DataFrame(
        {"scenario": "A", "dose": range(1, 7), "p_dlt": RATES, "p_response": np.arange(1, 7) / 10}
    )
    backfill = on_dlts("boin", responding, settings={"backfill": True, "window": 1}, trials=10**4)
    return [
        ("BOIN", on_dlts("boin", trials=10**4), 10**4, 10**4 * base / 24, 500),
        (
            "The same, after ten runs on other seeds",
            (*on_dlts("boin", trials=10**4), 10),
            10**4,
            10**4 * base / 24,
            500,
        ),
        ("BOIN", on_dlts("boin", trials=10**6), 10**6, 10**6 * base / 20, 500),
        ("i3+3", on_dlts("i3+3", trials=10**6), 10**6, 10**6 * base / 20, 500),
        ("i3+3", on_dlts("i3+3", trials=10**7), 10**7, 10**7 * base / 20, 500),
        ("CRM", on_dlts("crm", trials=10**5), 10**5, 10**5 * base / 4, 500),
        ("CRM", on_dlts("crm", trials=10**4), 10**4, 0.15, 500),
        ("BLRM", on_dlts("blrm", trials=10**4), 10**4, 1, 500),
        ("TITE-IR", on_dlts("tite-ir", **late), 10**4, 0.4, 500),
        ("BF-BOIN", backfill, 10**4, 10**4 * base * 3, 500),
        ("TITE-BOIN", on_dlts("tite-boin", **tite_boin), 10**4, 10**4 * base * 3, 500),
        ("CRM-MC", on_grades(crm_mc, scenarios_frame(paper.scenarios()[1:2])), 10**4, 2, 500),
        (
            "Ti3+3, Table 3",
            on_grades(example, "published:two_types"),
            80_000,
            80_000 * base / 3,
            500,
        ),
        (
            "The same, as published",
            on_grades(published, "published:two_types"),
            80_000,
            80_000 * base / 3,
            500,
        ),
        ("Ti3+3, 6 types", on_grades(six, rising), 10**4, 10, 500),
        ("Tuning Ti3+3", (dosefind.tune, (paper.design, "published:two_types"), {}), None, 15, 500),
        ("Exact i3+3", on_dlts("i3+3", exact=True), None, 0.05, 500),
        ("The same, 10,000 scenarios", on_dlts("i3+3", "random:10000", exact=True), None, 3, 500),
        (
            "Exact i3+3, 8 doses, 48 patients",
            on_dlts("i3+3", doses=8, sample_size=48, exact=True),
            None,
            5,
            1000,
        ),
        (
            "A recommendation",
            (dosefind.decide, (example, EXAMPLES / "made_up_patients.csv"), {}),
            None,
            0.2,
            500,
        ),
    ]


def process_seconds(*arguments):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def commands_miss():
    """Whole commands, each with the most time allowed as a multiple of importing pandas."""
    compileall.compile_dir(Path(dosefind.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        design, scenarios = Path(folder, "boin.json"), Path(folder, "scenarios.csv")
        settings, rates = on_dlts("boin")[1]
        design.write_text(json.dumps(settings))
        rates.to_csv(scenarios, index=False)
        simulate = ["simulate", design, scenarios, "--trials", "10000", "--json"]
        commands = [("--help", ["--help"], 0.5), ("simulate, BOIN, 10,000 trials", simulate, 1)]
        runs = [["-c", "import pandas"], *(["-m", "dosefind", *c[1]] for c in commands)]
        rounds = [[process_seconds(*run) for run in runs] for _ in range(ROUNDS)]
    pandas, *times = np.median(rounds, axis=0)
    print(f"Importing pandas: {pandas:.3f} s")
    missed = False
    for (name, _, most), seconds in zip(commands, times, strict=True):
        met = seconds <= most * pandas
        missed |= not met
        line = f"{'met   ' if met else 'MISSED'} dosefind {name}: {seconds:.3f} s"
        print(f"{line}, {seconds / pandas:.2f} × importing pandas (at most {most})")
    return missed


def main():
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        # A shared machine's speed drifts, so the baseline and the cases take turns.
        bases, rounds = [], []
        for _ in range(ROUNDS):
            bases.append(fresh.submit(baseline).result())
            rounds.append([fresh.submit(timed, *case[1]).result() for case in cases(bases[-1])])
    base, missed = np.median(bases), False
    print(f"Medians of {ROUNDS} rounds. Baseline, a plain BOIN loop: {base * 1e6:.1f} µs a trial")
    for case, (seconds, memory) in zip(cases(base), np.median(rounds, axis=0), strict=True):
        name, _, trials, most_seconds, most_memory = case
        met = seconds <= most_seconds and memory < most_memory
        missed |= not met
        line = f"{'met   ' if met else 'MISSED'} {name}: {seconds:.4f} s"
        line += f" (at most {most_seconds:.4f}), {memory:.0f} MB"
        if trials:
            line += f", {trials:,} trials at {seconds / trials * 1e6:.2f} µs"
            line += f" ({base * trials / seconds:.2f} × baseline)"
        print(line)
    return int(commands_miss() or missed)


if __name__ == "__main__":
    raise SystemExit(main())
