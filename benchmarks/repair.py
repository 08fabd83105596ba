"""The scheduler over long horizons, and Kijima fits beside surpyval: `python -m benchmarks.repair`. Needs `peers`."""

import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from analytics.methods.life import Weibull
from analytics.methods.repairable import Event, Spells, fit
from analytics.methods.repairable.renewal import after_repair
from benchmarks.life import fastest
from planning.solvers.failure_limit import ScheduleProblem
from planning.solvers.schedule import solve

# Laks and Verhagen's case, over eight times their longest horizon.
PAPER = ScheduleProblem(240, 3, 1 / 3, 50, 150, 1, 0.2, 0.4, 0.04, 0.04, 5, 1)
REFERENCE_COST = 12_590.853
FREE = replace(PAPER, max_repairs=np.inf, max_replacements=np.inf)
SCHEDULES = {
    "240 months, limits 5 and 1": PAPER,
    "240 months, no limits": FREE,
    "240 months, no limits, Kijima II": replace(FREE, kijima=2),
    "240 months, no limits, inflation 12% and 2%": replace(FREE, repair_inflation=0.12, replace_inflation=0.02),
    "240 months, no limits, no inflation": replace(FREE, repair_inflation=0, replace_inflation=0),
    "600 months, no limits": replace(FREE, horizon=600),
}
EVENTS_A_UNIT = 10


def simulate(events: int, kijima: int) -> tuple[Any, Any, Any]:
    """Each unit is watched until part of the way to its next event."""
    random, life, units = np.random.default_rng(events), Weibull(2.5, 1000.0), events // EVENTS_A_UNIT
    virtual, runs = np.zeros(units), []
    for _ in range(EVENTS_A_UNIT + 1):
        runs.append(life.age_at(life.cumulative_hazard(virtual) + random.exponential(size=units)) - virtual)
        virtual = after_repair(virtual, runs[-1], 0.4, kijima)
    runs[-1] *= random.random(units)
    event = np.tile([*[Event.REPAIR] * EVENTS_A_UNIT, Event.END], units)
    return np.repeat(np.arange(units), EVENTS_A_UNIT + 1), np.cumsum(runs, axis=0).T.ravel(), event


def onwing(kijima: int, unit: Any, time: Any, event: Any) -> float:
    return fit(Spells.of(unit, time, event), kijima).log_likelihood


def surpyval(kijima: int, unit: Any, time: Any, event: Any) -> float:
    from surpyval.recurrent import GeneralizedRenewal

    return -GeneralizedRenewal.fit(time, unit, c=(event == Event.END).astype(int), kijima="i" * kijima).res.fun


def main() -> None:
    warnings.simplefilter("ignore")
    print("| Schedule | Time | Cost | Actions | Proven optimal |\n|---|---|---|---|---|")
    for name, problem in SCHEDULES.items():
        seconds, found = fastest(partial(solve, problem), 0.3)
        if problem is PAPER and round(found.plan.total_cost, 3) != REFERENCE_COST:
            raise SystemExit(f"{name}: the cost is {found.plan.total_cost}, not {REFERENCE_COST}.")
        figures = f"{1000 * seconds:.0f} ms | {found.plan.total_cost:,.3f} | {len(found.plan.actions)}"
        print(f"| {name} | {figures} | {'yes' if found.proven else 'no'} |")

    surpyval(1, *simulate(20, 1))  # so that imports are not timed
    print("\n| Fit | OnWing | surpyval | Lead | Log-likelihood | Less surpyval's |\n|---|---|---|---|---|---|")
    for events in (200, 5000):
        for kijima in (1, 2):
            data = simulate(events, kijima)
            (ours, value), (theirs, other) = (fastest(partial(one, kijima, *data)) for one in (onwing, surpyval))
            if not -1e-6 < value - other < 1:
                raise SystemExit(f"The log-likelihoods disagree: {value} against surpyval's {other}.")
            times = f"{1000 * ours:.1f} ms | {1000 * theirs:,.0f} ms | {theirs / ours:.0f}×"
            print(f"| Kijima {'I' * kijima}, {events:,} events | {times} | {value:,.4f} | {value - other:+.1e} |")
    print("\nSimulated repairs; least CPU time.")


if __name__ == "__main__":
    main()
