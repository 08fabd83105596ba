"""Looks for a place that eats units: an aircraft, one of its positions, or one position on every aircraft."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from analytics.life.findings import finding
from analytics.life.fitting import data_of
from analytics.life.inputs import LifeInputs
from analytics.life.leads import KNOWN_SHARE, LOG_SIGNIFICANCE, Lead, crossed, finest_groups
from analytics.life.life_units import in_every_unit
from analytics.methods.life import LifeData, differences
from fleet.common.arrays import Rows
from fleet.common.wording import counted


class _Place(NamedTuple):
    # Either is "" where the place takes in all of them.
    aircraft: str
    position: str
    # Masks of its rows, and of all rows whose place is known.
    rows: Rows
    known: Rows
    # The number of places that it was the worst of.
    searched: int


def by_place(lives: LifeInputs) -> Lead | None:
    if "position" not in lives.get("traits", {}):
        return None
    data = data_of(lives).at_midpoints()
    tested = [(_log_p(place, lives), place) for place in _suspects(lives, data)]
    log_p, place = min(tested, key=lambda pair: pair[0], default=(0.0, None))
    if place is None or log_p > LOG_SIGNIFICANCE:
        return None
    name = f"Aircraft {place.aircraft}"
    others = "units on the other aircraft"
    if place.position:
        name = f"Position {place.position} on {place.aircraft or 'every aircraft'}"
        others = "units in the other positions"
    failures = counted(data.rows(place.rows).failures, "failure")
    claim = f"{name} eats units, with {failures}, so look for a fault there, which no interval cures"
    samples = {"units fitted there": data.rows(place.rows), "the others": data.rows(~place.rows)}
    found = finding("place", claim, log_p, samples, lives["unit"])
    return Lead({**found, "aircraft": place.aircraft, "position": place.position}, log_p, ~place.rows, others)


def _suspects(lives: LifeInputs, data: LifeData) -> Iterator[_Place]:
    """The worst place of each kind, by a binomial test of its share of the failures against its share of the running.

    That takes no account of age, but it is quick, and most parts end here.
    """
    registration, position = lives["traits"]["registration"], lives["traits"]["position"]
    aircraft_number, position_number = pd.factorize(registration)[0], pd.factorize(position)[0]
    for by_aircraft, by_position in ((True, False), (True, True), (False, True)):
        known = ~(by_aircraft & (registration == "")) & ~(by_position & (position == ""))
        if data.rows(known).failures < KNOWN_SHARE * data.failures:
            continue
        numbers = by_aircraft * aircraft_number * len(position) + by_position * position_number
        place = pd.factorize(numbers[known])[0]
        failures, running = (np.bincount(place, one[known]) for one in (data.failed, data.time - data.entry))
        chances = special.bdtrc(failures - 1, int(failures.sum()), running / running.sum())
        # Far out in the tail the chances underflow to zero, and the greater count then decides.
        worst = np.lexsort((-failures, chances))[0]
        if chances[worst] * len(chances) > np.exp(LOG_SIGNIFICANCE):
            continue
        row = np.flatnonzero(known)[place == worst][0]
        rows = known & (numbers == numbers[row])
        # A position that only removals name is another spelling of one that the installed units are in.
        if not (by_position and data.failed[rows].all()):
            names = (registration[row] if by_aircraft else "", position[row] if by_position else "")
            yield _Place(*names, rows, known, len(chances))


def _log_p(place: _Place, lives: LifeInputs) -> float:
    """The weakest of the log-rank tests that it must pass, so that no other cause is blamed on it.

    It must stand out in every life unit, among units of its own group and time, and without its worst serial.
    """
    samples = in_every_unit(lives)
    strata = crossed(finest_groups(lives), _fitted_since_a_change(lives, samples[0], ~place.rows))
    serials = lives["traits"]["serial"]
    names, failures = np.unique(serials[place.rows & lives["failed"]], return_counts=True)
    worst_serial = (serials == names[failures.argmax()]) & (serials != "")
    tests = [(data, place.known) for data in samples] + [(samples[0], place.known & ~worst_serial)]
    log_p = max(
        differences.far_more_often(data.rows(rows), place.rows[rows], strata[rows]).log_p for data, rows in tests
    )
    return log_p + float(np.log(place.searched))


def _fitted_since_a_change(lives: LifeInputs, data: LifeData, elsewhere: Rows) -> Rows:
    """An aircraft that joined during a bad batch has had no other units."""
    days = lives["traits"]["fitted_day"]
    rows = elsewhere & ~np.isnan(days)
    since = differences.from_a_date(data.rows(rows), days[rows]).rows if data.failed[rows].any() else None
    return days >= (np.inf if since is None else days[rows][since].min())
