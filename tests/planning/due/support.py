"""An aircraft that flies steadily up to today, and its due list."""

import json
from datetime import date, timedelta

import numpy as np

from fleet.models import Limit, Part
from tests.support import command, load, make


def ago(days):
    return date.today() - timedelta(days)


def fly(days, daily=lambda day: 8, registration="G-ABCD"):
    """Totals for every tenth day. A cycle takes two hours."""
    hours = 30_000 + np.cumsum([0, *(daily(ago(days - n)) for n in range(1, days + 1))])
    rows = [f"{registration},{ago(days - n)},{hours[n]},{hours[n] / 2}" for n in range(0, days + 1, 10)]
    load("utilisation", "\n".join(["aircraft,date,hours,cycles", *rows]))


def limit(figure, unit, counts_from, action="replace", part="PUMP"):
    if not Part.objects.filter(number=part).exists():
        make(Part, number=part)
    return make(Limit, part=part, limit=figure, unit=unit, counts_from=counts_from, action=action)


def due(days=90):
    items = json.loads(command("due", "--days", days, "--json"))
    return {
        item["serial"]: item | {"in": item["due_on"] and (date.fromisoformat(item["due_on"]) - ago(0)).days}
        for item in items
    }
