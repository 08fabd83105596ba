"""Simulated fleets cut a year before their end, so that a forecast can be set against what then happened."""

from contextlib import contextmanager
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
from django.db import transaction

from planning.forecast.service import make_forecast
from tests.situations.fleets import END, Fleet, Stay, weibull

LATER = date(END.year + 1, END.month, END.day)


def until(stays, fleet):
    """The stays as the records had them on the fleet's last day."""
    return [
        stay
        if stay.removed_on and stay.removed_on <= fleet.end
        else replace(stay, removed_on=None, hours=fleet.daily_hours * (fleet.end - stay.installed_on).days)
        for stay in stays
        if stay.installed_on <= fleet.end
    ]


def a_year_longer(fleet):
    return replace(fleet, end=LATER, years=fleet.years + 365 / 365.25)


def wearing(fleet, random, parts, shapes, scales):
    return [
        stay
        for number in range(parts)
        for stay in a_year_longer(fleet).stays(
            f"P{number}", weibull(random.uniform(*shapes), random.uniform(*scales)), random
        )
    ]


def seasonal(fleet, random, parts, swing=0.7):
    """Removals take no notice of age. Each part's rate follows a sine through the year, with a peak of its own."""
    found = []
    for number in range(parts):
        mean_days = random.uniform(100, 700)
        peak = random.uniform(0, 365.25)
        for aircraft, delivered in fleet.deliveries.items():
            days = np.arange(delivered.toordinal() + 1, LATER.toordinal() + 1)
            chances = (1 + swing * np.cos(2 * np.pi * (days - peak) / 365.25)) / mean_days
            for position in range(1, fleet.quantity + 1):
                off = [date.fromordinal(day) for day in days[random.random(len(days)) < chances].tolist()]
                for first, last in zip([delivered, *off], [*off, None], strict=True):
                    hours = fleet.daily_hours * ((last or LATER) - first).days
                    found.append(Stay(f"P{number}", f"S{len(found)}", aircraft, str(position), first, last, hours))
    return found


# For each: the fleet, and its true stays. A fleet that is delivered together ages together.
FLEETS = {
    "A wave of ageing units": (Fleet(years=4, size=40), lambda *given: wearing(*given, (3, 6), (9000, 17_000))),
    "Settled, with wear-out": (Fleet(years=8), lambda *given: wearing(*given, (2, 4), (2500, 6000))),
    "Settled, with no wear": (Fleet(years=8), lambda *given: wearing(*given, (1, 1), (3000, 20_000))),
    "Seasonal": (Fleet(years=4), seasonal),
}


@contextmanager
def stored(name, parts, seed):
    """Yields the true stays. Nothing stays in the database afterwards."""
    fleet, simulate = FLEETS[name]
    stays = simulate(fleet, np.random.default_rng(seed), parts)
    with transaction.atomic():
        fleet.load(until(stays, fleet))
        yield stays
        transaction.set_rollback(True)


def outcomes(name, parts, seeds):
    """The mean errors in the year's removals, and the shares of ranges that held."""
    rows = []
    for seed in seeds:
        with stored(name, parts, seed) as stays:
            results = [row.result for row in make_forecast(12).parts]
        for result in results:
            days = [stay.removed_on for stay in stays if stay.part == result["part"] and stay.removed_on]
            ends = [END, *(date.fromisoformat(month["until"]) for month in result["months"])]
            actual = np.diff([sum(day <= end for day in days) for end in ends])
            last_year = sum(END - timedelta(365) < day <= END for day in days)
            months = [
                month["lower"] <= count <= month["upper"] for month, count in zip(result["months"], actual, strict=True)
            ]
            low, high = result["bounds"]
            total = actual.sum()
            rows.append(
                (
                    abs(result["expected"] - total),
                    abs(last_year - total),
                    low <= total <= high,
                    np.mean(months),
                    result["age_weight"],
                )
            )
    return dict(
        zip(("error", "last_year_error", "years_held", "months_held", "age_weight"), np.mean(rows, 0), strict=True)
    )
