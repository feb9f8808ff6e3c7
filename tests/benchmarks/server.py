"""A team's server under load: many users, long runs, the largest trial, and many visits.

The users are what a browser sends and awaits, without the browser. Every patient is made up.
"""

import asyncio
import json
import random
import re
import time
from contextlib import AsyncExitStack, asynccontextmanager
from functools import cache
from itertools import count
from pathlib import Path
from statistics import median, quantiles
from tempfile import TemporaryDirectory

import httpx
import psutil
from lxml import html
from serving import missed, report, serving
from websockets.asyncio.client import connect

from dosefind.designs.registry import design_from_dict
from dosefind.examples import example_design
from dosefind.limits import MAX_SAMPLE_SIZE, MAX_TOXICITY_TYPES
from dosefind.patients.patient import Patient
from dosefind.record import amendments, decisions, entries
from dosefind.record.roles import Actor, Role
from dosefind.record.trial_record import TrialRecord
from dosefind.storage.database import Database
from dosefind.storage.members import Thing, put_member
from dosefind.storage.trials import TrialStore
from dosefind.storage.users import UserStore, put_account
from dosefind.web.conduct.cohort_form import cohort_form
from tests.record.steps import empty_record
from tests.web.clients import as_drawn

OWNER, PASSWORD = Actor("admin", Role.ADMINISTRATOR, is_owner=True), "a made-up password"
USERS, SIMULATIONS, COHORTS_EACH, PAUSE_SECONDS = 20, 8, 10, (2, 6)
DESIGN = example_design().replace(sample_size=150)
TYPE = {"weights": [0, 0.03, 0.11, 0.17, 0.42], "target": 0.3, "interval": [0.25, 0.35]}
LARGEST_DESIGN = design_from_dict(
    {
        "design": "ti3+3",
        "doses": 15,
        "sample_size": MAX_SAMPLE_SIZE,
        "toxicities": [TYPE | {"name": f"Toxicity number {n}"} for n in range(MAX_TOXICITY_TYPES)],
    }
)
FULL_TRIALS, LARGEST = 200, 201
IDLE, FIRST_BUSY = 202, 203
SCREENS = {
    "home": ["home-trials", "home-drafts", "home-needs"],
    "weights": ["weights-chart"],
    "table": ["table-steps", "table-editor", "table-title"],
    "simulation": ["simulation-fields", "simulation-job_progress", "simulation-job_outcome"],
    "conduct": [
        *(
            f"conduct-overview-{name}"
            for name in ("answer", "ladder", "burdens", "ahead", "patients")
        ),
        *("conduct-toolbar-tools", "conduct-toolbar-notices", "conduct-drawer-saved"),
    ],
}


def whole_trial(design, patients, as_release_1_0=False):
    """With a decision after each cohort, into which 1.0.0 copied every patient."""
    rng, changes = random.Random(1), [amendments.creation(design)]
    record = TrialRecord([]).if_saved(changes[0].kind, changes[0].payload)
    while len(record.patients) < patients:
        cohort = [
            Patient(
                id=str(len(record.patients) + place),
                dose=record.recommendation.next_dose,
                events=[
                    {"toxicity": name, "grade": rng.choice([0, 0, 1, 2, 2])}
                    for name in design.toxicity_names
                ],
            )
            for place in range(3)
        ]
        changes.append(entries.addition(record, cohort))
        record = record.if_saved(changes[-1].kind, changes[-1].payload)
        action, dose = decisions.recommended(record)
        if action == "treat":
            choice = decisions.CommitteeDecision(action=action, dose=dose)
            changes.append(decisions.decision(record, choice, seen=len(changes)))
            record = record.if_saved(changes[-1].kind, changes[-1].payload)
            if as_release_1_0:
                frozen = changes[-1].payload["frozen"]
                frozen["patients"] = list(map(entries.dumped, record.patients))
    return changes


def fill_store(data):
    database = Database.in_folder(Path(data))
    store, users = TrialStore(database), UserStore(database)
    full = whole_trial(DESIGN, 100)
    trials = [full] * FULL_TRIALS
    trials.append(whole_trial(LARGEST_DESIGN, MAX_SAMPLE_SIZE - 3, as_release_1_0=True))
    trials += [full[:1]] * (1 + USERS // 2)
    for number, changes in enumerate(trials, 1):
        store.create(f"Trial {number}", OWNER, changes)
    users.add(OWNER, "admin", "administrator", PASSWORD)
    admin = users.get("admin")
    with database.writing() as connection:
        for user in range(USERS):
            account = admin._replace(name=f"user{user}", role=Role.COMMITTEE)
            put_account(connection, "admin", "user_added", account)
            for trial in range(1, len(trials) + 1) if user < 2 else [FIRST_BUSY + user // 2]:
                put_member(connection, "admin", Thing("trial", trial), account.name, account.role)


@cache
def blank_cohort(design):
    """The app's own form, so that no field that it needs is left out."""
    form = cohort_form(empty_record(design), 3, "draft", frozenset())
    return as_drawn(html.fromstring(str(form)))


async def timed(awaitable):
    start = time.perf_counter()
    await awaitable
    return time.perf_counter() - start


class Page:
    def __init__(self, socket):
        self.socket, self.awaited, self.arrived = socket, None, asyncio.Event()

    async def listen(self):
        async for message in self.socket:
            if self.awaited and re.search(self.awaited, message):
                self.arrived.set()

    async def send(self, method, data, answer):
        self.awaited = answer
        self.arrived.clear()
        await self.socket.send(json.dumps({"method": method, "data": data}))
        await asyncio.wait_for(self.arrived.wait(), 120)

    def submit(self, form, action, values, answer):
        return self.send("update", {form: {"action": action, "values": values}}, answer)

    def save_a_cohort(self, design, name, dose, rng):
        values = blank_cohort(design) | {"dose": str(dose), "reason": "Made up"}
        for row in (1, 2, 3):
            values[f"id{row}"] = f"{name}-{row}"
            values |= {f"grade{row} {kind}": rng.choice("00123") for kind in design.toxicity_names}
        return self.submit("conduct-drawer-new", "save", values, f"Saved: {name}-1")


class User:
    def __init__(self, host, number):
        self.host, self.name = host, f"user{number}"
        # By default both ends drop an idle connection at 5 s, and a request can fall in between.
        limits = httpx.Limits(keepalive_expiry=1)
        self.http = httpx.AsyncClient(
            base_url=f"http://{host}", trust_env=False, timeout=120, limits=limits
        )

    async def log_in(self):
        answer = await self.http.post("login", data={"name": self.name, "password": PASSWORD})
        self.cookie = answer.headers["set-cookie"].split(";")[0]

    @asynccontextmanager
    async def opens(self, place, tab, answer):
        await self.http.get(f"/?{place}")
        address, headers = f"ws://{self.host}/websocket/", {"Cookie": self.cookie}
        async with connect(
            address, additional_headers=headers, proxy=None, max_size=None
        ) as socket:
            page = Page(socket)
            listening = asyncio.create_task(page.listen())
            inputs = {
                "visit": {"place": place, "memory": "{}"},
                "tab": tab,
                "conduct-panel": "overview",
            }
            inputs |= {f".clientdata_output_{id}_hidden": False for id in SCREENS[tab]}
            await page.send("init", inputs, answer)
            yield page
            listening.cancel()

    async def glances_at(self, place, tab, answer):
        async with self.opens(place, tab, answer):
            pass

    async def enters_cohorts(self, trial, pause, everyone_in=None):
        rng, times = random.Random(self.name), []
        async with self.opens(f"trial={trial}", "conduct", "Dose ladder") as page:
            if everyone_in:
                await everyone_in.wait()
            for cohort in range(COHORTS_EACH):
                await asyncio.sleep(rng.uniform(*pause))
                name, dose = f"{self.name}-{cohort}", min(cohort + 1, 3)
                times.append(await timed(page.save_a_cohort(DESIGN, name, dose, rng)))
        return times


async def under_load(users):
    idle_login = median([await timed(user.log_in()) for user in users])
    idle_save = median(await users[0].enters_cohorts(IDLE, (0.2, 0.2)))
    print(f"       On an idle server: a login {idle_login:.3f} s, a save {idle_save:.3f} s")
    trials = range(1, FULL_TRIALS, 20)
    opening = [
        await timed(users[0].glances_at(f"trial={n}", "conduct", "Dose ladder")) for n in trials
    ]
    report("Opening one of 200 trials of 100 patients, at worst", max(opening), 1)

    async def log_in_again(user):
        await asyncio.sleep(2 * (1 + users.index(user)))
        return await timed(User(user.host, users.index(user)).log_in())

    run = {"question": "one", "trials": "2000000", "seed": "1"}
    async with AsyncExitStack() as pages:
        running = []
        for user in users[:SIMULATIONS]:
            opened = user.opens("draft=example", "simulation", "Trials per scenario")
            running.append(page := await pages.enter_async_context(opened))
            await page.submit("simulation-ask", "run", run, "Working|Waiting for other runs")
        everyone_in = asyncio.Barrier(USERS)
        saving = (
            u.enters_cohorts(FIRST_BUSY + n // 2, PAUSE_SECONDS, everyone_in)
            for n, u in enumerate(users)
        )
        saving = asyncio.gather(*saving)
        await asyncio.sleep(5)
        logins = await asyncio.gather(*map(log_in_again, users))
        saves = [seconds for times in await saving for seconds in times]
        for page in running:  # so each was still under way
            await page.submit("simulation-cancel", "cancel", {}, "Cancelled")
    beside = f"by {USERS} users beside {SIMULATIONS} simulations"
    report(f"95% of {len(saves)} saves {beside}", quantiles(saves, n=20)[-1], idle_save + 0.5)
    report(f"The slowest of {len(logins)} logins meanwhile", max(logins), idle_login + 0.5)


async def with_the_largest_trial(users, server):
    """Another user asks something of the app every 20 ms, and times the answer."""
    waits, process = [], psutil.Process(server.process.pid)

    async def keep_asking(page):
        for number in count():
            day = {"date": f"no date {number}"}
            asked = page.submit("conduct-toolbar-moment", "date", day, f"no date {number}")
            waits.append(await timed(asked))
            await asyncio.sleep(0.02)

    async with users[1].opens(f"trial={IDLE}", "conduct", "Dose ladder") as other:
        await other.send(
            "update", {".clientdata_output_conduct-toolbar-outcome_hidden": False}, "."
        )
        asking, before = asyncio.create_task(keep_asking(other)), process.memory_info().rss

        def held(by):
            report(f"The largest trial holds another user, by {by}", max(waits), 0.5)
            waits.clear()

        began = time.perf_counter()
        async with users[0].opens(f"trial={LARGEST}", "conduct", "Dose ladder") as page:
            held(f"opening in {time.perf_counter() - began:.1f} s")
            await page.save_a_cohort(LARGEST_DESIGN, "last", 15, random.Random(1))
            await asyncio.sleep(2)
            held("a save")
            trail = ".clientdata_output_conduct-audit-trail_hidden"
            await page.send("update", {"conduct-panel": "record", trail: False}, "chain of hashes")
            for entry in range(120, 200, 10):
                await page.submit("conduct-audit-moment", "edit", {"entry": entry}, "as it stood")
            await asyncio.sleep(0.5)
            held("its audit trail and 8 past views")
            grown = (process.memory_info().rss - before) / 1e6
        asking.cancel()
    print(f"       All that takes {grown:.0f} MB")


async def over_many_visits(user, server):
    process = psutil.Process(server.process.pid)
    places = [
        ("", "home", "Next action"),
        (f"trial={IDLE}", "conduct", "Dose ladder"),
        ("draft=example", "table", "scorecard"),
        ("draft=example", "weights", "Neuropathy"),
        ("draft=example", "simulation", "Trials per scenario"),
    ]
    for place in places:  # what is loaded once, for every later visitor
        await user.glances_at(*place)
    await asyncio.sleep(3)
    memory, threads = process.memory_info().rss, process.num_threads()
    for visit in range(200):
        await user.glances_at(*places[visit % len(places)])
    await asyncio.sleep(3)
    report("200 closed visits leave", (process.memory_info().rss - memory) / 1e6, 50, "MB")
    report("They leave", process.num_threads() - threads, 10, "threads")


async def measure(server):
    for design in (DESIGN, LARGEST_DESIGN):
        blank_cohort(design)  # before any save is timed
    users = [User(server.host, number) for number in range(USERS)]
    await users[0].log_in()
    await over_many_visits(users[0], server)
    await under_load(users)
    await with_the_largest_trial(users, server)


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        fill_store(f"{folder}/data")
        with serving(f"{folder}/data", "--require-login") as served:
            asyncio.run(measure(served))
    raise SystemExit(bool(missed))
