"""Summaries of a life's readings so far. They go by age, not by count, so readings may come at any spacing."""

import numpy as np

from fleet.common.arrays import Floats, Rows


def _running_sums(values: Floats) -> Floats:
    """Sums of the first 0, 1, 2… rows."""
    return np.concatenate([np.zeros((1, *values.shape[1:])), np.cumsum(values, axis=0)])


def last_seen(seen: Rows) -> Rows:
    """For each cell, the latest row up to its own in which that column was seen, or -1."""
    return np.maximum.accumulate(np.where(seen, np.arange(len(seen))[:, None], -1), axis=0)


class Windows:
    """Least-squares lines through the readings up to each of `rows`, from running sums of 1, t, t², y and yt."""

    def __init__(self, ages: Floats, values: Floats, rows: Rows) -> None:
        self.ages = ages - ages[0]
        self.rows = rows
        time = self.ages[:, None]
        self.sums = [_running_sums(term) for term in (np.ones_like(time), time, time**2, values, values * time)]

    def early(self, span: float) -> Floats:
        """The unit's own baseline: its mean over the first `span`, or over as much of that as has passed."""
        stop = np.minimum(self.rows + 1, max(int(np.searchsorted(self.ages, span, side="right")), 2))
        count, _, _, value_sum, _ = self.sums
        return value_sum[stop] / count[stop]

    def recent(self, span: float) -> tuple[Floats, Floats]:
        """The present level, and the rise over one `span`, of a line through the last `span` of readings."""
        now = self.ages[self.rows]
        start = np.minimum(np.searchsorted(self.ages, now - span, side="right"), np.maximum(self.rows - 1, 0))
        count, time_sum, square_sum, value_sum, product_sum = (
            total[self.rows + 1] - total[start] for total in self.sums
        )
        # The added term flattens a line through few readings, or through a short stretch.
        slope = (product_sum - time_sum * value_sum / count) / (square_sum - time_sum**2 / count + span**2 / 8)
        return (value_sum + slope * (now[:, None] * count - time_sum)) / count, slope * span
