"""Advice on inspection tasks: is it safe, does it save what it could, and is it quick on a large programme?

python -m benchmarks.tasks simulated [--tasks N] [--seed N]
python -m benchmarks.tasks large
"""

import argparse
import time
from datetime import date, timedelta

import numpy as np

from benchmarks.scratch import open_site, table

YEARS = 10
TASKS = 1000
AIRCRAFT = 100
TIMES_DONE = 10
DAILY_HOURS = 8


def simulated(count: int, seed: int) -> None:
    from tests.situations.tasks import SITUATIONS, figures

    rows = []
    for name, situation in SITUATIONS.items():
        advised, missing, won = figures(situation, range(seed, seed + count), YEARS)
        rows.append([name, advised, f"{missing / advised:.1%}", f"{won:.0%}"])
    headers = ["Situation", "Intervals advised", "That miss the target", "Safe saving won"]
    table(f"{count} tasks in each situation, followed for {YEARS} years", headers, rows)


def build() -> None:
    """The accomplishments are written straight to the table, since their import is not what is measured."""
    from django.db import connection, transaction
    from django.utils import timezone

    from fleet.models import Accomplishment, Aircraft, Task
    from tests.support import load

    random = np.random.default_rng(0)
    today = date.today()
    days = [today - timedelta(30 * month) for month in range(130)]
    totals = (
        f"A{i},{day},{DAILY_HOURS * (4000 + 30 * i - (today - day).days)}" for i in range(AIRCRAFT) for day in days
    )
    load("utilisation", "\n".join(["aircraft,date,hours", *totals]))
    # A quarter of the tasks look for a defect that grows, which is the slower model.
    kinds = ["9,,,", "9,,,", "8,,,", "6,150,800,12000"]
    tasks = (f"{21 + i % 15}-{i:04},{random.choice([500, 750, 1500, 3000])},2,{kinds[i % 4]}" for i in range(TASKS))
    header = "task,interval_hours,man_hours,category,inspection_cost,repair_cost,failure_cost"
    load("tasks", "\n".join([header, *tasks]))
    fleet = list(Aircraft.objects.values_list("pk", flat=True))
    stamps = dict.fromkeys(("created_at", "updated_at"), timezone.now())
    for task in Task.objects.all():
        chance = 10 ** random.uniform(-3.5, -1.3)
        shares = [1 - chance, 0.8 * chance, 0.2 * chance]
        results = random.choice(Accomplishment.Result.values, (AIRCRAFT, TIMES_DONE), p=shares).tolist()
        gaps = task.interval_hours / DAILY_HOURS * random.uniform(0.92, 1, (AIRCRAFT, TIMES_DONE))
        gaps[:, 0] *= random.random(AIRCRAFT)
        rows = [
            Accomplishment(task=task, aircraft_id=pk, done_on=today - timedelta(ago), result=result, **stamps)
            for pk, days_ago, own in zip(fleet, gaps.cumsum(axis=1).astype(int).tolist(), results, strict=True)
            for ago, result in zip(days_ago, own, strict=True)
        ]
        with transaction.atomic():
            Accomplishment.objects.bulk_create(rows)
    connection.cursor().execute("ANALYZE")


def large() -> None:
    from django.test import Client

    from fleet.models import Accomplishment, Task, User
    from planning.models import Recommendation
    from tests.support import command

    build()
    start, cpu = time.perf_counter(), time.process_time()
    command("tasks")
    command("due", "--tasks", "--aircraft", "A1")
    taken = f"{time.perf_counter() - start:.1f} s ({time.process_time() - cpu:.1f} s of CPU)"
    rows = [[f"Every verdict and due date, and {Recommendation.objects.count()} recommendations", taken]]
    client = Client(SERVER_NAME="localhost")
    client.force_login(
        User.objects.create(username="reader", role="admin"), "django.contrib.auth.backends.ModelBackend"
    )
    hidden, *_, defect = Task.objects.order_by("pk")[:4]
    for address in (
        *("/tasks/", f"/tasks/{hidden.pk}/", f"/tasks/{hidden.pk}/verdict/", f"/tasks/{defect.pk}/verdict/"),
        *("/due/tasks/", "/due/tasks/panel/", "/accomplishments/", "/accomplishments/due/?aircraft=A1"),
        *("/api/v1/task-verdicts/", "/api/v1/due-tasks/", "/api/v1/accomplishments/"),
    ):
        times = []
        for _ in range(6):
            start = time.perf_counter()
            assert client.get(address).status_code == 200, address
            times.append(time.perf_counter() - start)
        rows.append([f"`{address}`", f"{1000 * max(times[1:]):.0f} ms"])
    table(f"{TASKS:,} tasks, with {Accomplishment.objects.count():,} accomplishments", ["Measure", "Elapsed"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("which", choices=["simulated", "large"])
    parser.add_argument("--tasks", type=int, default=100, help="In each situation.")
    parser.add_argument("--seed", type=int, default=7400)
    asked = parser.parse_args()
    open_site()
    simulated(asked.tasks, asked.seed) if asked.which == "simulated" else large()
