"""Looks for what sets units apart, and so finds the lives that speak for a unit fitted today."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import reduce
from typing import NamedTuple

import numpy as np

from analytics.history.summary import lacks_survivors
from analytics.life.findings import LifeFinding, finding
from analytics.life.fitting import data_of
from analytics.life.inputs import LifeInputs, groupings_of, informative_rows, take_lives
from analytics.life.parameters import GROUPINGS
from analytics.life.traits import FEWEST_TO_COMPARE, OTHER_UNIT, LifeTraits
from analytics.methods.life import LifeData, NoEstimate, differences, fit_data
from fleet.common.arrays import Rows
from fleet.common.wording import counted
from fleet.records.rules import day

# Of each test. Up to six are made, so that about one part in fifty is given a false cause.
LOG_SIGNIFICANCE = np.log(0.004)
MOST_FINDINGS = 4
# A trait is tested only if this share of the lives have it.
KNOWN_SHARE = 0.8
# The lead in log-likelihood by which the other life unit must fit better.
OTHER_UNIT_LEAD = 3.0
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
    # Wear follows the other life unit.
    follows_other_unit: bool = False
    # What the lives that are left still differ by: a key of `groupings_of`, or "".
    differs_by: str = ""

    @property
    def caveat(self) -> str:
        """A sentence to add to a headline, if the result is not about every unit."""
        return f" This is for {self.described}." if self.described else ""

    def has(self, cause: str) -> bool:
        return any(found["cause"] == cause for found in self.findings)


class _Lead(NamedTuple):
    """A difference that has passed its test. Masks are of the rows that were tested."""

    found: LifeFinding
    log_p: float
    # The rows that speak for today's unit, and what to call them.
    kept: Rows | None = None
    described: str = ""
    # Groups that stay in the population, and that later tests must compare separately.
    groups: Rows | None = None


def whole_population(inputs: LifeInputs) -> Population:
    return Population(np.ones(len(inputs["time"]), dtype=bool))


def find_population(inputs: LifeInputs, known: Population | None = None) -> Population:
    """The strongest difference is allowed for first, since one true cause makes others seem to hold too.

    The search goes on from what is `known` already, if anything is.
    """
    population = known or whole_population(inputs)
    has_traits = inputs.get("traits") or groupings_of(inputs)
    # With only removed units, the latest lives are the shortest, whatever the truth.
    if not has_traits or lacks_survivors(inputs) or data_of(inputs).failures < FEWEST_TO_COMPARE:
        return population

    if found := _other_unit_finding(take_lives(inputs, informative_rows(inputs))):
        inputs = in_other_unit(inputs)
        population = replace(population, findings=(*population.findings, found), follows_other_unit=True)
    strata = np.zeros(len(inputs["time"]), dtype=int)
    while len(population.findings) < MOST_FINDINGS:
        rows = np.flatnonzero(population.rows & informative_rows(inputs))
        leads = _leads(take_lives(inputs, rows), strata[rows], population)
        if not (lead := min(leads, key=lambda lead: lead.log_p, default=None)):
            break
        if lead.groups is not None:
            strata[rows] = _crossed(strata[rows], lead.groups)
        population = _allowing_for(lead, population, rows)
    return population


def in_other_unit(inputs: LifeInputs) -> LifeInputs:
    """The same lives in cycles if they were in hours, and the reverse. A file's are taken to be in hours."""
    factor = inputs["traits"]["to_other_unit"]
    recounted: LifeInputs = {**inputs, "time": inputs["time"] * factor, "unit": _other_unit(inputs)}
    if "entry" in inputs:
        recounted["entry"] = inputs["entry"] * factor
    if "lower" in inputs:
        recounted["lower"] = inputs["lower"] * factor
    return recounted


def _other_unit(inputs: LifeInputs) -> str:
    return OTHER_UNIT.get(inputs["unit"], "cycles")


def _allowing_for(lead: _Lead, population: Population, tested: Rows) -> Population:
    population = replace(population, findings=(*population.findings, lead.found))
    if lead.kept is None:
        return replace(population, differs_by=population.differs_by or lead.found.get("by", ""))
    rows = np.zeros(len(population.rows), dtype=bool)
    rows[tested[lead.kept]] = True
    # A later date takes the place of an earlier one.
    described = lead.described if lead.found["cause"] == "date" else population.described or lead.described
    return replace(population, rows=rows, described=described)


def _leads(lives: LifeInputs, strata: Rows, population: Population) -> Iterator[_Lead]:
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


def _by_date(data: LifeData, traits: LifeTraits, strata: Rows, unit: str) -> Iterator[_Lead]:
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
    yield _Lead({**found, "since": first.isoformat()}, test.log_p, since, described)


def _by_repair(data: LifeData, traits: LifeTraits, strata: Rows, unit: str) -> Iterator[_Lead]:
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
        yield _Lead(found, test.log_p, groups=repaired)
        return

    # Units that came with their aircraft say nothing of what the store now issues.
    days = np.nan_to_num(traits["fitted_day"])
    replacements = known & traits.get("replacement", known) & (days >= days[repaired].min())
    latest = np.flatnonzero(replacements)[np.argsort(days[replacements])][-LATEST_REPLACEMENTS:]
    share = repaired[latest].mean() if len(latest) else 0
    if share >= NEARLY_ALL:
        yield _Lead(found, test.log_p, repaired, "repaired units")
    elif share <= 1 - NEARLY_ALL:
        yield _Lead(found, test.log_p, new, "new units")
    else:
        yield _Lead(found, test.log_p, replacements, "the mix of new and repaired units that goes on", repaired)


def _by_serial(data: LifeData, serials: Rows, strata: Rows, unit: str) -> Iterator[_Lead]:
    known = serials != ""
    if known.mean() < KNOWN_SHARE:
        return
    test = differences.between_serials(data.rows(known), serials[known], strata[known])
    if test.log_p > LOG_SIGNIFICANCE:
        return
    names = np.unique(serials[known][test.rows]).tolist()
    if not names:
        claim = "Some serials fail more often than others, which can look like early failure, but none stands out"
        yield _Lead({**finding("serials", claim, test.log_p, {}, unit), "serials": []}, test.log_p)
        return
    rogue = np.isin(serials, names)
    listed = ", ".join(names[:MOST_SERIALS_NAMED]) + (" and others" if len(names) > MOST_SERIALS_NAMED else "")
    claim = f"{counted(len(names), 'rogue serial')} failed again and again, which no interval cures: S/N {listed}"
    samples = {"rogues' lives": data.rows(rogue), "the others": data.rows(~rogue)}
    found = finding("serials", claim, test.log_p, samples, unit)
    yield _Lead({**found, "serials": names}, test.log_p, ~rogue, "units other than the rogues")


def _by_group(data: LifeData, by: str, names: Rows, strata: Rows, lives: LifeInputs) -> Iterator[_Lead]:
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
        yield _Lead(found, test.log_p, own, "this P/N alone")
    else:
        yield _Lead(found, test.log_p, groups=names)


def _other_unit_finding(lives: LifeInputs) -> LifeFinding | None:
    """Life in this unit must depend on the length of the flights, and a Weibull must fit better in the other."""
    factor = lives.get("traits", {}).get("to_other_unit")
    if factor is None or np.isnan(factor).any():
        return None
    data = data_of(lives).at_midpoints()
    above = np.log(factor) > np.log(factor).mean()
    test = differences.between_groups(data, above)
    if test.log_p > LOG_SIGNIFICANCE:
        return None
    other = data_of(in_other_unit(lives)).at_midpoints()
    # An operator with short flights may also be hard on its units. Where groups differ in the other unit too, that unit
    # has not explained them, and must fit better within them.
    groups = reduce(_crossed, groupings_of(lives).values(), np.zeros(len(factor), dtype=int))
    if differences.between_groups(other, groups).log_p > LOG_SIGNIFICANCE:
        groups = np.zeros_like(groups)
    lead = sum(_lead_of_other_unit(data, other, groups == group) for group in np.unique(groups))
    if lead < OTHER_UNIT_LEAD:
        return None
    other_unit = _other_unit(lives)
    short = above if other_unit == "cycles" else ~above
    samples = {"units on short flights": data.rows(short), "those on long flights": data.rows(~short)}
    claim = f"Wear follows {other_unit} rather than {OTHER_UNIT[other_unit]}, so count this part's life in {other_unit}"
    return finding("unit", claim, test.log_p, samples, lives["unit"])


def _lead_of_other_unit(own: LifeData, other: LifeData, rows: Rows) -> float:
    """In log-likelihood. A density in the other unit is turned into one in this unit by the ratio of the two ages."""
    own, other = own.rows(rows), other.rows(rows)
    try:
        lead = fit_data(other).log_likelihood - fit_data(own).log_likelihood
    except NoEstimate:
        return 0.0
    return lead + float(np.log(other.time / own.time) @ (own.count * own.failed))


def _crossed(groups: Rows, names: Rows) -> Rows:
    """A number for each combination of a numbered group and a name."""
    named = np.unique(names, return_inverse=True)[1]
    return np.unique(groups * len(names) + named, return_inverse=True)[1]
