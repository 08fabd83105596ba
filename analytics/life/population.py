"""Looks for what sets units apart, and so finds the lives that speak for a unit fitted today."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import cast

import numpy as np

from analytics.history.summary import lacks_survivors
from analytics.life.findings import LifeFinding, finding
from analytics.life.fitting import data_of
from analytics.life.inputs import LifeInputs, Lives, groupings_of, informative_rows, take_lives
from analytics.life.late_findings import by_late_findings
from analytics.life.leads import KNOWN_SHARE, LOG_SIGNIFICANCE, Lead, crossed
from analytics.life.life_units import in_other_unit, unit_of_wear
from analytics.life.parameters import GROUPINGS
from analytics.life.places import by_place
from analytics.life.shocks import by_shock
from analytics.life.traits import FEWEST_TO_COMPARE, LifeTraits
from analytics.methods.life import LifeData, differences
from fleet.common.arrays import Rows
from fleet.common.wording import counted
from fleet.records.rules import day

# Of the differences between units. Whatever distorts the records comes on top.
MOST_FINDINGS = 4
# What distorts the records, in the order in which it is looked for, and the most times that each may be found.
DISTORTIONS = ((by_place, 4), (by_late_findings, 1), (by_shock, 2))
# Whether repaired units go on today is judged by this many of the latest replacements, and by this share of them.
LATEST_REPLACEMENTS = 30
NEARLY_ALL = 0.9
MOST_SERIALS_NAMED = 10
MOST_GROUPS_DRAWN = 8


@dataclass(frozen=True)
class Population:
    """The lives that speak for a unit fitted today."""

    # A mask of the inputs' rows.
    rows: Rows
    findings: tuple[LifeFinding, ...] = ()
    # Such as "repaired units", or "" if no life was set aside.
    described: str = ""
    # The life unit that wear follows, or "" if it is the inputs' own.
    unit_of_wear: str = ""
    # What the lives that are left still differ by: a key of `groupings_of`, or "".
    differs_by: str = ""
    # A mask of the inputs' failures that say nothing of wear, if any do.
    suspended: Rows | None = None

    @property
    def follows_other_unit(self) -> bool:
        return bool(self.unit_of_wear)

    @property
    def caveat(self) -> str:
        """A sentence to add to a headline, if the result is not about every unit."""
        return f" This is for {self.described}." if self.described else ""

    def has(self, cause: str) -> bool:
        return any(found["cause"] == cause for found in self.findings)

    def set_apart(self, inputs: LifeInputs) -> Rows:
        """A mask of the lives of rogues, and of those in a place that eats units. Neither will go away by itself."""
        traits = inputs.get("traits", {})
        rows = np.zeros(len(inputs["time"]), dtype=bool)
        for found in self.findings:
            if found["cause"] == "serials":
                rows |= np.isin(traits["serial"], found["serials"])
            elif found["cause"] == "place":
                on_aircraft = (traits["registration"] == found["aircraft"]) | (not found["aircraft"])
                rows |= on_aircraft & ((traits["position"] == found["position"]) | (not found["position"]))
        return rows

    def with_suspensions(self, inputs: Lives) -> Lives:
        """The same rows, with those failures as suspensions."""
        if self.suspended is None:
            return inputs
        lower = np.where(self.suspended, np.nan, inputs["lower"])
        mode = np.where(self.suspended, "", inputs["mode"])
        return cast(Lives, {**inputs, "failed": inputs["failed"] & ~self.suspended, "lower": lower, "mode": mode})


def whole_population(inputs: LifeInputs) -> Population:
    return Population(np.ones(len(inputs["time"]), dtype=bool))


def find_population(inputs: LifeInputs, known: Population | None = None) -> Population:
    """What distorts the records is allowed for first, and then the life unit, since each can pass for a change of life.

    Of the other differences the strongest comes first, since one true cause makes others seem to hold too. The search
    for those goes on from what is `known` already, if anything is.
    """
    known = known or whole_population(inputs)
    has_traits = inputs.get("traits") or groupings_of(inputs)
    # With only removed units, the latest lives are the shortest, whatever the truth.
    if not has_traits or lacks_survivors(inputs) or data_of(inputs).failures < FEWEST_TO_COMPARE:
        return known

    population, lives = _without_distortions(inputs)
    inputs = population.with_suspensions(inputs)
    most_findings = MOST_FINDINGS + len(population.findings)
    if data_of(lives).failures >= FEWEST_TO_COMPARE and (wear := unit_of_wear(lives)):
        inputs = in_other_unit(inputs, wear.unit)
        population = replace(population, findings=(*population.findings, wear.found), unit_of_wear=wear.unit)
    population = replace(
        population,
        rows=known.rows & population.rows,
        findings=(*known.findings, *population.findings),
        described=known.described or population.described,
    )
    strata = np.zeros(len(inputs["time"]), dtype=int)
    while len(population.findings) < most_findings:
        rows = np.flatnonzero(population.rows & informative_rows(inputs))
        leads = _leads(take_lives(inputs, rows), strata[rows], population)
        if not (lead := min(leads, key=lambda lead: lead.log_p, default=None)):
            break
        if lead.groups is not None:
            strata[rows] = crossed(strata[rows], lead.groups)
        population = _allowing_for(lead, population, rows)
    return population


def _without_distortions(inputs: LifeInputs) -> tuple[Population, LifeInputs]:
    """Return the population, and its lives as they then stand."""
    population = whole_population(inputs)
    rows = np.flatnonzero(informative_rows(inputs))
    lives = take_lives(inputs, rows)
    for search, most_times in DISTORTIONS:
        for _ in range(most_times):
            if not (lives["failed"].any() and (lead := search(lives))):
                break
            population = _allowing_for(lead, population, rows)
            rows = rows[population.rows[rows]]
            lives = take_lives(population.with_suspensions(inputs), rows)
    return population, lives


def _allowing_for(lead: Lead, population: Population, tested: Rows) -> Population:
    population = replace(population, findings=(*population.findings, lead.found))
    if lead.suspended is not None:
        suspended = np.zeros_like(population.rows) if population.suspended is None else population.suspended.copy()
        suspended[tested[lead.suspended]] = True
        return replace(population, suspended=suspended)
    if lead.kept is None:
        return replace(population, differs_by=population.differs_by or lead.found.get("by", ""))
    rows = np.zeros(len(population.rows), dtype=bool)
    rows[tested[lead.kept]] = True
    # A later date takes the place of an earlier one.
    described = lead.described if lead.found["cause"] == "date" else population.described or lead.described
    return replace(population, rows=rows, described=described)


def _leads(lives: LifeInputs, strata: Rows, population: Population) -> Iterator[Lead]:
    data = data_of(lives).at_midpoints()
    if data.failures < FEWEST_TO_COMPARE:
        return
    traits = lives.get("traits", {})
    unit = lives["unit"]
    if "fitted_day" in traits and not data.failed.all():
        yield from _by_date(data, traits, strata, unit)
    if "repaired" in traits and not population.has("repaired"):
        yield from _by_repair(data, traits, strata, unit)
    if "serial" in traits and not population.has("serials"):
        yield from _by_serial(data, traits["serial"], strata, unit)
    for by, names in groupings_of(lives).items():
        if all(found.get("by") != by for found in population.findings):
            yield from _by_group(data, by, names, strata, lives)


def _by_date(data: LifeData, traits: LifeTraits, strata: Rows, unit: str) -> Iterator[Lead]:
    days = traits["fitted_day"]
    known = ~np.isnan(days)
    if known.mean() < KNOWN_SHARE:
        return
    test = differences.from_a_date(data.rows(known), days[known], strata[known])
    if test.log_p > LOG_SIGNIFICANCE:
        return
    first = date.fromordinal(int(days[known][test.rows].min()))
    since = days >= first.toordinal()
    described = f"units fitted since {day(first)}"
    samples = {described: data.rows(since), "those fitted before": data.rows(known & ~since)}
    claim = f"Life changed for {described}, as it does after a bad batch or a modification"
    found = finding("date", claim, test.log_p, samples, unit)
    yield Lead({**found, "since": first.isoformat()}, test.log_p, since, described)


def _by_repair(data: LifeData, traits: LifeTraits, strata: Rows, unit: str) -> Iterator[Lead]:
    known = ~np.isnan(traits["repaired"])
    repaired = traits["repaired"] == 1
    if known.mean() < KNOWN_SHARE:
        return
    test = differences.between_groups(data.rows(known), repaired[known], strata[known])
    if test.log_p > LOG_SIGNIFICANCE:
        return
    new = known & ~repaired
    samples = {"repaired units": data.rows(repaired), "new units": data.rows(new)}
    found = finding("repaired", "Repaired units differ from new ones", test.log_p, samples, unit)
    if "fitted_day" not in traits:
        yield Lead(found, test.log_p, groups=repaired)
        return

    # Units that came with their aircraft say nothing of what the store now issues.
    days = np.nan_to_num(traits["fitted_day"])
    replacements = known & traits.get("replacement", known) & (days >= days[repaired].min())
    latest = np.flatnonzero(replacements)[np.argsort(days[replacements])][-LATEST_REPLACEMENTS:]
    share = repaired[latest].mean() if len(latest) else 0
    if share >= NEARLY_ALL:
        yield Lead(found, test.log_p, repaired, "repaired units")
    elif share <= 1 - NEARLY_ALL:
        yield Lead(found, test.log_p, new, "new units")
    else:
        yield Lead(found, test.log_p, replacements, "the mix of new and repaired units that goes on", repaired)


def _by_serial(data: LifeData, serials: Rows, strata: Rows, unit: str) -> Iterator[Lead]:
    known = serials != ""
    if known.mean() < KNOWN_SHARE:
        return
    test = differences.between_serials(data.rows(known), serials[known], strata[known])
    if test.log_p > LOG_SIGNIFICANCE:
        return
    names = np.unique(serials[known][test.rows]).tolist()
    if not names:
        claim = "Some serials fail more often than others, which can look like early failure, but none stands out"
        yield Lead({**finding("serials", claim, test.log_p, {}, unit), "serials": []}, test.log_p)
        return
    rogue = np.isin(serials, names)
    listed = ", ".join(names[:MOST_SERIALS_NAMED]) + (" and others" if len(names) > MOST_SERIALS_NAMED else "")
    claim = f"{counted(len(names), 'rogue serial')} failed again and again, which no interval cures: S/N {listed}"
    samples = {"rogues' lives": data.rows(rogue), "the others": data.rows(~rogue)}
    found = finding("serials", claim, test.log_p, samples, unit)
    yield Lead({**found, "serials": names}, test.log_p, ~rogue, "units other than the rogues")


def _by_group(data: LifeData, by: str, names: Rows, strata: Rows, lives: LifeInputs) -> Iterator[Lead]:
    test = differences.between_groups(data, names, strata)
    if test.log_p > LOG_SIGNIFICANCE:
        return
    distinct, group = np.unique(names, return_inverse=True)
    largest = distinct[np.argsort(-np.bincount(group, data.count))[:MOST_GROUPS_DRAWN]]
    samples = {f"units of {name or 'no stated group'}": data.rows(names == name) for name in largest}
    label = GROUPINGS[by] if by == "part" else GROUPINGS.get(by, by).lower()
    found = finding("groups", f"Life differs by {label}", test.log_p, samples, lives["unit"])
    found["by"] = by
    if by == "part" and (own := names == lives.get("part")).any():
        yield Lead(found, test.log_p, own, "this P/N alone")
    else:
        yield Lead(found, test.log_p, groups=names)
