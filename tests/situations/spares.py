"""Simulated pools whose demand or shop breaks an assumption of the stock plan, and their true fill rates.

Days count from the end of the records. Whatever holds on that day goes on, and the truth is a long run of it.
"""

import json
from collections.abc import Callable
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
from django.db import transaction
from scipy import stats

from tests.situations.fleets import END, imported
from tests.situations.stockroom import units_ahead
from tests.support import command

YEAR = 365
TRUE_YEARS = 300


def taking(days):
    return lambda left, random: left + np.ceil(random.gamma(8, days / 8, len(left)))


USUAL_SHOP = taking(30)


def slowed(since):
    return lambda left, random: np.where(left > -since, taking(100)(left, random), taking(30)(left, random))


def quarterly(left, random):
    return np.ceil((taking(20)(left, random) + 40) / 91) * 91 - 40


def stepped(since, factor):
    return lambda days: np.where(days > -since, factor, 1)


@dataclass(frozen=True)
class Situation:
    # Of a middling part. The others have from half to twice as many.
    yearly: float = 40
    level: Callable = np.ones_like
    lumps: Callable = lambda count, random: np.ones(count, dtype=int)
    shop: Callable = USUAL_SHOP
    stated: float | str = ""
    # The share of returns that are logged.
    logged: float = 1

    def removals(self, yearly, first, last, random):
        days = np.arange(first, last) + 1
        days = np.repeat(days, random.poisson(yearly / YEAR * self.level(days)))
        days = np.repeat(days, self.lumps(len(days), random))
        return days, self.shop(days, random)


SITUATIONS = {
    "Steady": Situation(),
    "Seldom removed": Situation(yearly=4, stated=60, shop=taking(60)),
    "The shop slowed from 30 days to 100 a year ago": Situation(shop=slowed(YEAR), stated=100),
    "It slowed five months ago, and the part says 30": Situation(shop=slowed(150), stated=30),
    "The shop ships once a quarter": Situation(shop=quarterly),
    "Three returns in ten are never logged": Situation(logged=0.7),
    "Units come off in pairs": Situation(yearly=20, lumps=lambda count, random: np.full(count, 2)),
    "Lumps of five on average": Situation(yearly=12, lumps=lambda count, random: random.geometric(0.2, count)),
    "Demand tripled four months ago": Situation(yearly=60, level=stepped(122, 3)),
    "Demand fell to a fifth ten months ago": Situation(yearly=200, level=stepped(300, 0.2)),
}


def load_pool(number, days, returns=(), price="", stated="", held=""):
    imported("parts", "part,unit_price,turnaround_days,spares_held", [f"{number},{price},{stated},{held}"])
    rows = (f"{number},S{serial},{END + timedelta(int(day))},U" for serial, day in enumerate(days))
    imported("removals", "part,serial,removed_on,removal_type", rows)
    if rows := [f"{number},S{serial},{END + timedelta(int(day))}" for serial, day in enumerate(returns) if day <= 0]:
        imported("repairs", "part,serial,repaired_on", rows)


def stock(*options):
    result = json.loads(command("stock", *options, "--json"))
    return result, {part["part"]: part for part in result["parts"]}


@contextmanager
def stored(situation, parts, seed):
    """Yields each P/N's price, its true yearly removals, and its true fill rates with 0, 1, 2 and more spares."""
    random = np.random.default_rng(seed)
    truth = {}
    with transaction.atomic():
        for number in (f"P{place}" for place in range(parts)):
            yearly = situation.yearly * 2 ** random.uniform(-1, 1)
            price = round(random.lognormal(9, 0.8))
            days, returns = situation.removals(yearly, -5 * YEAR, 0, random)
            returns = np.where(random.random(len(days)) < situation.logged, returns, np.inf)
            load_pool(number, days, returns, price, situation.stated)
            ahead = units_ahead(*situation.removals(yearly, 0, TRUE_YEARS * YEAR, random))
            truth[number] = (
                price,
                len(ahead) / TRUE_YEARS,
                np.r_[0, np.bincount(ahead, minlength=300).cumsum()] / len(ahead),
            )
        yield truth
        transaction.set_rollback(True)


def _filled(truth, spares):
    filled = [rates[own] for (_, _, rates), own in zip(truth.values(), spares, strict=True)]
    return np.average(filled, weights=[yearly for _, yearly, _ in truth.values()])


def _least_investment(truth, fill_rate):
    """Between the two Lagrangian stocks on either side of the fill rate."""
    prices = np.array([price for price, _, _ in truth.values()])
    stocks = [
        [np.argmax(yearly * rates - worth * price * np.arange(len(rates))) for price, yearly, rates in truth.values()]
        for worth in np.geomspace(1e-2, 1e-7, 300)
    ]
    return np.interp(fill_rate, [_filled(truth, one) for one in stocks], np.array(stocks) @ prices)


def outcomes(name, parts, seeds, fill_rate=0.95):
    """Means over the seeds. The naive plan is Poisson, at the long-run rate and the mean of all logged turnarounds."""
    situation = SITUATIONS[name]
    rows = []
    for seed in seeds:
        with stored(situation, parts, seed) as truth:
            result, planned = stock(f"--fill-rate={fill_rate}")
        spares = [planned[number]["spares"] for number in truth]
        days, returns = situation.removals(situation.yearly, -5 * YEAR, 0, np.random.default_rng(seed))
        away = (returns - days)[returns <= 0].mean() / YEAR / situation.level(np.ones(1))[0]
        past = situation.level(np.arange(-5 * YEAR, 0)).mean()
        naive = [int(stats.poisson.ppf(fill_rate, yearly * past * away)) + 1 for _, yearly, _ in truth.values()]
        investment = result["investment"] / _least_investment(truth, result["fill_rate"])
        rows.append((result["fill_rate"], _filled(truth, spares), investment, _filled(truth, naive)))
    return dict(zip(("stated", "true", "investment", "naive"), np.mean(rows, 0), strict=True))
