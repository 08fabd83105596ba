"""A shelf of spares, simulated removal by removal. Nothing here uses OnWing's own arithmetic."""

import heapq

import numpy as np

MONTH = 365.25 / 12


def simulate_shelf(spares, monthly, resupply, random):
    """Of a year's removals: how many found a spare, and how many there were. A year at the mean rate comes first."""
    rates = np.r_[np.full(12, np.mean(monthly)), monthly]
    months = np.repeat(np.arange(-12, len(monthly)), random.poisson(rates))
    days = np.sort((months + random.random(len(months))) * MONTH)
    repairs = random.gamma(8, resupply.turnaround / 8, len(days))
    returns = days + np.where(random.random(len(days)) < resupply.scrap, resupply.lead_time, repairs)
    return int((units_ahead(days.tolist(), returns.tolist())[days >= 0] < spares).sum()), int((days >= 0).sum())


def units_ahead(days, returns):
    """For each removal, in order of `days`: how many units are away when it needs a spare."""
    away = []
    ahead = []
    for day, back in zip(days, returns, strict=True):
        while away and away[0] <= day:
            heapq.heappop(away)
        ahead.append(len(away))
        heapq.heappush(away, back)
    return np.array(ahead, dtype=int)
