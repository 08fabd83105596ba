import json
from datetime import UTC, date, datetime, time, timedelta

import pytest
import time_machine

from tests.situations.years import import_rows
from tests.support import command

START = date(2024, 1, 1)


class Office:
    """The A320 G-AAAA and the B737 G-BBBB fly 10 hours a day. Days count from START, and a man-hour costs 100."""

    def __init__(self, clock):
        self.clock = clock
        import_rows("aircraft", "registration,aircraft_type", ["G-AAAA,A320", "G-BBBB,B737"])
        self.fly(*range(-1080, 1, 30))
        command("plan_settings", "--labour-rate", 100, "--visit-cost", 3000)

    def date(self, day):
        return START + timedelta(int(day))

    def day(self, text):
        return (date.fromisoformat(text) - START).days

    def fly(self, *days):
        self.clock.move_to(datetime.combine(self.date(days[-1]), time(10), UTC))
        rows = [f"{name},{self.date(day)},{20_000 + 10 * day}" for name in ("G-AAAA", "G-BBBB") for day in days]
        import_rows("utilisation", "aircraft,date,hours", rows)

    def checks(self, *days, man_hours="", aircraft="G-AAAA"):
        """Each is named after its day, such as A30."""
        rows = (f"{aircraft},A{day},{self.date(day)},{man_hours}" for day in days)
        import_rows("checks", "aircraft,reference,starts_on,man_hours", rows)

    def task(self, number, every, due, man_hours=2, **more):
        """It is for G-AAAA's type, and is done every so many days."""
        values = {"task": number, "aircraft_type": "A320", "interval_days": every, "man_hours": man_hours, **more}
        import_rows("tasks", ",".join(values), [",".join(map(str, values.values()))])
        self.sign_off(number, due - every)

    def sign_off(self, number, day, aircraft="G-AAAA"):
        import_rows("accomplishments", "task,aircraft,done_on,result", [f"{number},{aircraft},{self.date(day)},none"])

    def part(self, number, **values):
        values = {"part": number, **values}
        import_rows("parts", ",".join(values), [",".join(map(str, values.values()))])

    def fit(self, part, serial, day, aircraft="G-AAAA"):
        row = f"{part},{serial},{aircraft},{serial},{self.date(day)}"
        import_rows("installed", "part,serial,aircraft,position,installed_on", [row])

    def plan(self, *options):
        return json.loads(command("plan", "--json", *options))

    def pin(self, check, *item):
        return self.plan("--aircraft", "G-AAAA", "--pin", check, *item)

    def budget(self, *options):
        return json.loads(command("budget", "--json", *options))

    def places(self, plan):
        """Return the references of the checks that hold each task or S/N."""
        found = {}
        for check in plan["checks"]:
            for item in check["items"]:
                found.setdefault(item.get("task") or item["serial"], []).append(check["reference"])
        return found


@pytest.fixture
def office(db):
    with time_machine.travel(datetime.combine(START, time(9), UTC)) as clock:
        yield Office(clock)
