"""Simulated technical logs with planted repeats, and how well those are found."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analytics.methods.repeats import DefectLog, RepeatRule, find_repeats
from onwing.demo.technical_log import TROUBLES, read_troubles

DAYS, PLANTED = 365, 8
# Model-written. The method was developed on all but "unseen", which was written once it was fixed.
WORDINGS = {"demo": TROUBLES} | {
    name: (Path(__file__).parent / "wordings" / f"{name}.txt").read_text()
    for name in ("wordy", "varied", "later", "unseen")
}


@dataclass(frozen=True)
class Entry:
    day: int
    text: str
    chapter: str
    trouble: int
    # The number of the planted repeat that it belongs to, or -1.
    planted: int


def simulated_log(random, troubles, daily, span):
    """One aircraft's year: single reports at random, and repeats of three to five, each three within `span` days."""
    events = [
        (day, random.integers(len(troubles)), -1) for day in random.integers(DAYS, size=random.poisson(daily * DAYS))
    ]
    for number, trouble in enumerate(random.choice(len(troubles), PLANTED, replace=False)):
        gaps = random.integers(0, span // 2 + 1, size=random.choice([3, 3, 3, 4, 5]))
        events += [(day, trouble, number) for day in random.integers(DAYS - 3 * span) + np.cumsum(gaps)]
    random.shuffle(events)
    events.sort(key=lambda event: event[0])
    return [Entry(int(day), *troubles[which].written(random), int(which), number) for day, which, number in events]


def scores(lines, *, seed, daily=0.3, flights_a_day=None, aircraft=30):
    """The share of planted repeats that are found, and the shares of the groups found that were planted, and real.

    A planted repeat is found if one group has three of its reports. A group is real if three of its reports, and most
    of them, are truly one trouble; chance alone also gives a few such.
    """
    random, troubles, rule = np.random.default_rng(seed), read_troubles(lines), RepeatRule()
    span = int(rule.flights / flights_a_day if flights_a_day else rule.days)
    found = groups = planted = real = 0
    for _ in range(aircraft):
        entries = simulated_log(random, troubles, daily, span)
        days = [entry.day for entry in entries]
        flights = [day * (flights_a_day or np.nan) for day in days]
        log = DefectLog(days, flights, [entry.chapter for entry in entries], [entry.text for entry in entries])
        hit = set()
        for members in find_repeats(log, rule):
            numbers = [entries[place].planted for place in members]
            own = {number for number in numbers if number >= 0 and numbers.count(number) >= 3}
            alike = np.bincount([entries[place].trouble for place in members]).max()
            is_real = alike >= 3 and 2 * alike > len(members)
            hit |= own
            groups, planted, real = groups + 1, planted + (is_real and bool(own)), real + is_real
        found += len(hit)
    return found / (aircraft * PLANTED), planted / groups, real / groups
