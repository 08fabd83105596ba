"""When were removals being recorded? Exports start late, stop early and have gaps, and seldom say so.

A long silence in the removals is only suspicious: a young fleet is silent too, until its parts wear out. So a silence
is judged by the ages of the units that flew through it. If the records are complete, a removal at a given age may
equally befall any unit that reaches that age, whenever it does so. The chance that every removal nevertheless fell
outside the silence is then the product, over removals, of the share of the units at that age that were outside it. This
is the conditional argument of the log-rank test (Mantel, 1966), and it assumes nothing about how a part wears.

Days are ordinals. A window is a first and a last day, both included; the first may be minus infinity.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from fleet.common.arrays import Floats

__all__ = ["StayDates", "Window", "find_coverage", "intersection", "union", "without"]

# Minus the log of the chance of a silence. Complete records pass this about once in 8,000 trials.
SURPRISE = 9.0
# Less will do at the start, if units went on during the silence although nothing came off.
SURPRISE_IF_REPLACED = 5.0
FEWEST_REPLACED = 5
# Units fitted this soon after an aircraft's first are taken to have come with it.
FIRST_FIT_DAYS = 30
# Monthly totals and an export's own date trail its last removal by about this much.
TRAILING_DAYS = 62
# Records that are this far apart do not belong to one export.
BLANK_DAYS = 100
FEWEST_DATED = 10
MOST_SILENCES = 10
MOST_STAYS = 100_000
# More than any age in days, to keep the parts apart on one axis.
PART_SPACING = 1e6


class Window(NamedTuple):
    """A period, by its first and its last day."""

    first: float
    last: float


def intersection(windows: Sequence[Window], others: Sequence[Window]) -> list[Window]:
    """The days that are in both lists of windows."""
    overlaps = (Window(max(a.first, b.first), min(a.last, b.last)) for a in windows for b in others)
    return sorted(window for window in overlaps if window.first <= window.last)


def without(windows: Sequence[Window], gap: Window) -> list[Window]:
    """The windows, less the days of the gap."""
    around = [Window(-np.inf, gap.first - 1), Window(gap.last + 1, np.inf)]
    return [window for window in intersection(windows, around) if window.last > -np.inf and window.first < np.inf]


def union(windows: Sequence[Window], added: Window) -> list[Window]:
    """The windows with one more, joined where they meet."""
    joined: list[Window] = []
    for window in sorted([*windows, added]):
        if joined and window.first <= joined[-1].last + 1:
            joined[-1] = Window(joined[-1].first, max(joined[-1].last, window.last))
        else:
            joined.append(window)
    return joined


@dataclass(frozen=True)
class StayDates:
    """For each installation: its part and aircraft, as numbers, and its dates.

    `aircraft` and `installed` are NaN where they are unknown. `removed` is infinite for a unit that is still on.
    """

    part: Floats
    aircraft: Floats
    installed: Floats
    removed: Floats

    def take(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> Self:
        return type(self)(self.part[rows], self.aircraft[rows], self.installed[rows], self.removed[rows])


class _Silence(NamedTuple):
    """The days between two removals. One at the start or the end of the records has a removal on one side only."""

    after: float
    before: float
    at_start: bool
    at_end: bool


def find_coverage(
    stays: StayDates,
    within: Sequence[Window],
    *,
    other_records: Floats | None = None,
    flown_until: float = -np.inf,
    shortest: float = 60,
    comparisons: int = 1,
    start_only: bool = False,
    peers: StayDates | None = None,
) -> list[Window]:
    """Take out of `within` the silences that complete records cannot explain.

    Args:
        stays: the installations of a fleet, or of one aircraft or part.
        within: the windows that may be covered, in order. The last ends on the last day of any record.
        other_records: the days, in order, of records other than removals. An export ends with the last of its own.
        flown_until: the last day on which these aircraft's totals show them to be in use.
        shortest: the fewest days of silence that can be a gap.
        comparisons: how many such groups are being tested, since one of many will be silent by chance.
        start_only: look only for a late start.
        peers: the whole fleet's installations, where `stays` are one aircraft's.

    Returns:
        The windows in which removals were being recorded, in order.
    """
    windows = list(within)
    removals = stays.removed[_inside(stays.removed, within)]
    days = np.unique(removals)
    if len(days) < 3:
        return windows
    first = max(np.fmin.reduce(stays.installed, initial=days[0]), within[0].first)
    edges = np.r_[first, days, within[-1].last]
    lengths = np.diff(_days_within(edges, within))
    # The median resists the gaps themselves. For random events it is ln 2 times the mean.
    spacing = min(np.median(lengths[1:-1]) / np.log(2), lengths[1:-1].mean())
    needed = np.full(len(lengths), SURPRISE + np.log(comparisons))
    needed[1:-1] += np.log(len(days))
    suspicious = (lengths >= shortest) & (lengths >= spacing * np.r_[3, needed[1:-1], 3])
    if start_only:
        suspicious[1:] = False
    places = sorted(np.flatnonzero(suspicious).tolist(), key=lambda place: -lengths[place])[:MOST_SILENCES]
    if not places:
        return windows
    silences = {place: _Silence(edges[place], edges[place + 1], place == 0, place == len(days)) for place in places}
    heard = windows
    for silence in silences.values():
        heard = without(heard, _window_of(silence))
    dated = _sample_of_parts(stays.take(stays.installed <= stays.removed))
    can_compare_ages = (
        np.count_nonzero(_inside(dated.removed, heard) & (dated.removed > dated.installed)) >= FEWEST_DATED
    )
    for place, silence in silences.items():
        if _is_accounted_for(dated, silence, lengths[place] / spacing):
            continue
        if can_compare_ages:
            silent = intersection(within, [_window_of(silence)])
            enough = needed[place]
            if silence.at_start and _replacements_before(dated, silence) >= FEWEST_REPLACED:
                enough -= SURPRISE - SURPRISE_IF_REPLACED
            is_gap = _surprise_by_age(dated, silent, dated, heard) >= enough
            # The fleet shows better at what ages units come off. This aircraft may fly less, so its own rate of
            # removals must make the silence as improbable.
            if not is_gap and peers is not None and _surprise_by_rate(lengths[place], spacing, len(days)) >= enough:
                alike = peers.take(_among(peers.part, dated.part) & (peers.installed <= peers.removed))
                is_gap = _surprise_by_age(dated, silent, alike, within) >= enough
        else:
            is_gap = _is_blank(silence, lengths[place], spacing, len(days), flown_until)
        if is_gap:
            windows = without(windows, _gap_of(silence, spacing, other_records))
    return _substantial(windows, days) if len(windows) > 1 else windows


def _among(many: Floats, few: Floats) -> NDArray[np.bool_]:
    """As np.isin, which would sort the many."""
    distinct = np.unique(few)
    return np.asarray(distinct.take(np.searchsorted(distinct, many), mode="clip") == many)


def _inside(days: Floats, windows: Sequence[Window]) -> NDArray[np.bool_]:
    found = np.zeros(len(days), dtype=bool)
    for window in windows:
        found |= (days >= window.first) & (days <= window.last)
    return found


def _days_within(days: Floats, windows: Sequence[Window]) -> Floats:
    """A clock that runs only inside the windows."""
    return np.sum([np.clip(days, window.first, window.last) for window in windows], axis=0)


def _window_of(silence: _Silence) -> Window:
    first = -np.inf if silence.at_start else silence.after + 1
    return Window(first, np.inf if silence.at_end else silence.before - 1)


def _sample_of_parts(stays: StayDates) -> StayDates:
    """In a large fleet, some of the parts give all the evidence that is needed."""
    if len(stays.part) <= MOST_STAYS:
        return stays
    index = np.unique(stays.part, return_inverse=True)[1]
    return stays.take(index % (len(stays.part) // MOST_STAYS + 1) == 0)


def _at_risk(stays: StayDates, windows: Sequence[Window], ages: Floats) -> Floats:
    """How many units of the same part passed each age inside the windows. Ages are offset by their part."""
    counts = np.zeros(len(ages))
    offset = stays.part * PART_SPACING - stays.installed
    for window in windows:
        entered = np.maximum(stays.installed, window.first - 1)
        left = np.minimum(stays.removed, window.last)
        seen = entered < left
        counts += np.searchsorted(np.sort((offset + entered)[seen]), ages)
        counts -= np.searchsorted(np.sort((offset + left)[seen]), ages)
    return counts


def _surprise_by_age(
    stays: StayDates, silent: Sequence[Window], reference: StayDates, heard: Sequence[Window]
) -> float:
    """Minus the log of the chance that, at each age, the removals befell `reference` and never the silent stays."""
    events = reference.take(_inside(reference.removed, heard) & (reference.removed > reference.installed))
    # A search for ages in order is several times quicker.
    ages = np.sort(events.part * PART_SPACING + events.removed - events.installed)
    surprise = np.log1p(_at_risk(stays, silent, ages) / _at_risk(reference, heard, ages)).sum()
    # Units that come off one aircraft on one day, as at a heavy check, are a single piece of evidence.
    visits = len(np.unique(np.nan_to_num(events.aircraft) * PART_SPACING + events.removed))
    return float(surprise * visits / len(ages))


def _surprise_by_rate(length: float, spacing: float, count: int) -> float:
    """Minus the log of the chance of so long a wait, allowing for the error in a rate that rests on `count` events."""
    return float((count - 1) * np.log1p(length / (spacing * (count - 1))))


def _replacements_before(stays: StayDates, silence: _Silence) -> int:
    """How many times a unit went on during a silence at the start, long after its aircraft's first."""
    early = stays.take((stays.installed < silence.before) & ~np.isnan(stays.aircraft))
    index = np.unique(early.aircraft, return_inverse=True)[1]
    first_fit = np.full(len(index), np.inf)
    np.minimum.at(first_fit, index, early.installed)
    later = (early.installed > first_fit[index] + FIRST_FIT_DAYS) & (early.installed >= silence.after)
    return len(np.unique(index[later] * PART_SPACING + early.installed[later]))


def _is_accounted_for(stays: StayDates, silence: _Silence, expected: float) -> bool:
    """Whether the installations themselves show that nothing came off."""
    if silence.at_start:
        # Aircraft with several units, none of which was ever replaced: a young fleet.
        counts = np.unique(stays.aircraft[stays.installed < silence.before], return_counts=True, equal_nan=False)[1]
        return int((counts > 1).sum()) >= 3 and not _replacements_before(stays, silence)
    if silence.at_end:
        return False
    # The units flew through it and came off afterwards, as between two waves of a hard time.
    through = (stays.installed <= silence.after) & (stays.removed >= silence.before)
    fitted = np.count_nonzero((stays.installed > silence.after + 7) & (stays.installed < silence.before - 7))
    return bool(through.any() and np.isfinite(stays.removed[through]).mean() > 0.5 and fitted < max(2, expected / 10))


def _is_blank(silence: _Silence, length: float, spacing: float, count: int, flown_until: float) -> bool:
    """With too few installation dates to compare ages, a year's silence is judged by the plain rate of removals."""
    if silence.at_start or length < 365:
        return False
    surprise = _surprise_by_rate(length, spacing, count)
    still_flying = flown_until > silence.after + TRAILING_DAYS
    return bool(surprise >= (2 * SURPRISE if still_flying else SURPRISE_IF_REPLACED))


def _gap_of(silence: _Silence, spacing: float, other_records: Floats | None) -> Window:
    # Records begin, on average, one spacing before their first removal.
    last = np.inf if silence.at_end else silence.before - 1 - np.ceil(spacing)
    if silence.at_start:
        return Window(-np.inf, last)
    end = silence.after
    if other_records is not None:
        # If all records stop soon after the removals do, that is the end of an export.
        later = np.r_[other_records[(other_records > end) & (other_records < silence.before)], silence.before]
        ends = later[:-1][(np.diff(later) > BLANK_DAYS) & (later[:-1] - end <= max(TRAILING_DAYS, 7 * spacing))]
        end = ends[0] if len(ends) else end
    return Window(end + 1, max(last, end + 1))


def _substantial(windows: list[Window], days: Floats) -> list[Window]:
    """A stray removal or two, far from the rest, do not show that all removals were being recorded then."""
    counts = np.array([np.count_nonzero(_inside(days, [window])) for window in windows])
    kept = (counts >= np.clip(len(days) / 10, 3, 8)) | (counts == counts.max())
    return [window for window, keep in zip(windows, kept, strict=True) if keep]
