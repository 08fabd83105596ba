"""Repeats, shops and modifications against simulated truth, and speed on a million defects.

python -m benchmarks.technical_log repeats|shops|speed
"""

import sys
import time
from collections import Counter
from datetime import date, timedelta

import numpy as np

from benchmarks.scratch import open_site, table

PARTS = 100
AIRCRAFT, DEFECTS_EACH, DAYS, TIMINGS = 500, 2000, 1826, 20
PAGES = """
    /defects/ /defects/?aircraft=SIM-007 /defects/?ata_chapter=32 /defects/?source=cabin /defects/?still_deferred=true
    /defects/?q=radar /defects/?q=unheard /defects/7000/ /defects/7000/repeats/ /defects/add/ /interruptions/
    /dispatch/ /dispatch/?level=aircraft&months=12 /dispatch/trend/ /dispatch/trend/?level=ata_chapter&name=32
    /aircraft/7/dispatch/ /repeats/ /repeats/?aircraft=SIM-007 /alerts/ /reports/draft/ /reports/1/
    /api/v1/defects/ /api/v1/repeats/ /api/v1/dispatch/figures/?level=aircraft
"""


def repeats() -> None:
    from tests.situations.defects import WORDINGS, scores

    logs = {
        "0.3 a day, flights unknown": {},
        "1 a day, 4 flights a day": {"daily": 1, "flights_a_day": 4},
        "1 a day, flights unknown": {"daily": 1},
    }
    rows = [
        [name, log, *(f"{share:.0%}" for share in scores(lines, seed=100, aircraft=100, **options))]
        for name, lines in WORDINGS.items()
        for log, options in logs.items()
    ]
    table("Repeats", ["Wordings", "Other defects", "Planted repeats found", "Groups planted", "Groups real"], rows)


def shops() -> None:
    from tests.situations.shops import POOLS, simulated_fleet, verdicts

    fleet = simulated_fleet()
    rows = []
    for number, (name, pool) in enumerate(POOLS.items()):
        found = verdicts(fleet, pool, [f"P{number}-{part}" for part in range(PARTS)])
        judged = Counter(verdict for _, verdict in found)
        named = (sum("C" in named for named, _ in found), sum(bool(named) for named, _ in found))
        rows.append([name, *named, judged["worked"], judged["worse"]])
    table(f"Of {PARTS} parts", ["Truth", "C named", "Any shop named", "“It worked”", "“Worse”"], rows)


def _add_large_log(today: date) -> None:
    from benchmarks.large_fleet import write
    from fleet.imports.plan import ImportPlan
    from fleet.models import Aircraft, Defect, Interruption, Utilisation
    from onwing.demo.technical_log import read_troubles
    from tests.situations.defects import WORDINGS

    random = np.random.default_rng(0)
    troubles = read_troubles("\n".join(lines.strip() for lines in WORDINGS.values()))
    written = [troubles[which].written(random) for which in random.integers(len(troubles), size=50_000)]
    for numbers in np.array_split(np.arange(AIRCRAFT), 5):
        plan = ImportPlan()
        for number in numbers.tolist():
            named = {"registration": f"SIM-{number:03}", "aircraft_type": f"Type {number % 4}"}
            plan.aircraft.add(aircraft := plan.create(Aircraft, named | {"operator": f"Operator {number % 3}"}))
            own = {"aircraft_id": aircraft}
            for ago in range(DAYS // 30 * 30 + 30, -1, -30):
                flown = DAYS + 60 - ago
                plan.create(
                    Utilisation, own | {"date": today - timedelta(ago), "hours": 9.0 * flown, "cycles": 4.0 * flown}
                )
            for index, ago in enumerate(np.sort(random.integers(DAYS, size=DEFECTS_EACH))[::-1].tolist()):
                text, chapter = written[random.integers(len(written))]
                day = today - timedelta(ago)
                entry = own | {"ata_chapter": chapter, "reference": f"{number}-{index}"}
                # No two texts are the same, so that none is read from a cache.
                said = {"text": f"{text}, log {number}-{index}", "source": ("pilot", "maintenance", "cabin")[index % 3]}
                deferral = {"deferred": True, "closed_on": day if ago > 10 else None} if index % 7 == 0 else {}
                plan.create(Defect, entry | said | deferral | {"reported_on": day})
                if index % 30 == 0:
                    plan.create(Interruption, entry | {"occurred_on": day, "kind": "delay", "delay_minutes": 40.0})
        write(plan)


def _cpu_seconds(work) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def speed() -> None:
    from django.test import Client
    from knox.models import AuthToken

    from analytics.programme import refresh
    from analytics.repeats import finding
    from analytics.reports import verbs as reports
    from fleet.models import Defect, User

    if not Defect.objects.exists():
        _add_large_log(date.today())
    rows = [
        ["The worker finds every repeat", f"{_cpu_seconds(finding.DIGEST.refresh_all):.0f} s"],
        [
            "The worker refreshes the figures and alerts",
            f"{_cpu_seconds(lambda: refresh.start(None, wait=True)):.0f} s",
        ],
    ]
    reports.issue(None, "", None)
    user, _ = User.objects.get_or_create(username="engineer", role="reliability")
    client = Client(headers={"host": "localhost", "Authorization": f"Token {AuthToken.objects.create(user)[1]}"})
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")

    def slowest(addresses: list[str]) -> str:
        assert client.get(addresses[0]).status_code == 200, addresses[0]
        return (
            f"{1000 * np.quantile([_cpu_seconds(lambda at=at: client.get(at)) for at in addresses[1:]], 0.95):.0f} ms"
        )

    checks = [f"/repeats/of-a-new-defect/?aircraft=SIM-{number:03}&text=LH+pack+trip" for number in range(101)]
    rows.append(["A new defect is checked for repeats", slowest(checks)])
    rows += [[address, slowest([address] * (TIMINGS + 1))] for address in PAGES.split()]
    table(f"{Defect.objects.count():,} defects: CPU time, at the 95th percentile", ["What", "Time"], rows)


if __name__ == "__main__":
    open_site()
    {"repeats": repeats, "shops": shops, "speed": speed}[sys.argv[1]]()
