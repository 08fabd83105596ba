"""Years of following the advice, judged by true cost. benchmarks/years.py runs more parts."""

import numpy as np

from analytics import runs
from fleet.models import Part
from planning.follow_up.totals import fleet_savings
from planning.models import Recommendation
from tests.situations.years import airline_with

YEARS = 8
# Each begins at least 50% dearer than the best interval.
IMPROVING = (
    "Life becomes three times as long",
    "A bad batch has gone",
    "The same, with checks 60 days apart",
    "Life gets worse",
)
SOUND = "Steady wear under a sound hard time"


def test_advice_gets_better_the_longer_it_is_followed(db, page_as):
    airline = airline_with([*IMPROVING, SOUND, "No removal type"], count=3, seed=1).follow(YEARS)
    excess = np.array(list(airline.excess(YEARS).values())).reshape(-1, 3, YEARS + 1).mean(axis=1)
    *improving, sound, untyped = excess
    # One unlucky part moves the mean of three by 15 points, so the aim of 12% is for the benchmark's 20 parts.
    assert all(years[YEARS] < years.max() / 3 for years in improving), excess.round(2)
    assert sound[YEARS] <= 0.06
    assert ((1 + untyped) <= 1.03 * (1 + untyped[0])).all()
    assert Recommendation.objects.filter(part__number__startswith="P0-", detail__outcome="exceeded").exists()

    followed = {part: run for part in Part.objects.all() if (run := runs.latest(part, "follow-up"))}
    true_savings = [airline.true_saving(part.number) for part in followed]
    bounds = [run.result["saved_bounds"] for run in followed.values()]
    assert np.mean([low <= true <= high for true, (low, high) in zip(true_savings, bounds, strict=True)]) >= 0.8
    low, high = fleet_savings().bounds
    assert 0 < low < sum(true_savings) < high
    with airline.clock():
        client = page_as("viewer")
        assert "have saved about" in " ".join(client.get("/").text.split())
        assert "What each decision has cost" in client.get(next(iter(followed.values())).get_absolute_url()).text
