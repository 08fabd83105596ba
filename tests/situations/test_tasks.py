"""benchmarks/tasks.py runs more tasks, from other seeds."""

import numpy as np

from tests.situations.tasks import SITUATIONS, figures


def test_advised_intervals_keep_the_availability_and_win_most_of_what_is_safe():
    advised, missing, won = np.array([figures(one, range(12), years=10) for one in SITUATIONS.values()]).T
    assert missing.sum() < 0.05 * advised.sum()
    assert won.mean() >= 0.7
