"""Removals that are not what their type says, with figures that vary by seed, and the true cost of any advice.

Nothing here uses OnWing's own arithmetic. The tests and the benchmark share these.
"""

import math
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from tests.situations.fleets import Fleet, imported
from tests.situations.lives import TrueLife, varied, weibull
from tests.support import analyse, load

FLEET = Fleet(size=22, years=7, delivery_years=0.7)
HEADER = "part,serial,aircraft,position,installed_on,removed_on,removal_type,reason"
# The lives from which a true cost is averaged.
LIVES = 15_000


@dataclass(frozen=True)
class MeantPart:
    life: TrueLife
    ratio: float
    # The hard time that is kept, at 90–100% of it, and whether the part's record states it.
    hard_time: float = math.inf
    is_stated: bool = False
    # The hours between checks. Either every unit is changed at each, or a failure is found only then.
    checks: float | None = None
    changed_at_checks: bool = False
    # Both units of an aircraft come off when either fails, and the sound one is logged with this type.
    mate: str = ""
    # The share of units that are seen to be worn and changed just in time, and whether the record says so.
    worn: float = 0
    says_worn: bool = False
    typed: bool = True
    answered: bool = False
    # The code of the warning that is true of it, if any.
    sign: str = ""

    def ending(self, random, since_check, interval=math.inf):
        """The hours until a unit, or a pair, comes off, and whether a failure's cost comes with that."""
        hours = min(self.life.draw(random) for _ in range(2 if self.mate else 1))
        is_seen = random.random() < self.worn
        planned = min(interval, self.hard_time * random.uniform(0.9, 1))
        if self.changed_at_checks:
            planned = min(planned, self.checks - since_check)
        elif self.checks:
            found = math.ceil((hours + since_check) / self.checks) * self.checks - since_check
            return min(found, planned), hours < planned
        return min(hours, planned), hours < planned and not is_seen

    def cost(self, interval):
        random = np.random.default_rng(0)
        flown = cost = 0.0
        for _ in range(LIVES):
            hours, failed = self.ending(random, round(flown, 3) % (self.checks or math.inf), interval)
            flown += max(hours, 1e-3)
            cost += (2 if self.mate else 1) + (self.ratio - 1) * failed
        return cost / flown

    def stays(self, random, number):
        """Yield each row of the export, and whether it tells of a true failure. That is None for a unit that flies."""
        for aircraft, delivered in FLEET.deliveries.items():
            for positions in [(1, 2)] if self.mate else [(1,), (2,)]:
                flown = 0.0
                off = delivered
                while (on := off) <= FLEET.end:
                    hours, failed = self.ending(random, round(flown, 3) % (self.checks or math.inf))
                    flown += max(hours, 1e-3)
                    off = max(delivered + timedelta(round(flown / FLEET.daily_hours)), on + timedelta(1))
                    for place, position in enumerate(random.permutation(positions)):
                        stay = f"{number},{aircraft}-{position}-{on},{aircraft},{position},{on}"
                        if off > FLEET.end:
                            yield f"{stay},,,", None
                            continue
                        kind = self.mate if place else "U"
                        reason = "Worn to limit" if self.says_worn and not failed else ""
                        yield f"{stay},{off},{kind if self.typed else ''},{reason}", failed and not place


def _meant(random, shape, scale, **options):
    shape = shape if shape == 1 else varied(random, shape, 0.12)
    return MeantPart(weibull(shape, varied(random, scale)), varied(random, 6, 0.15), **options)


def _under_a_hard_time(random, **options):
    hard_time = round(varied(random, 4000), -2)
    return _meant(random, 1.2, 20_000, hard_time=hard_time, typed=False, sign="probably-planned", **options)


def _changed_at_checks(random, **options):
    checks = 8 * round(varied(random, 547))
    return _meant(
        random, 1, 20_000, checks=checks, changed_at_checks=True, typed=False, sign="probably-planned", **options
    )


SITUATIONS = {
    "No type, under a stated hard time": lambda random: _under_a_hard_time(random, is_stated=True),
    "The same, answered": lambda random: _under_a_hard_time(random, is_stated=True, answered=True),
    "No type, under an unstated hard time, answered": lambda random: _under_a_hard_time(random, answered=True),
    "No type, changed at checks": _changed_at_checks,
    "The same at checks, answered": lambda random: _changed_at_checks(random, answered=True),
    "No type, wheels": lambda random: _meant(random, 3, 4000, worn=0.95, typed=False),
    "No type, half are failures, answered": lambda random: _meant(
        random, 3, 4000, worn=0.5, typed=False, answered=True
    ),
    "Logged as worn to limit": lambda random: _meant(
        random, 3, 4000, worn=0.93, says_worn=True, sign="probably-planned"
    ),
    "Pairs, the mate as scheduled": lambda random: _meant(random, 3, 5000, mate="S"),
    "Pairs, the mate as unscheduled": lambda random: _meant(random, 1.5, 8000, mate="U", sign="probably-planned"),
    "The same in pairs, with steep wear": lambda random: _meant(random, 3, 5000, mate="U", sign="probably-planned"),
    "Hidden failures, found at checks": lambda random: _meant(
        random, 1, 5000, checks=8 * round(varied(random, 365)), sign="found-at-checks"
    ),
    "Plain wear": lambda random: _meant(random, 3, 5000),
}
SIGNS = {"probably-planned", "found-at-checks"}


def store(parts, random):
    FLEET.load_flying()
    figures = []
    rows = {True: [], False: []}
    for number, part in parts.items():
        stays, failed = zip(*part.stays(random, number), strict=True)
        rows[part.typed] += stays
        share = round(np.mean([one for one in failed if one is not None]), 2) if part.answered else ""
        figures.append(f"{number},4000,{4000 * (part.ratio - 1)},{part.hard_time if part.is_stated else ''},{share}")
    imported("parts", "part,replacement_cost,failure_extra_cost,interval,failure_share", figures)
    for typed in (typed for typed in rows if rows[typed]):
        values = {} if typed else {"removal_type": "unscheduled"}
        assert not load("removals", "\n".join([HEADER, *rows[typed]]), values=values)["rejected"]


@dataclass(frozen=True)
class Outcome:
    result: dict
    # Each is None where no change of interval is advised.
    saving: float | None
    claimed: float | None
    # The warnings and findings that it was given.
    signs: set


def outcome_of(number, part, method="interval"):
    result = analyse(method, number).result
    signs = SIGNS.intersection(result["warning_codes"]) | {found["cause"] for found in result["findings"]}
    proposal = result["proposal"]
    if not (proposal and proposal["change"]):
        return Outcome(result, None, None, signs)
    interval = (proposal["value"] or math.inf) * {"hours": 1, "cycles": 2, "days": 8}[proposal["unit"]]
    return Outcome(result, 1 - part.cost(interval) / part.cost(math.inf), proposal["change"]["saving_share"], signs)
