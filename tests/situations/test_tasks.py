"""benchmarks/tasks.py runs more tasks, from other seeds."""

import numpy as np

from tests.situations.tasks import SITUATIONS, UNTOLD, figures


def test_advised_intervals_keep_the_availability_and_win_most_of_what_is_safe():
    knowable = [situation for name, situation in SITUATIONS.items() if name != UNTOLD]
    advised, missing, won = np.array([figures(one, range(30), years=10) for one in knowable]).T
    assert missing.sum() < 0.05 * advised.sum()
    assert won.mean() >= 0.7
