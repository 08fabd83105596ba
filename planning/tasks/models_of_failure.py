"""What each of the two models says of an interval, in the terms that planning.tasks.steps decides in."""

from typing import Any, Protocol

import numpy as np

from analytics.methods.inspection import DelayTime, HiddenFailures, InspectionCosts, Inspections
from analytics.methods.inspection.hidden import longest_interval, unavailability
from fleet.common.wording import number, percent, quantity
from planning.intervals.at_checks import with_margin
from planning.tasks.evidence import TaskEvidence
from planning.tasks.results import TaskCurve

# A change is advised only when it is this sure to be needed, or to pay.
SURE = 0.9
# The question is asked anew after every finding, so a hidden function must miss its target more surely than that.
SURELY_MISSES = 0.95
# A change that saves less than this share of the cost is not worth making.
LEAST_SAVING = 0.02
# With fewer failures in service than this, the delay is hardly known, so no interval beyond one step is given.
FAILURES_TO_KNOW_THE_DELAY = 3
CURVE = np.geomspace(0.1, 3, 60)


class Model(Protocol):
    name: str

    def interval(self, reach: float) -> float:
        """The longest that is allowed, or the cheapest. The records say little of any beyond `reach`."""

    def shorter(self, today: float) -> float | None:
        """The interval to shorten to, if today's is surely too long."""

    def longer(self, today: float, reach: float) -> float:
        """The longest to which it may be extended, up to `reach`."""

    def clean_needed(self, today: float, step: float, each: float) -> int | None: ...

    def why(self, today: float, advised: float, unit: str) -> str:
        """It completes a sentence that begins with the change."""

    def figures(self, interval: float | None, today: float | None) -> dict[str, Any]: ...


def hidden_curve(about: float, mtbf: float, bound: float | None, detection: float) -> TaskCurve:
    intervals = (about * CURVE).tolist()
    likely, worst = (
        [unavailability(one, own, detection) for one in intervals] if own and own < np.inf else None
        for own in (mtbf, bound)
    )
    return {"intervals": intervals, "likely": likely, "bound": worst}


class HiddenFunction:
    name = "hidden"

    def __init__(self, evidence: TaskEvidence, availability: float, detection: float | None) -> None:
        self.recorded = HiddenFailures(evidence.recorded)
        self.believed = HiddenFailures(evidence.believed)
        self.availability = availability
        self.detection = detection or 1
        self.stated_detection = detection
        self.checks = evidence.checks
        self.as_done = evidence.as_done

    def interval(self, reach: float) -> float:
        return min(self.believed.allowed(self.availability, self.detection), reach)

    def shorter(self, today: float) -> float | None:
        at_best = longest_interval(self.recorded.scale_bound(1 - SURELY_MISSES), self.availability, self.detection)
        if at_best >= self.as_done(today):
            return None
        allowed = self.recorded.allowed(self.availability, self.stated_detection)
        return self.checks.suited(allowed) if self.checks else allowed

    def longer(self, today: float, reach: float) -> float:
        return min(self.believed.allowed(self.availability, self.stated_detection), reach)

    def clean_needed(self, today: float, step: float, each: float) -> int | None:
        return self.believed.clean_needed(step, each, self.availability, self.stated_detection)

    def why(self, today: float, advised: float, unit: str) -> str:
        target = f"{number(100 * self.availability, 7)}%"
        if advised > today:
            return f"the function stays at least {target} available"
        down = unavailability(today, self.recorded.mtbf, self.detection)
        return f"at {quantity(today, unit)} the function is {number(100 * (1 - down), 4)}% available, below {target}"

    def figures(self, interval: float | None, today: float | None) -> dict[str, Any]:
        mtbf = self.recorded.mtbf
        bound = self.believed.scale_bound()
        return {
            "availability": self.availability,
            "mtbf": mtbf,
            "mtbf_bound": bound,
            "bound_interval": longest_interval(bound, self.availability, self.detection),
            "unavailability": interval and unavailability(interval, bound, self.detection),
            "current_unavailability": today and unavailability(today, mtbf, self.detection),
            "curve": hidden_curve(today or self.recorded.checks.quantile(0.5), mtbf, bound, self.detection),
        }


def defect_figures(
    belief: DelayTime, costs: InspectionCosts, interval: float | None, today: float | None
) -> dict[str, Any]:
    (delay,) = belief.quantiles("delay", [0.5])
    intervals = (np.sqrt((interval or delay) * (today or interval or delay)) * CURVE[::2] * 1.5).tolist()
    return {
        "defect_rate": float(belief.weight @ belief.rate),
        "delay": delay,
        "cost_rate": belief.cost_rate(interval or np.inf, costs),
        "current_cost_rate": today and belief.cost_rate(today, costs),
        "cost_rate_without_inspection": belief.cost_rate(np.inf, costs),
        "curve": {"intervals": intervals, "likely": [belief.cost_rate(one, costs) for one in intervals], "bound": None},
    }


class GrowingDefect:
    name = "defect"

    def __init__(self, evidence: TaskEvidence, costs: InspectionCosts) -> None:
        self.inspections = evidence.believed
        self.costs = costs
        self.checks = evidence.checks
        self.as_done = evidence.as_done
        self.recorded = DelayTime.fit(evidence.recorded)
        is_same = np.array_equal(evidence.recorded.time, evidence.believed.time)
        self.believed = self.recorded if is_same else DelayTime.fit(evidence.believed)

    def interval(self, reach: float) -> float:
        best = self.recorded.best_interval(self.costs)
        return best if self.inspections.failures >= FAILURES_TO_KNOW_THE_DELAY else min(best, reach)

    def _saving(self, belief: DelayTime, today: float, other: float) -> float:
        return 1 - belief.cost_rate(other, self.costs) / belief.cost_rate(today, self.costs)

    def _surely_pays(self, belief: DelayTime, today: float, other: float) -> bool:
        is_sure = belief.chance_cheaper(other, today, self.costs) >= SURE
        return is_sure and self._saving(belief, today, other) >= LEAST_SAVING

    def shorter(self, today: float) -> float | None:
        best = self.recorded.best_interval(self.costs)
        if not best < today:
            return None
        if not self.checks:
            return best if self._surely_pays(self.recorded, today, best) else None
        best, done = self.checks.cheapest(self.recorded, self.costs, best), self.as_done(today)
        return with_margin(best) if best < done and self._surely_pays(self.recorded, done, best) else None

    def longer(self, today: float, reach: float) -> float:
        best = min(self.believed.best_interval(self.costs), reach)
        return best if self._surely_pays(self.believed, today, best) else min(today, best)

    def clean_needed(self, today: float, step: float, each: float) -> int | None:
        """Each try is a whole fit, so the count is only within a factor of two."""

        def suffices(more: Inspections) -> bool:
            return self._surely_pays(DelayTime.fit(more), today, step)

        if self._surely_pays(self.believed, today, step):
            return 0
        counts = (10 * 2**doubling for doubling in range(8))
        return next((count for count in counts if suffices(self.inspections.with_clean(count, each))), None)

    def why(self, today: float, advised: float, unit: str) -> str:
        return f"{percent(self._saving(self.recorded, today, advised))} cheaper than today's {quantity(today, unit)}"

    def figures(self, interval: float | None, today: float | None) -> dict[str, Any]:
        bounds = self.recorded.quantiles("delay", [0.05, 0.95])
        return defect_figures(self.recorded, self.costs, interval, today) | {"delay_bounds": bounds}
