"""A task that is done at checks can have only a whole number of them between two times."""

import math
from typing import NamedTuple

from analytics.methods.inspection import DelayTime, InspectionCosts
from planning.intervals.at_checks import REACHES_A_CHECK, checks_around, with_margin

# A task is taken to be done at checks if its usual gap is within this share of a check's spacing of one of them.
NEAR_A_CHECK = 0.15


class TaskChecks(NamedTuple):
    # The usage between checks, in the task's unit.
    gap: float
    visit_cost: float | None

    def hold(self, usual_time: float) -> bool:
        count = usual_time / self.gap
        return round(count) >= 1 and abs(count - round(count)) <= NEAR_A_CHECK

    def done_at(self, interval: float) -> float:
        """The last check before it. An interval that reaches none takes visits of its own."""
        return self.gap * math.floor(interval / self.gap + 1e-9) or interval

    def suited(self, longest: float) -> float:
        return min(with_margin(self.done_at(longest)), longest)

    def cheapest(self, belief: DelayTime, costs: InspectionCosts, best: float) -> float:
        """Of the checks on either side of the `best` interval, and of visits between checks at what those cost."""
        rates = {age: belief.cost_rate(age, costs) for age in checks_around(self.gap, best)}
        on_visits = costs._replace(inspection=costs.inspection + (self.visit_cost or 0))
        if (own := belief.best_interval(on_visits)) < REACHES_A_CHECK * self.gap:
            rates[own] = belief.cost_rate(own, on_visits)
        return min(rates, key=rates.__getitem__)
