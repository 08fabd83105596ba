"""How often the programme's alerts are false, and how often they find a real rise: python -m benchmarks.programme"""

import numpy as np

from analytics.methods.programme import alert_levels
from benchmarks.scratch import open_site, table

TRIALS, STEADY_PARTS = 4000, 150


def alert_share(monthly_removals: float, k: float, rise: float, trials: int = TRIALS) -> float:
    """Of three-month periods, after two steady years, with flying that varies from month to month."""
    random, alerts = np.random.default_rng(0), 0
    for _ in range(trials):
        exposure = random.uniform(0.8, 1.2, 27)
        events = random.poisson(monthly_removals * exposure * np.r_[np.ones(24), np.full(3, rise)])
        rate, level = alert_levels(events.astype(float), exposure, k, 24)
        alerts += rate[-1] > level[-1]
    return alerts / trials


def steady_fleet() -> None:
    from analytics.models.programme import Alert
    from analytics.programme import refresh
    from benchmarks.steady_fleet import add_steady_parts
    from fleet.models import Component

    add_steady_parts(STEADY_PARTS)
    refresh.start(None, wait=True)
    tested = {
        Alert.Kind.RATE: f"{STEADY_PARTS} parts and 15 chapters",
        Alert.Kind.ROGUE: f"{Component.objects.count():,} units",
        Alert.Kind.POSITION: f"{48 * STEADY_PARTS:,} positions",
    }
    table(
        "False alerts on a steady simulated fleet, with the default settings",
        ["Kind", "Tested", "Alerts"],
        [[kind.label, what, Alert.objects.filter(kind=kind).count()] for kind, what in tested.items()],
    )


if __name__ == "__main__":
    cases = [(2, 1), (3, 1), (2, 2), (2, 3)]
    table(
        "Share of months in which a simulated part alerts",
        ["Removals a month", "Steady, k = 2", "Steady, k = 3", "Rate doubled, k = 2", "Rate tripled, k = 2"],
        [[mean, *(f"{alert_share(mean, *case):.1%}" for case in cases)] for mean in (0.1, 0.5, 2, 4, 8, 30)],
    )
    open_site()
    steady_fleet()
