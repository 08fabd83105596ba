from datetime import UTC, date, datetime, time, timedelta

import pytest
import time_machine

from fleet.models import Task
from planning.models import Recommendation
from tests.support import command, load

START = date(2024, 1, 1)


class Programme:
    """Twelve aircraft that fly 10 hours a day, and the task T1, which has been done every 500 hours for 40 rounds."""

    def __init__(self, clock):
        self.clock = clock
        self.today = START
        self.last_done = {f"G-{number:02}": START - timedelta(2050 + 4 * number) for number in range(12)}

    def begin(self, found=lambda aircraft, day: False, **task):
        task = {"task": "T1", "interval_hours": 500, "man_hours": 2, "category": 9, **task}
        load("tasks", f"{','.join(task)}\n{','.join(map(str, task.values()))}")
        self._send_flying(START - timedelta(2200))
        self.fly(0, found)
        return self

    def _send_flying(self, day):
        hours = 30_000 + 10 * (day - START).days
        rows = [f"{name},{day},{hours + 1000 * place}" for place, name in enumerate(self.last_done)]
        load("utilisation", "\n".join(["aircraft,date,hours", *rows]))

    def fly(self, days, found=lambda aircraft, day: False, every=None):
        """`every` gives the days between accomplishments, for the aircraft that do not keep to the task's interval."""
        self.today += timedelta(days)
        self.clock.move_to(datetime.combine(self.today, time(12), UTC))
        self._send_flying(self.today)
        rows = []
        for name, day in self.last_done.items():
            gap = timedelta((every or {}).get(name) or self.task.interval // 10)
            while (day := day + gap) <= self.today:
                rows.append(f"T1,{name},{day},{'failed' if found(name, day) else 'none'}")
                self.last_done[name] = day
        assert not load("accomplishments", "\n".join(["task,aircraft,done_on,result", *rows]))["rejected"]

    @property
    def task(self):
        return Task.objects.get(number="T1")

    def verdict(self):
        command("tasks")
        return self.task.verdict

    def advice(self):
        command("tasks")
        return Recommendation.objects.get(status="open")


@pytest.fixture
def programme(db):
    with time_machine.travel(datetime.combine(START, time(9), UTC)) as clock:
        yield Programme(clock)
