"""The charts of what was promised and what happened."""

import numpy as np
from django.conf import settings

from analytics.common import charts as style
from analytics.common.charts import Chart
from planning.follow_up.results import FollowUpResult


def charts(result: FollowUpResult) -> list[Chart]:
    if not result["usage"]:
        return []
    course = result["course"]
    dates = np.array(course["dates"])
    colour = style.LIMIT if result["parted"] else style.MODEL

    failures = Chart("Failures since the approval", "Date", "Failures")
    failures.line("Promised", dates, course["promised_failures"], style.QUIET, dash="dash")
    failures.line("Actual", dates, course["failures"], colour)

    cost = Chart("Cost since the approval", "Date", f"Cost ({settings.CURRENCY})")
    cost.line("Promised", dates, course["promised_cost"], style.QUIET, dash="dash")
    cost.line("Actual", dates, course["cost"], colour)
    return [failures, cost]
