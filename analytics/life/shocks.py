"""Looks for a shock: a few weeks in which units of every age failed, as after volcanic ash or bad fuel."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from analytics.life.findings import finding
from analytics.life.fitting import data_of
from analytics.life.inputs import LifeInputs
from analytics.life.leads import KNOWN_SHARE, LOG_SIGNIFICANCE, Lead
from analytics.life.life_units import in_every_unit
from analytics.methods.life import differences
from fleet.common.arrays import Rows
from fleet.common.wording import counted
from fleet.records.rules import day


def by_shock(lives: LifeInputs) -> Lead | None:
    traits = lives.get("traits", {})
    # Runs of earlier releases have the dates too, but must repeat as they were.
    if "position" not in traits:
        return None
    first, last = traits["first_day"], traits["last_day"]
    dated = first <= last
    # The day on which an inspection found a failure is not the day on which it happened.
    failed = lives["failed"] & dated & np.isnan(lives["lower"])
    if dated.mean() < KNOWN_SHARE or not failed.any():
        return None
    if np.unique(last[failed], return_counts=True)[1].max() > failed.sum() / 2:
        # A day that most failures share is that of a list or an export, and says nothing of when they happened.
        return None
    samples = [data.rows(dated) for data in in_every_unit(lives)]
    events = _one_for_each_aircraft_and_day(failed, traits["registration"], last)
    test = differences.in_one_period(samples, first[dated], last[dated], events[dated])
    if test.rows is None or test.log_p > LOG_SIGNIFICANCE:
        return None

    days = last[dated][test.rows]
    struck = failed & (last >= days.min()) & (last <= days.max())
    since, until = date.fromordinal(int(days.min())), date.fromordinal(int(days.max()))
    claim = (
        f"A shock took {counted(struck.sum(), 'unit')} from {day(since)} to {day(until)}. That is no wear, so for"
        " advice they count as suspensions"
    )
    data = data_of(lives).at_midpoints()
    curves = {"all units": data, "units with the shock set aside": replace(data, failed=data.failed & ~struck)}
    found = finding("shock", claim, test.log_p, curves, lives["unit"])
    return Lead({**found, "since": since.isoformat(), "until": until.isoformat()}, test.log_p, suspended=struck)


def _one_for_each_aircraft_and_day(failed: Rows, registration: Rows, days: Rows) -> Rows:
    """Units that came off together are no separate evidence."""
    rows = np.flatnonzero(failed & (registration != ""))
    visits = pd.factorize(registration[rows])[0] + len(rows) * days[rows]
    events = failed & (registration == "")
    events[rows[np.unique(visits, return_index=True)[1]]] = True
    return events
