from datetime import UTC, datetime

import numpy as np
import pytest

from analytics.history.readings import load_histories
from fleet import verbs
from fleet.models import Component, Part
from fleet.records.sensors import Series
from tests.support import SYSTEM, install, remove


@pytest.fixture
def record(aircraft):
    """A unit that ran 100 h and was robbed, ran 50 h more and failed, and is on again since 1 February."""
    install("A", "2020-01-01", hours_at_install=1000)
    remove("A", "2020-01-11", "other")
    install("A", "2020-01-15")
    remove("A", "2020-01-20")
    install("A", "2020-02-01")

    def add(channel, axis, at):
        series = Series(
            Component.objects.get().pk, channel, axis, np.array(at, dtype=float), np.arange(len(at), dtype=float)
        )
        verbs.record_readings(series, SYSTEM)

    return add


def summary(found):
    return [(life.ages.round(6).tolist(), life.failed, life.installed) for life in found.lives]


def test_readings_by_age_are_cut_where_the_unit_was_renewed(record):
    record("egt", "age", [1010, 1120, 1150, 1170])
    record("oil", "age", [900, 1120])
    found = load_histories(Part.objects.get())
    assert summary(found) == [([10, 120, 150], True, False), ([20], False, True)]
    assert np.array_equal(found.lives[0].readings, [[0, np.nan], [1, 1], [2, np.nan]], equal_nan=True)
    assert found.warnings[0].startswith("1 reading could not be used")


def test_readings_by_time_take_their_age_from_utilisation(record):
    days = [(1, 3), (1, 13), (1, 18), (2, 4)]
    record("egt", "time", [datetime(2020, month, day, 12, tzinfo=UTC).timestamp() for month, day in days])
    assert summary(load_histories(Part.objects.get())) == [([15, 125], True, False), ([25], False, True)]
