import numpy as np
import pytest
from scipy import stats

from analytics.methods.kaplan_meier import KaplanMeier, event_table, product_limit
from analytics.methods.life import LifeData
from analytics.methods.life.empirical import kaplan_meier


def test_counted_rows_agree_with_scipy_on_the_rows_repeated():
    random = np.random.default_rng(0)
    times = random.integers(1, 15, 60).astype(float)
    ended = random.random(60) < 0.6
    counts = random.integers(1, 5, 60)
    ages, events, at_risk = event_table(times, ended, counts=counts.astype(float))
    times, ended = times.repeat(counts), ended.repeat(counts)
    expected = stats.ecdf(stats.CensoredData.right_censored(times, ~ended)).sf.evaluate(ages)
    assert product_limit(events / at_risk) == pytest.approx(expected)
    assert KaplanMeier.of(times, ended).beyond(ages) == pytest.approx(expected)


def test_a_unit_that_enters_at_a_failure_age_is_at_risk_then_only_if_it_is_monitored():
    times = np.array([10.0, 20, 20])
    ended = np.array([True, False, False])
    entries = np.array([0.0, 0, 10])
    assert KaplanMeier.of(times, ended, entries).beyond(10) == pytest.approx(2 / 3)
    assert kaplan_meier(LifeData.of(times, ended, entry=entries))[1] == pytest.approx([1 / 2])
