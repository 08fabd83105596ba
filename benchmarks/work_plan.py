"""The work plan on a real programme, and years that follow it in a simulated airline.

python -m benchmarks.work_plan programme [--aircraft N] [--room X] [--seed N]
python -m benchmarks.work_plan years [--airlines N] [--years N] [--seed N]
"""

import argparse
import heapq
import os
import subprocess
import sys
import time
from datetime import date, timedelta

import numpy as np

from benchmarks.scratch import SHARED, open_site, table

MONTHS = 48
CHECK_HOURS = 750
# Every so many checks is a heavy one, with this many times the man-hours.
HEAVY_EVERY = 12
HEAVY = 3
PARTS = 20
POSITIONS = 4
LABOUR_RATE = 90
VISIT_COST = 5000


def build(size: int, room: float, seed: int) -> None:
    """Only the tasks and their intervals are real. A light check has `room` times the mean load, give or take 20%."""
    from django.db import transaction
    from django.utils import timezone

    from fleet.models import Accomplishment, Aircraft, Task
    from fleet.records.rules import DAYS_IN
    from tests.situations.years import import_rows
    from tests.support import command, load

    random = np.random.default_rng(seed)
    today = date.today()
    names = [f"A{n:03}" for n in range(size)]
    hours = random.uniform(9, 13, size).round(1)
    cycles = (hours / random.uniform(4, 7, size)).round(2)
    ages = random.integers(13 * 365, 15 * 365, size).tolist()
    import_rows(
        "aircraft",
        "registration,in_service_on",
        (f"{a},{today - timedelta(age)}" for a, age in zip(names, ages, strict=True)),
    )
    totals = (
        f"{names[n]},{today - timedelta(ago)},{hours[n] * (ages[n] - ago):.1f},{cycles[n] * (ages[n] - ago):.0f}"
        for n in range(size)
        for ago in (*range(0, ages[n], 180), ages[n])
    )
    import_rows("utilisation", "aircraft,date,hours,cycles", totals)
    load("tasks", (SHARED / "tasks/airline_programme.xlsx").read_bytes())
    fleet = list(Aircraft.objects.order_by("registration").values_list("pk", flat=True))
    daily_load = np.zeros(size)
    stamps = dict.fromkeys(("created_at", "updated_at"), timezone.now())
    with transaction.atomic():
        for task in Task.objects.order_by("pk"):
            rates = {"hours": hours, "cycles": cycles} | {
                unit: np.full(size, 1 / days) for unit, days in DAYS_IN.items()
            }
            lasts = np.min([np.full(size, 9999), *(figure / rates[unit] for unit, figure in task.intervals.items())], 0)
            task.man_hours = max(round(random.lognormal(0, 0.8) * (lasts.mean() / 365) ** 0.4, 1), 0.1)
            task.save()
            daily_load += task.man_hours / lasts
            days_ago = (random.random(size) * np.minimum(0.95 * lasts, ages)).astype(int).tolist()
            Accomplishment.objects.bulk_create(
                Accomplishment(task=task, aircraft_id=pk, done_on=today - timedelta(ago), result="none", **stamps)
                for pk, ago in zip(fleet, days_ago, strict=True)
            )
    parts = []
    installed = []
    for number in range(PARTS):
        limit, man_hours = int(random.integers(30, 200)) * 100, int(random.integers(2, 12))
        away = POSITIONS * hours.sum() / limit * 30
        spares = int(np.ceil(1.2 * away + 1.5 * np.sqrt(away)))
        limits = f",{limit}" if number % 3 == 0 else f"{limit},"
        parts.append(f"P{number},{limits},{man_hours},{random.integers(10, 150) * 100},{spares},30")
        daily_load += POSITIONS * man_hours * hours / limit
        for n in range(size):
            for position, used in enumerate(random.uniform(0.02, 0.98, POSITIONS)):
                fitted = today - timedelta(int(used * limit / hours[n]))
                installed.append(f"P{number},S{n}-{position},{names[n]},{position},{fitted}")
    import_rows("parts", "part,interval,mandatory_limit,man_hours,replacement_cost,spares_held,turnaround_days", parts)
    import_rows("installed", "part,serial,aircraft,position,installed_on", installed)
    checks = []
    for n, name in enumerate(names):
        gap = int(CHECK_HOURS / hours[n])
        heavy = random.integers(HEAVY_EVERY)
        for count, ahead in enumerate(range(random.integers(1, gap), 31 * MONTHS + 2 * gap, gap)):
            man_hours = (
                room * daily_load[n] * gap * random.uniform(0.8, 1.2) * (HEAVY if count % HEAVY_EVERY == heavy else 1)
            )
            checks.append(f"{name},A{count + 1},{today + timedelta(ahead)},{man_hours:.0f}")
    import_rows("checks", "aircraft,reference,starts_on,man_hours", checks)
    command("plan_settings", "--labour-rate", LABOUR_RATE, "--visit-cost", VISIT_COST)


def last_check_with_room(problem) -> tuple[float, float, int]:
    """Take the work in order of due day. Return the life lost, the charges for visits, and the items on those."""
    items, slots = problem.items, problem.openings
    room, shelf = problem.left_by_pins()
    waiting = [(due, -1, item) for item, due in enumerate(items.due.tolist())]
    heapq.heapify(waiting)
    lost, charged, outside = 0.0, 0.0, 0
    while waiting:
        due, last_day, item = heapq.heappop(waiting)
        done = due
        for slot in range(slots.start[item + 1] - 1, slots.start[item] - 1, -1):
            day, check = slots.day[slot], slots.check[slot]
            if last_day < day <= due and room[check] >= items.man_hours[item] - 1e-7:
                spares = shelf[items.pool[item], day : day + items.away[item]] if items.pool[item] >= 0 else np.ones(1)
                if spares.min() >= 1:
                    spares -= 1
                    room[check] -= items.man_hours[item]
                    lost += min(items.daily_loss[item] * (due - day), items.price[item])
                    done = day
                    break
        else:
            charged += items.visit_charge[item]
            outside += 1
        if done + items.interval[item] <= items.until[item]:
            heapq.heappush(waiting, (done + items.interval[item], done, item))
    return lost, charged, outside


def timed(*arguments: str) -> str:
    """Run the real command in a process of its own, so that its start-up and its memory count."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "onwing", *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert not status
    elapsed = time.perf_counter() - start
    return f"{elapsed:.1f} s ({usage.ru_utime + usage.ru_stime:.1f} s of CPU), {usage.ru_maxrss / 1024:,.0f} MB"


def programme(size: int, room: float, seed: int) -> None:
    from dataclasses import replace

    from fleet.common.progress import unwatched
    from planning.models.work import finished_plans
    from planning.solvers.check_search import plan_checks
    from planning.work.outlook import PlanOutlook
    from planning.work.problem import gather_work

    build(size, room, seed)
    rows = [["The first plan, with every task's due date", timed("plan", "--months", str(MONTHS))]]
    summary = finished_plans()[0].summary
    rows.append(["Another from nothing, with those dates known", timed("plan", "--months", str(MONTHS), "--afresh")])
    problem = gather_work(PlanOutlook(MONTHS), unwatched).problem
    lost, charged, outside = last_check_with_room(problem)

    # No plan can avoid the visits that are needed even where checks and spares have no limit.
    unlimited = replace(problem, check_man_hours=problem.check_man_hours + np.inf, spares=problem.spares + np.inf)
    chosen = plan_checks(unlimited).chosen
    visits = [
        sum(one.check < 0 for one in unlimited.occurrences(item, chosen)) for item in range(len(problem.items.due))
    ]
    unavoidable = float(visits @ problem.items.visit_charge)
    own = sum(len(entry["visits"]) for row in finished_plans()[0].fleet.all() for entry in row.unplaced)
    cost, bound = summary["cost"], summary["lower_bound"]
    rows += [
        ["Items in checks", f"{summary['placed']:,} in {summary['checks']:,}"],
        ["Items outside checks: plan, last check with room, unavoidable", f"{own:,}, {outside:,}, {sum(visits):,}"],
        ["Cost and bound", f"{cost:,.0f} and {bound:,.0f}: {cost / bound - 1:.2%} above"],
        ["The same, less the unavoidable visits", f"{(cost - unavoidable) / (bound - unavoidable) - 1:.2%} above"],
        ["Saving on the last check with room", f"{1 - cost / (lost + charged):.1%} of {lost + charged:,.0f}"],
        ["The same, less the unavoidable visits", f"{1 - (cost - unavoidable) / (lost + charged - unavoidable):.1%}"],
        ["Life lost: plan, last check with room", f"{cost - summary['visit_charges']:,.0f}, {lost:,.0f}"],
    ]
    table(f"{size} aircraft for {MONTHS} months, with {room:g} times the mean load", ["Measure", "Result"], rows)


def years(airlines: int, count: int, seed: int) -> None:
    from django.db import transaction

    from tests.situations.hangar import VISIT_COST, Hangar

    found = []
    for number in range(airlines):
        with transaction.atomic():
            hangar = Hangar(seed + number)
            found += [(hangar.year_by_the_due_list(), *hangar.year_by_the_plan()) for _ in range(count)]
            transaction.set_rollback(True)
    by_list, by_plan, budgets = zip(*found, strict=True)
    rows = [
        [label, *(f"{np.mean([figure(year) for year in own]):,.{places}f}" for own in (by_plan, by_list))]
        for label, figure, places in (
            ("Extra visits", lambda year: year.extra_visits, 1),
            ("Cost", lambda year: year.cost, 0),
            ("Cost without the visits", lambda year: year.cost - VISIT_COST * year.extra_visits, 0),
            ("Limits or intervals overrun", lambda year: year.overruns, 2),
        )
    ]
    table(f"The mean of {len(found)} years", ["", "By the plan", "By the due list"], rows)
    costs = np.array([year.cost for year in by_plan])
    totals, low, high = np.array([[budget["total"], *budget["bounds"]] for budget in budgets]).T
    rows = [
        [
            "Years with fewer extra visits by the plan",
            sum(plan.extra_visits < due.extra_visits for due, plan, _ in found),
        ],
        ["Years that cost less by the plan", sum(plan.cost < due.cost for due, plan, _ in found)],
        ["Years within the budget's 90% range", ((low <= costs) & (costs <= high)).sum()],
        ["Years below it, and above it", f"{(costs < low).sum()}, {(costs > high).sum()}"],
        [
            "Cost over budget: mean, standard deviation",
            f"{np.mean(costs / totals - 1):+.1%}, {np.std(costs / totals):.1%}",
        ],
        ["Half the range, over the budget", f"{np.mean((high - low) / totals) / 2:.1%}"],
    ]
    table(f"Of {len(found)} years", ["Measure", "Result"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("which", choices=["programme", "years"])
    parser.add_argument("--aircraft", type=int, default=45)
    parser.add_argument("--room", type=float, default=1.3, help="A light check's man-hours, over the mean load.")
    parser.add_argument("--airlines", type=int, default=25)
    parser.add_argument("--years", type=int, default=4, help="Of each airline.")
    parser.add_argument("--seed", type=int, default=3500)
    asked = parser.parse_args()
    open_site()
    if asked.which == "programme":
        programme(asked.aircraft, asked.room, asked.seed)
    else:
        years(asked.airlines, asked.years, asked.seed)
